"""Names that a release had here. The package itself uses `levysketch.tables`."""

from typing import Any

from levysketch.tables import Frame, adapt
from levysketch.tables.duckdb import reader_of
from levysketch.tables.mapping import ColumnFrame
from levysketch.tables.pandas import PandasFrame
from levysketch.tables.polars import select_polars  # noqa: F401
from levysketch.tables.protocols import is_arrow, is_one_shot, is_reader, is_scalar  # noqa: F401
from levysketch.tables.protocols import library as library
from levysketch.tables.selection import check_names  # noqa: F401


def is_lazy_frame(data: object) -> bool:
    return library(data) == "polars" and hasattr(type(data), "collect")


def as_result(table: Any) -> Any:
    return reader_of(table) if library(table) == "duckdb" and not is_arrow(table) else table


def names_in_memory(table: Any) -> list[Any] | None:
    try:
        frame = adapt(table)
    except TypeError:
        return None
    if not isinstance(frame, Frame):
        return None
    return [name for name in frame.names() if name not in index_levels(table)]


def index_levels(table: Any) -> list[Any]:
    return PandasFrame(table).index_levels() if library(table) == "pandas" else []


def get_column(table: Any, name: Any) -> Any:
    return (PandasFrame if library(table) == "pandas" else ColumnFrame)(table).column(name)
