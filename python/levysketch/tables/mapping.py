"""Frames whose columns are taken out one by one: dicts of columns and NumPy structured arrays."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from levysketch.frames import require
from levysketch.tables.base import Draw, Frame, Kept
from levysketch.tables.cells import to_arrow
from levysketch.tables.columns import Input, describe
from levysketch.tables.protocols import is_one_shot, is_scalar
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
        selection, kept = selection.within(self.names()), None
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
            group_names=selection.groups,
            frame=kept,
        )

    def export(self, columns: Kept = None) -> Any:
        names = self.names() if columns is None else columns
        check_names(names, self.names())
        if not names:
            raise ValueError("the rows have no columns")
        arrays = [to_arrow(name, self.column(name)) for name in names]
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
