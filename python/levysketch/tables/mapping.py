"""Frames whose columns are taken out one by one: dicts of columns and NumPy structured arrays."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from levysketch.frames import require
from levysketch.tables.base import Draw, Frame, Kept
from levysketch.tables.columns import Input, describe
from levysketch.tables.protocols import is_one_shot, is_scalar, library
from levysketch.tables.selection import Selection, check_names


class ColumnFrame(Frame):
    """A dict of columns, or a subclass's frame that has `data[name]` too."""

    def names(self) -> list[Any]:
        return list(self.data)

    def column(self, name: Any) -> Any:
        return self.data[name]

    def row_count(self) -> int:
        if not isinstance(self.data, Mapping):
            return len(self.data)
        return next((len(data) for data in self.data.values() if not is_scalar(data)), 0)

    def can_read_again(self) -> bool:
        return not (isinstance(self.data, Mapping) and any(map(is_one_shot, self.data.values())))

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        if selection.rows and isinstance(self.data, Mapping):
            # A column is read once for its values and once for the rows.
            self.data = {
                name: list(data) if is_one_shot(data) else data for name, data in self.data.items()
            }
        return super().chunks(selection)

    def input(self, selection: Selection) -> Input:
        kept = None
        if selection.rows and isinstance(self.data, Mapping):
            kept = {name: self.column(name) for name in selection.kept or self.data}
        return describe(
            [self.column(name) for name in selection.keys],
            selection.tupled,
            None if selection.weight is None else self.column(selection.weight),
            [self.column(name) for name in selection.groups],
            selection.groups_tupled,
            None if selection.time is None else self.column(selection.time),
            rows=self.export(selection.kept) if selection.rows else None,
            frame=kept,
        )

    def export(self, columns: Kept = None) -> Any:
        names = self.names() if columns is None else columns
        check_names(names, self.names())
        if not names:
            raise ValueError("the rows have no columns")
        arrays = [_to_arrow(name, self.column(name)) for name in names]
        return require("pyarrow").table(arrays, names=[str(name) for name in names])


class DataFrame(ColumnFrame):
    """A frame whose own library takes its rows, in any order, with types that Arrow lacks."""

    def sample(self, selection: Selection, draw: Draw) -> Frame:
        selection.check(self.names())
        # The frame outlives the pass, so the sketch need only keep each row's position.
        count, updates = len(self.data), selection.without_rows()
        numbers = np.arange(count, dtype=np.min_scalar_type(count))
        part = self.input(updates) if updates.keys else self.numbered_input(updates, numbers)
        drawn = draw([part._replace(rows=self.result({"position": numbers}).data)])
        positions = self.result(drawn).data["position"] if len(drawn) else []
        return self.take(np.asarray(positions).astype(np.intp), selection.kept)


def adapt_numpy(array: Any) -> Frame:
    return ColumnFrame({name: array[name] for name in array.dtype.names or ()})


def refuse_objects(name: Any, polars_type: Any) -> None:
    """Refuses to keep a Polars column of Python objects, which it would export as addresses."""
    if polars_type.is_object():
        raise TypeError(f"the column {name!r} holds Python objects, which cannot be kept")


def _to_arrow(name: Any, column: Any) -> Any:
    pyarrow = require("pyarrow")
    if is_scalar(column):
        raise TypeError(f"{name!r} is a single {type(column).__name__}, not a column of the rows")
    try:
        if library(column) == "pyarrow":
            return column
        if library(column) == "polars":
            refuse_objects(name, column.dtype)
            return pyarrow.chunked_array(column)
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
