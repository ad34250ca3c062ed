"""The interface of an adapter, and the adapter of pyarrow tables, which are the common form."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from levysketch._core import ArrowTable
from levysketch.frames import require
from levysketch.progress import Advance, progress_bar
from levysketch.tables.cells import concat_arrow
from levysketch.tables.columns import Column, Input, within_arrow
from levysketch.tables.range_index import range_index_as_column, without_range_index
from levysketch.tables.selection import Selection, numbered_repeats
from levysketch.tables.taking import compact_rows, take_rows

# Some columns' names. None stands for every column.
Kept = Sequence[Any] | None
# Sketches some updates, or a distributed table, and returns the rows that were drawn.
Draw = Callable[["Iterable[Input] | Distributed"], ArrowTable]
# Sketches the partition of a given number, which is any table, and returns the stored sketch.
SketchPartition = Callable[[int, Any], bytes]
# Takes rows from the partition of a given number, as the kind of frame that users get back.
PickRows = Callable[[int, Any], Any]
# Merges stored sketches. None stands for no sketch at all.
Combine = Callable[[Iterable[bytes | None]], bytes | None]
EVERY_COLUMN = Selection(None, rows=True)
_ROW_NUMBER = "levysketch.row_number"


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

    @contextmanager
    def reading(self, label: str, progress: bool) -> Iterator[Table]:
        """Surrounds one pass, which is to read the table that this gives. It may show a bar."""
        if not progress:
            yield self
        elif isinstance(self, Frame | Distributed):  # These are read in one step.
            with progress_bar(label, self.row_count() if isinstance(self, Frame) else None, "rows"):
                yield self
        else:
            with progress_bar(label, None, "rows") as advance:
                yield _Counted(self, advance)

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
        tables = [require("pyarrow").table(piece.export(columns)) for piece in pieces]
        return self.result(concat_arrow(tables))

    def sample(self, selection: Selection, draw: Draw) -> Frame:
        """The rows that `draw` picks."""
        chunks = self.chunks(selection)
        first = list(itertools.islice(chunks, 1))
        rows = draw(inputs_of(itertools.chain(first, chunks), selection))
        if not len(rows):
            # A sketch without rows may not know their columns.
            empty = [chunk.take(np.empty(0, np.intp), selection.kept) for chunk in first]
            none = self.concat(empty, selection.kept)
            return first[0].restore(none, selection.kept) if first else none
        return first[0].restore(self.result(rows), selection.kept)


class _Counted(Table):
    """Another adapter, `data`, that reports how many of its rows have been read."""

    def __init__(self, data: Table, advance: Advance) -> None:
        self.data, self._advance = data, advance

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        done = 0
        for chunk in self.data.chunks(selection):
            yield chunk
            self._advance(done := done + chunk.row_count())

    def result(self, rows: Any) -> Frame:
        return cast(Table, self.data).result(rows)

    def concat(self, pieces: Sequence[Frame], columns: Kept = None) -> Frame:
        return cast(Table, self.data).concat(pieces, columns)


class Distributed(Table):
    """A table whose partitions are read where they lie, by an engine's workers."""

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        raise TypeError("this table is distributed: use levysketch.dask or levysketch.spark")

    def reduce(
        self, selection: Selection, sketch: SketchPartition, combine: Combine
    ) -> bytes | None:
        """Sketches the selected columns of each partition, and merges the sketches in a tree."""
        raise NotImplementedError

    def filter(self, selection: Selection, pick: PickRows, added: str | None) -> Any:
        """A lazy frame of the rows that `pick` takes from each partition.

        It has the kept columns, and then the column of floats `added`, if that is not None.
        """
        raise NotImplementedError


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

    def numbered_input(self, selection: Selection, numbers: NDArray[np.integer]) -> Input:
        """The same for a selection without a key, with the rows' `numbers` as their keys."""
        return self.input(selection)._replace(keys=[Column("numpy", numbers)])

    def export(self, columns: Kept = None) -> Any:
        raise NotImplementedError

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        selection.check(self.names())
        yield self

    def take(self, positions: NDArray[np.integer], columns: Kept = None) -> Frame:
        """The rows at `positions`, which ascend and may repeat."""
        table = require("pyarrow").table(self.export(columns))
        return ArrowFrame(without_range_index(take_rows(table, positions)))

    def compact(self) -> Frame:
        """These rows, which were taken from a chunk, without the memory that they share with it."""
        return ArrowFrame(compact_rows(require("pyarrow").table(self.export())))

    def restore(self, rows: Frame, columns: Kept) -> Frame:
        """`rows`, which a sketch kept of this frame, with whatever a sketch does not keep."""
        return rows


class ArrowFrame(Frame):
    """A pyarrow table or record batch."""

    def names(self) -> list[Any]:
        return list(self.data.column_names)

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        selection.check(self.names())
        yield ArrowFrame(range_index_as_column(self.data)) if selection.keeps_all else self

    def inputs(self, selection: Selection) -> Iterator[Input]:
        # A sketch keeps no metadata, and so no index that is only there.
        selection.check(self.names())
        yield self.input(selection)

    def input(self, selection: Selection) -> Input:
        # A column taken out of its table would lose its field, which may name its type.
        table = self.export(None if selection.keeps_all else selection.names)
        return within_arrow(table, selection, in_memory=True)

    def numbered_input(self, selection: Selection, numbers: NDArray[np.integer]) -> Input:
        # The core takes all of an input's columns from one table, or none.
        plain = self.input(selection)
        assert plain.table is not None
        table = require("pyarrow").table(plain.table.data)
        numbered = plain.table._replace(
            data=table.append_column(_ROW_NUMBER, [numbers]),
            kept=selection.kept or table.column_names,
        )
        return plain._replace(keys=[Column("table", _ROW_NUMBER)], table=numbered)

    def export(self, columns: Kept = None) -> Any:
        if columns is not None:
            return self.data.select(columns)
        names = numbered_repeats(self.names())
        return self.data if names == self.names() else self.data.rename_columns(names)

    def restore(self, rows: Frame, columns: Kept) -> Frame:
        declared = self.export(columns).schema
        if declared.names != rows.names() or declared.types != rows.data.schema.types:
            return rows
        table = require("pyarrow").Table.from_arrays(rows.data.columns, schema=declared)
        return ArrowFrame(without_range_index(table))


def inputs_of(chunks: Iterable[Frame], selection: Selection, first: int = 0) -> Iterator[Input]:
    """The updates of `chunks`. Without a key, a row's key is its number, counted from `first`."""
    for chunk in chunks:
        if selection.keys:
            yield chunk.input(selection)
        else:
            numbers = np.arange(first, first + chunk.row_count())
            first += len(numbers)
            yield chunk.numbered_input(selection, numbers)
