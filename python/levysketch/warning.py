"""Warnings about input or results that are doubtful rather than wrong."""

import inspect
import warnings


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warns at the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "levysketch":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
