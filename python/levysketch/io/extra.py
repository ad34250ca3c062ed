"""pyarrow, which only the reading of data files needs."""

import importlib
from types import ModuleType

from levysketch.errors import InputError


def require_pyarrow() -> ModuleType:
    """The module, or an error that says how to get it."""
    try:
        return importlib.import_module("pyarrow")
    except ImportError as error:
        raise InputError(
            "reading data files needs pyarrow: install the extra levysketch[cli], "
            "or run `pip install pyarrow`"
        ) from error
