"""The interface of an adapter, and the adapter of pyarrow tables, which are the common form."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch._core import ArrowTable
from levysketch.frames import require
from levysketch.tables.columns import Input, within_arrow
from levysketch.tables.selection import Selection

# Some columns' names. None stands for every column.
Kept = Sequence[Any] | None
# Sketches some updates, and returns the rows that were drawn.
Draw = Callable[[Iterable[Input]], ArrowTable]
EVERY_COLUMN = Selection(None, rows=True)


class Table:
    """The adapter of a table of any library, which is `data`. Only `chunks` has no default."""

    # Whether reading the table uses it up.
    one_shot = False

    def __init__(self, data: Any) -> None:
        self.data = data

    def names(self) -> list[Any] | None:
        """The names of the columns, or None if only reading the table can tell."""
        return None

    def can_read_again(self) -> bool:
        """Whether the table, and every part of it, can be read more than once. It reads no row."""
        return not self.one_shot

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        """Reads the table as frames that hold at least the selected columns.

        A table without rows gives one empty frame, if its columns are known.
        """
        raise NotImplementedError

    def inputs(self, selection: Selection) -> Iterator[Input]:
        """Reads the selected columns as updates for the core."""
        return (chunk.input(selection) for chunk in self.chunks(selection))

    def export(self, columns: Kept = None) -> Any:
        """All the rows as one Arrow exporter."""
        return self.concat(list(self.chunks(EVERY_COLUMN)), columns).data

    def result(self, rows: Any) -> Frame:
        """An Arrow exporter or a dict of arrays, as the kind of frame that users get back."""
        return ArrowFrame(require("pyarrow").table(rows))

    def concat(self, pieces: Sequence[Frame], columns: Kept = None) -> Frame:
        """Pieces of this table's chunks, end to end, as the kind of frame that users get back."""
        if not pieces:
            return self.result({str(name): [] for name in columns or ()})
        pyarrow = require("pyarrow")
        tables = [pyarrow.table(piece.export(columns)) for piece in pieces]
        return self.result(pyarrow.concat_tables(tables, promote_options="permissive"))

    def sample(self, selection: Selection, draw: Draw) -> Frame:
        """The rows that `draw` picks."""
        chunks = self.chunks(selection)
        first = list(itertools.islice(chunks, 1))
        rows = draw(chunk.input(selection) for chunk in itertools.chain(first, chunks))
        if not len(rows):
            # A sketch without rows may not know their columns.
            empty = [chunk.take(np.empty(0, np.intp), selection.kept) for chunk in first]
            return self.concat(empty, selection.kept)
        return first[0].restore(self.result(rows), selection.kept)


class Frame(Table):
    """A table in memory, whose rows can be taken by position. It is its own one chunk."""

    def names(self) -> list[Any]:
        raise NotImplementedError

    def row_count(self) -> int:
        return len(self.data)

    def with_column(self, name: str, values: NDArray[Any]) -> Frame:
        """A new frame, with one more column at the end."""
        table = require("pyarrow").table(self.export())
        return ArrowFrame(table.append_column(name, [values]))

    def input(self, selection: Selection) -> Input:
        """The selected columns as updates for the core."""
        raise NotImplementedError

    def export(self, columns: Kept = None) -> Any:
        raise NotImplementedError

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        selection.check(self.names())
        yield self

    def take(self, positions: NDArray[np.integer], columns: Kept = None) -> Frame:
        """The rows at `positions`, which ascend and may repeat."""
        pyarrow = require("pyarrow")
        table = pyarrow.table(self.export(columns))
        # Batch by batch, as Table.take would first copy all the batches into one.
        taken, start = [], 0
        for batch in table.to_batches():
            low, high = np.searchsorted(positions, [start, start + len(batch)])
            if low < high:
                taken.append(_take_from_batch(batch, positions[low:high] - start))
            start += len(batch)
        return ArrowFrame(pyarrow.Table.from_batches(taken, table.schema))

    def restore(self, rows: Frame, columns: Kept) -> Frame:
        """`rows`, which a sketch kept of this frame, with whatever a sketch does not keep."""
        return rows


class ArrowFrame(Frame):
    """A pyarrow table or record batch."""

    def names(self) -> list[Any]:
        return list(self.data.column_names)

    def input(self, selection: Selection) -> Input:
        # A column taken out of its table would lose its field, which may name its type.
        table = self.export(None if selection.keeps_all else selection.names)
        return within_arrow(table, selection, in_memory=True)

    def export(self, columns: Kept = None) -> Any:
        return self.data if columns is None else self.data.select(columns)

    def restore(self, rows: Frame, columns: Kept) -> Frame:
        declared = self.export(columns).schema
        if declared.names != rows.names() or declared.types != rows.data.schema.types:
            return rows
        return ArrowFrame(require("pyarrow").Table.from_arrays(rows.data.columns, schema=declared))


def _take_from_batch(batch: Any, positions: NDArray[np.integer]) -> Any:
    pyarrow = require("pyarrow")

    def take(array: Any) -> Any:
        try:
            return array.take(positions)
        except pyarrow.ArrowNotImplementedError:  # String views and run-end encoding.
            return pyarrow.concat_arrays([array.slice(row, 1) for row in positions.tolist()])

    return pyarrow.RecordBatch.from_arrays(list(map(take, batch.columns)), schema=batch.schema)
