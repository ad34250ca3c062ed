"""Describes the columns of any library to the core, which reads them in place where it can."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Column(NamedTuple):
    origin: Literal["numpy", "arrow", "objects"]
    data: Any
    mask: NDArray[np.bool_] | None = None


class Rows(NamedTuple):
    """Some rows of input. With a `table`, an Arrow stream, the columns are names in it."""

    keys: Sequence[Column | str]
    tupled: bool
    weights: Column | str | None
    constant: Any = 1.0
    table: Any = None


def library(data: object) -> str:
    """The library that defines the type of `data` or, for a subclass, one of its bases."""
    return _library_of(type(data))  # type: ignore[arg-type]


@functools.lru_cache(maxsize=64)
def _library_of(kind: type) -> str:
    known = ("pandas", "polars", "pyarrow", "duckdb", "dask", "pyspark")
    packages = (str(cls.__module__).partition(".")[0].lstrip("_") for cls in kind.__mro__)
    return next((package for package in packages if package in known), "")


def is_arrow(data: object) -> bool:
    cls = type(data)
    return hasattr(cls, "__arrow_c_stream__") or hasattr(cls, "__arrow_c_array__")


def is_one_shot(data: object) -> bool:
    """Whether reading `data` uses it up."""
    return isinstance(data, Iterator) or hasattr(type(data), "read_next_batch")


def rows_of(keys: Sequence[Any], tupled: bool, weights: Any) -> Rows:
    """The rows of key columns, and of a column of weights or one weight for them all."""
    described = [_describe("keys", column) for column in keys]
    if weights is None:
        weights = 1.0
    constant = not isinstance(weights, Iterable) or getattr(weights, "ndim", None) == 0
    if constant and not is_arrow(weights):
        _check_lengths(keys)
        return Rows(described, tupled, None, weights)
    if is_one_shot(weights) and any(weights is column for column in keys):
        raise ValueError("keys and weights cannot be read from one iterator")
    column = _describe("weights", weights)
    _check_lengths([*keys, weights])
    return Rows(described, tupled, column)


def _check_lengths(columns: Sequence[Any]) -> None:
    lengths = [len(column) for column in columns if isinstance(column, Sized)]
    if len(set(lengths)) > 1:
        listed = " and ".join(map(str, lengths))
        raise ValueError(f"the keys and weights differ in length: {listed}")


def _describe(role: str, data: Any) -> Column:
    if type(data) is list:
        return Column("objects", data)
    if isinstance(data, np.ndarray):
        return _from_numpy(role, data)
    if isinstance(data, str | bytes | bytearray):
        kind = type(data).__name__
        raise TypeError(f"{role} is a single {kind}: put it in a list, or call update()")
    if isinstance(data, Mapping):
        raise TypeError(f"{role} is a mapping: pass its .keys() and .values() as two arguments")
    source = library(data)
    if source in ("dask", "pyspark"):
        raise TypeError(f"{role} is distributed: use levysketch.dask or levysketch.spark")
    if source and hasattr(type(data), "columns"):
        raise TypeError(f"{role} is a table: pass one of its columns, or call update_table()")
    if source == "pandas" and hasattr(data, "dtype"):
        return _from_pandas(role, data)
    if source == "polars" and str(getattr(data, "dtype", "")) in ("Object", "Int128", "UInt128"):
        return Column("objects", data)
    if is_arrow(data):
        return Column("arrow", data)
    if hasattr(data, "__array__") or isinstance(data, memoryview):
        return _from_numpy(role, np.asarray(data))
    if not isinstance(data, Iterable):
        kind = type(data).__name__
        raise TypeError(f"{role} must be a column or an iterable, not a {kind}: see update()")
    return Column("objects", data)


def _from_numpy(role: str, array: NDArray[Any]) -> Column:
    if array.ndim != 1:
        raise ValueError(
            f"{role} must be a 1-D array, not {array.ndim}-D: flatten it, or for tuple keys pass "
            "its columns to update_table()"
        )
    if array.size == 0:
        return Column("objects", ())
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind in "OT" or (kind == "f" and size not in (4, 8)):
        return Column("objects", array)
    # numpy.ma is slow to import, and plain arrays do not need it.
    if type(array) is not np.ndarray and isinstance(array, np.ma.MaskedArray):
        return Column("numpy", array.data, np.ma.getmaskarray(array))
    return Column("numpy", array)


def _from_pandas(role: str, data: Any) -> Column:
    if isinstance(data.dtype, np.dtype):
        return _from_numpy(role, data.to_numpy())
    array = getattr(data, "array", data)
    # Nullable numbers have no public view of their memory, and to_numpy() rounds large integers.
    values, mask = getattr(array, "_data", None), getattr(array, "_mask", None)
    if isinstance(values, np.ndarray) and isinstance(mask, np.ndarray):
        return Column("numpy", values, mask)
    if getattr(data.dtype, "storage", None) == "pyarrow":
        return Column("arrow", array.__arrow_array__())
    if data.dtype.name == "category" and data.dtype.categories.dtype != object:
        try:
            import pyarrow
        except ImportError:
            return Column("objects", array)
        return Column("arrow", pyarrow.array(array))
    return Column("objects", array)
