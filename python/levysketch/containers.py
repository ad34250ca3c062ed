"""Tells the columns and tables of each library apart, without importing any library."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

# How many rows DuckDB is asked for at a time: enough to be worth threads.
_DUCKDB_BATCH = 1 << 19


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


def is_reader(data: object) -> bool:
    """Whether `data` is a pyarrow reader of record batches."""
    return hasattr(type(data), "read_next_batch")


def is_lazy_frame(data: object) -> bool:
    return library(data) == "polars" and hasattr(type(data), "collect")


def is_one_shot(data: object) -> bool:
    """Whether reading `data` uses it up."""
    return isinstance(data, Iterator) or is_reader(data)


def is_scalar(data: object) -> bool:
    """Whether `data` is one value, rather than a column."""
    if isinstance(data, str | bytes) or getattr(data, "ndim", None) == 0:
        return True
    return not (isinstance(data, Iterable) or is_arrow(data) or hasattr(data, "__array__"))


def as_result(table: Any) -> Any:
    """`table`, or for a DuckDB connection, a reader of the result of its last `execute()`."""
    if library(table) == "duckdb" and not is_arrow(table):
        return (getattr(table, "to_arrow_reader", None) or table.fetch_record_batch)(_DUCKDB_BATCH)
    return table


def names_in_memory(table: Any) -> list[Any] | None:
    """The column names of a table whose columns can be indexed, or else None."""
    if isinstance(table, Mapping):
        return list(table)
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    attribute = {"pandas": "columns", "polars": "columns", "pyarrow": "column_names"}
    name = attribute.get(library(table), "")
    if hasattr(type(table), name) and hasattr(table, "shape"):
        return list(getattr(table, name))
    return None


def index_levels(table: Any) -> list[Any]:
    """The named levels of a pandas frame's index, except those that a column's name hides."""
    if library(table) != "pandas":
        return []
    return [name for name in table.index.names if name is not None and name not in table.columns]


def get_column(table: Any, name: Any) -> Any:
    """A column or an index level of a table in memory."""
    if name in index_levels(table):
        return table.index.get_level_values(name).to_series(index=table.index)
    return table[name]


def select_polars(frame: Any, names: Iterable[str]) -> Any:
    """Some columns of a Polars frame, lazy or not, with no name taken as a pattern."""
    import polars

    present = frame.collect_schema().names()
    return frame.select([polars.nth(present.index(name)) for name in names])


def check_names(wanted: Iterable[Any], present: Iterable[Any]) -> None:
    """Refuses a table whose columns, `present`, do not hold each wanted name exactly once."""
    present = list(present)
    for name in wanted:
        if name not in present:
            raise ValueError(f"the table has no column {name!r}: its columns are {present}")
        if present.count(name) > 1:
            raise ValueError(f"the table has more than one column {name!r}")
