"""What can be told of a column or a table from its type, without importing any library."""

import functools
from collections.abc import Iterable, Iterator

_LIBRARIES = ("pandas", "polars", "pyarrow", "duckdb", "datasets", "dask", "pyspark")


def library(data: object) -> str:
    """The library that defines the type of `data` or one of its bases, or "" if it is unknown."""
    return _library_of(type(data))  # type: ignore[arg-type]


@functools.lru_cache(maxsize=64)
def _library_of(kind: type) -> str:
    packages = (str(cls.__module__).partition(".")[0].lstrip("_") for cls in kind.__mro__)
    return next((package for package in packages if package in _LIBRARIES), "")


def is_arrow(data: object) -> bool:
    """Whether `data` is an Arrow exporter: it has the Arrow PyCapsule interface."""
    cls = type(data)
    return hasattr(cls, "__arrow_c_stream__") or hasattr(cls, "__arrow_c_array__")


def is_reader(data: object) -> bool:
    """Whether `data` is a pyarrow reader of record batches."""
    return hasattr(type(data), "read_next_batch")


def is_one_shot(data: object) -> bool:
    """Whether reading `data` uses it up."""
    return isinstance(data, Iterator) or is_reader(data)


def is_scalar(data: object) -> bool:
    """Whether `data` is one value, rather than a column."""
    if isinstance(data, str | bytes) or getattr(data, "ndim", None) == 0:
        return True
    return not (isinstance(data, Iterable) or is_arrow(data) or hasattr(data, "__array__"))
