"""Warnings about input that is doubtful rather than wrong."""

import inspect
import warnings


def warn(message: str) -> None:
    """Warns of doubtful input, at the nearest caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "levysketch":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
