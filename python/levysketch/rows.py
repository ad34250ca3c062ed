"""A balanced sample of a table's rows, in one call."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from levysketch import containers, frames
from levysketch._core import ArrowTable
from levysketch.accumulator import Missing
from levysketch.grouped import GroupedSampler
from levysketch.row_input import export_rows
from levysketch.sketches import Sampler
from levysketch.tables import Names, Selection
from levysketch.weights import Log, WeightFunction

_LOG = Log()
# Samples a table, and gives the named columns of the rows that were drawn.
_Draw = Callable[[Any, list[Any]], ArrowTable]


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
    table = _with_lasting_schema(table)
    return _as_declared(frames.arrow_table(draw(table, selection.kept)), table, selection.kept)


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


def _with_lasting_schema(table: Any) -> Any:
    """`table`, or a reader of it if its schema could not be asked for once it has been read."""
    pyarrow = frames.require("pyarrow")
    table = containers.as_result(table)
    if containers.library(table) == "" and hasattr(type(table), "__arrow_c_stream__"):
        return pyarrow.RecordBatchReader.from_stream(table)
    return table


def _as_declared(rows: Any, table: Any, kept: list[Any] | None) -> Any:
    """`rows`, with what only the table knows: its metadata, and its columns if it was empty."""
    pyarrow = frames.require("pyarrow")
    schema = getattr(table, "schema", None)
    if isinstance(schema, pyarrow.Schema):
        fields = schema if kept is None else map(schema.field, kept)
        schema = pyarrow.schema(fields, schema.metadata)
        if not rows.num_columns:
            return pyarrow.Table.from_batches([], schema)
        same_types = rows.schema.types == schema.types
        return pyarrow.Table.from_arrays(rows.columns, schema=schema) if same_types else rows
    if rows.num_columns:
        return rows
    if containers.library(table) == "duckdb":
        return _as_declared(rows, pyarrow.table(table.limit(0)), kept)
    if containers.names_in_memory(table) is not None:
        return pyarrow.table(export_rows(table, kept)).slice(0, 0)
    return pyarrow.table({str(name): [] for name in kept or ()})
