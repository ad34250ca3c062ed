"""A balanced sample of a table's rows, in one call."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from levysketch import containers, frames, records
from levysketch._core import ArrowTable
from levysketch.accumulator import Missing
from levysketch.grouped import GroupedSampler
from levysketch.row_input import export_rows
from levysketch.sketches import Sampler
from levysketch.tables import Names, Selection
from levysketch.weights import Log, WeightFunction

_LOG = Log()
# Samples a table, and gives the named columns of the rows that were drawn.
_Draw = Callable[[Any, list[Any] | None], ArrowTable]


def sample_rows(
    table: Any,
    k: int,
    *,
    key: Names,
    weight: Hashable | None = None,
    g: WeightFunction | str = _LOG,
    by: Names | None = None,
    columns: Iterable[Hashable] | Hashable | None = None,
    replace: bool = False,
    seed: int | None = None,
    missing: Missing = "raise",
) -> Any:
    """Draw `k` keys in proportion to `g` of their total weight, and one row of each.

    A key's row is drawn in proportion to the rows' weights. With `by`, each group gets `k` draws.
    Without `replace` no key is drawn twice, so there are at most as many rows as keys.

    `table` is whatever `update_table` takes, and is read once. The rows come in draw order, group
    by group, with all their columns or only `columns`: as a pandas frame with their index labels
    for pandas, as a Polars frame for Polars, lazy or not, and otherwise as a pyarrow table.
    """
    selection = Selection(key, weight, by=by, rows=True, columns=columns)
    template = Sampler(g, k, replace=replace, seed=seed, rows=True)

    def draw(source: Any, kept: list[Any] | None) -> ArrowTable:
        sketch: Any = template if by is None else GroupedSampler(template)
        sketch.update_table(source, key=key, weight=weight, by=by, columns=kept, missing=missing)
        rows: ArrowTable = sketch.sample()._native.rows()
        return rows

    library, present = containers.library(table), containers.names_in_memory(table)
    if library in ("pandas", "polars") and present is not None:
        selection.check(present + containers.index_levels(table))
        sample_frame = _sample_pandas if library == "pandas" else _sample_polars
        return sample_frame(table, selection, draw)
    if containers.is_lazy_frame(table):
        polars, rows = frames.require("polars"), draw(table, selection.kept)
        if len(rows):
            return polars.DataFrame(rows)
        return _select(polars.DataFrame(schema=table.collect_schema()), selection.kept)
    return _sample_arrow(table, selection.kept, draw)


# A frame in memory outlives the pass, so the next two functions sample only the rows' positions.
# The frame's own library then takes the rows, with the index and with types that Arrow lacks.


def _sample_pandas(frame: Any, selection: Selection, draw: _Draw) -> Any:
    position = _unused_name(selection.names)
    numbered = {name: containers.get_column(frame, name) for name in selection.names}
    numbered[position] = np.arange(len(frame), dtype=np.min_scalar_type(len(frame)))
    drawn = frames.arrow_table(draw(numbered, [position]))
    rows = frame.take(drawn[position].to_numpy().astype(np.intp) if len(drawn) else [])
    if selection.kept is None:
        return rows
    # A level of the index comes with the rows whether or not it is named.
    return rows[[name for name in selection.kept if name in rows.columns]]


def _sample_polars(frame: Any, selection: Selection, draw: _Draw) -> Any:
    position = _unused_name(selection.names)
    drawn = draw(_select(frame, selection.names).with_row_index(position), [position])
    kept = _select(frame, selection.kept)
    return kept[frames.require("polars").DataFrame(drawn)[position]] if len(drawn) else kept.clear()


def _unused_name(names: list[Any]) -> str:
    return "_" + max(map(str, names), key=len)


def _select(frame: Any, names: list[Any] | None) -> Any:
    return frame if names is None else containers.select_polars(frame, names)


def _sample_arrow(table: Any, kept: list[Any] | None, draw: _Draw) -> Any:
    """The sample as a pyarrow table, with what a sketch does not keep: the table's metadata, and
    its columns if it has no rows."""
    pyarrow = frames.require("pyarrow")
    table = first = containers.as_result(table)
    if containers.library(table) == "" and hasattr(type(table), "__arrow_c_stream__"):
        # Such a stream may open only once, and a reader remembers its schema.
        table = first = pyarrow.RecordBatchReader.from_stream(table)
    elif isinstance(table, list | tuple) and table:
        first = table[0]
    elif isinstance(table, Iterator) and not containers.is_reader(table):
        head = list(islice(table, 1))
        table, first = chain(head, table), head[0] if head else None
    rows = frames.arrow_table(draw(table, kept))
    if not rows.num_columns:
        return _no_rows(first, kept)
    declared = _declared_schema(table, kept)
    if declared is not None and declared.types == rows.schema.types:
        return pyarrow.Table.from_arrays(rows.columns, schema=declared)
    return rows


def _declared_schema(table: Any, kept: list[Any] | None) -> Any:
    """The schema of the kept columns, if `table` has a pyarrow schema."""
    pyarrow, schema = frames.require("pyarrow"), getattr(table, "schema", None)
    if not isinstance(schema, pyarrow.Schema):
        return None
    return schema if kept is None else pyarrow.schema(map(schema.field, kept), schema.metadata)


def _no_rows(table: Any, kept: list[Any] | None) -> Any:
    """An empty pyarrow table with the kept columns of `table`, as far as they can be known."""
    pyarrow = frames.require("pyarrow")
    if containers.library(table) == "duckdb":
        table = pyarrow.table(table.limit(0))
    if (declared := _declared_schema(table, kept)) is not None:
        return pyarrow.Table.from_batches([], declared)
    if containers.names_in_memory(table) and not records.is_record(table):
        return pyarrow.table(export_rows(table, kept)).slice(0, 0)
    return pyarrow.table({str(name): [] for name in kept or ()})
