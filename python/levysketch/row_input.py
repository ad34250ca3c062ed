"""Hands the rows that a sketch may keep to the core as Arrow, without a copy where possible."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from levysketch import containers, frames, records


def export_rows(table: Any, names: Sequence[Any] | None = None) -> Any:
    """An Arrow exporter of any table. Of a table in memory, `names` picks some columns."""
    table = containers.as_result(table)
    if containers.is_lazy_frame(table):
        table = table.collect()
    source, present = containers.library(table), containers.names_in_memory(table)
    if present is None:
        return table if containers.is_arrow(table) else _concatenate(table)
    names = present if names is None else names
    containers.check_names(names, present + containers.index_levels(table))
    if not names:
        raise ValueError("the rows have no columns")
    if source == "pyarrow":
        return table.select(names)
    if source == "polars":
        return _from_polars(containers.select_polars(table, names))
    arrays = [_to_arrow(name, containers.get_column(table, name)) for name in names]
    return frames.require("pyarrow").table(arrays, names=[str(name) for name in names])


def _from_polars(frame: Any) -> Any:
    for name, dtype in frame.schema.items():
        # Polars would export the objects' addresses.
        if dtype.is_object():
            raise TypeError(f"the column {name!r} holds Python objects, which cannot be kept")
    return frame


def _to_arrow(name: Any, column: Any) -> Any:
    pyarrow = frames.require("pyarrow")
    if containers.is_scalar(column):
        raise TypeError(f"{name!r} is a single {type(column).__name__}, not a column of the rows")
    try:
        if containers.library(column) == "pyarrow":
            return column
        if containers.library(column) == "polars":
            return pyarrow.chunked_array(_from_polars(column.to_frame(str(name))).to_series())
        if isinstance(column, np.ndarray) and not column.dtype.isnative:
            column = column.astype(column.dtype.newbyteorder("="))
        array = pyarrow.array(column)
        # Categories such as pandas.cut's intervals keep their type only outside a dictionary.
        values = array.type.value_type if pyarrow.types.is_dictionary(array.type) else None
        return array.dictionary_decode() if isinstance(values, pyarrow.BaseExtensionType) else array
    except (pyarrow.ArrowException, TypeError, OverflowError, UnicodeError) as error:
        raise TypeError(
            f"the column {name!r} cannot be kept ({error}): convert it to one Arrow type, or leave "
            "it out"
        ) from error


def _concatenate(parts: Any) -> Any:
    """One table from an iterable of tables or of records."""
    if containers.is_scalar(parts) or not isinstance(parts, Iterable):
        raise TypeError(f"rows must be a table, not a {type(parts).__name__}")
    pyarrow, parts = frames.require("pyarrow"), list(parts)
    if not parts:
        return pyarrow.table({})
    if records.is_record(parts[0]):
        return export_rows(records.to_columns(parts))
    tables = [pyarrow.table(export_rows(part)) for part in parts]
    return pyarrow.concat_tables(tables, promote_options="default")
