"""One adapter for each library of tables. `adapt` picks it, and `base.Table` is its interface."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from levysketch.tables import records
from levysketch.tables.arrow import ArrowDataset, ArrowStream, ParquetFile
from levysketch.tables.base import ArrowFrame, Distributed, Frame, Kept, Table
from levysketch.tables.columns import Input, describe
from levysketch.tables.dask import DaskFrame
from levysketch.tables.duckdb import Relation, Result
from levysketch.tables.files import Files, names_files
from levysketch.tables.huggingface import HuggingFaceDataset, has_arrow_form
from levysketch.tables.mapping import ColumnFrame, adapt_numpy
from levysketch.tables.pandas import PandasFrame
from levysketch.tables.polars import Batches, LazyFrame, PolarsFrame
from levysketch.tables.protocols import is_arrow, is_one_shot, is_scalar, library
from levysketch.tables.selection import Names, Selection
from levysketch.tables.spark import SparkFrame

__all__ = ["Distributed", "Frame", "Names", "Selection", "Table", "adapt", "export_rows", "rows_of"]


# The adapter of each library's tables, with an attribute that tells them from its other classes.
_ADAPTERS: list[tuple[str, str, Callable[[Any], Table]]] = [
    ("pandas", "columns", PandasFrame),
    ("polars", "collect", LazyFrame),
    ("polars", "columns", PolarsFrame),
    ("polars", "__next__", Batches),
    ("pyarrow", "column_names", ArrowFrame),
    ("duckdb", "project", Relation),
    ("duckdb", "cursor", Result),
    ("pyarrow", "count_rows", ArrowDataset),
    ("pyarrow", "iter_batches", ParquetFile),
    ("dask", "merge", DaskFrame),
    ("pyspark", "mapInArrow", SparkFrame),
]


def adapt(data: Any) -> Table:
    """The adapter of any table. It reads no row."""
    if isinstance(data, Table):
        return data
    for name, attribute, adapter in _ADAPTERS:
        if library(data) == name and hasattr(type(data), attribute):
            return adapter(data)
    if library(data) == "datasets" and has_arrow_form(data):
        return HuggingFaceDataset(data)
    if library(data) in ("dask", "pyspark"):
        raise TypeError(f"this {type(data).__name__} is distributed: convert it to a data frame")
    if names_files(data):
        return Files(data)
    if isinstance(data, Mapping):
        return ColumnFrame(data)
    if isinstance(data, np.ndarray):
        return adapt_numpy(data)
    if is_arrow(data):
        return ArrowStream(data)
    if isinstance(data, Iterable) and not isinstance(data, bytes):
        return Parts(data)
    if callable(data) and not isinstance(data, type):
        return Factory(data)
    raise TypeError(
        f"a {type(data).__name__} is not a table: pass a data frame, a dict of columns, a list of "
        "dicts, a path, an Arrow stream, or an iterable of tables"
    )


class Parts(Table):
    """An iterable of tables, or of records: one dict for each row."""

    def __init__(self, data: Iterable[Any]) -> None:
        self.data, self.one_shot = data, is_one_shot(data)

    def can_read_again(self) -> bool:
        if (
            isinstance(self.data, list | tuple)
            and self.data
            and not records.is_record(self.data[0])
        ):
            return all(adapt(item).can_read_again() for item in self.data)
        return not self.one_shot

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        for table in self._tables(selection):
            yield from table.chunks(selection)

    def inputs(self, selection: Selection) -> Iterator[Input]:
        for table in self._tables(selection):
            yield from table.inputs(selection)

    def export(self, columns: Kept = None) -> Any:
        # Records in a list are converted together, so that each column gets one type.
        return Table.export(Parts(list(self.data)), columns)

    def _tables(self, selection: Selection) -> Iterator[Table]:
        items, named = iter(self.data), selection.keys or selection.without_rows().names
        for place, item in enumerate(items):
            if place == 0 and records.is_record(item, named):
                rows = itertools.chain([item], items)
                held = isinstance(self.data, list | tuple)
                lists = [list(rows)] if held else records.in_chunks(rows)
                yield from records.frames(lists, selection)
            else:
                if place == 0 and not named:
                    records.warn_if_ambiguous(item)
                yield adapt(item)


class Factory(Table):
    """A function that returns a new table, such as an iterator of tables, for each reading."""

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        return adapt(self.data()).chunks(selection)


def export_rows(table: Any, names: Kept = None) -> Any:
    """The columns `names` of any table, by default all, as one Arrow exporter."""
    return adapt(table).export(names)


def rows_of(
    keys: Sequence[Any],
    tupled: bool,
    weights: Any,
    *,
    by: Any = None,
    times: Any = None,
    rows: Any = None,
) -> Input:
    """The arguments of `update_many`, with `keys` as a list of columns.

    `weights`, `by` and `times` are each a column, or one value for every row. `by` may also be a
    list of columns, which gives tuples. `rows` is any table.
    """
    # A tuple in a list is a group, not a column.
    several = type(by) is list and bool(by) and not (is_scalar(by[0]) or isinstance(by[0], tuple))
    groups = by if several else [] if by is None else [by]
    exported = None if rows is None else export_rows(rows)
    return describe(keys, tupled, weights, groups, several, times, rows=exported, frame=rows)
