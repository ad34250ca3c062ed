"""What a reader is asked for, and what it hands on: columns as the file has them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from levysketch.errors import InputError, Note, Part, Place

from . import arrays
from .bad_lines import SKIP_ADVICE, BadLines, Verdict, find_bad
from .options import ReadOptions
from .source import Source

Positions: TypeAlias = npt.NDArray[np.integer]


@dataclass(frozen=True)
class Request:
    """One file to read."""

    source: Source
    options: ReadOptions
    note: Note
    #: The names among `options.columns` that the file may lack, as its folders supply them.
    supplied: Collection[str] = ()
    bad_lines: BadLines = field(default_factory=BadLines)

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def needed(self) -> list[str]:
        """The columns that the file itself must have."""
        return [name for name in self.options.columns if name not in self.supplied]


class UnparsableValue(InputError):
    """A value that is not of its column's kind, so that `skip_bad` would skip its line."""

    #: Its place among the column's values.
    index: int


@dataclass(frozen=True)
class Column:
    """Some consecutive values of one column."""

    file: str
    #: None in a file of plain lines.
    name: str | None
    values: pa.Array
    #: The row of the file for an index into `values`. It may be slow, and is for messages.
    row: Callable[[int], int]
    #: Whether the file is text, so that options such as `encoding` apply to it.
    from_text: bool = True
    #: What the file's format writes for a missing value.
    missing: tuple[str, ...] = ()
    #: That of an Arrow field, which may name an extension type.
    metadata: Mapping[bytes, bytes] | None = None

    def place(self, index: int | None = None) -> Place:
        """Where a value is, or the column as a whole."""
        return Place(self.file, None if index is None else self.row(index), self.name)

    def error(self, index: int | None, *parts: Part) -> InputError:
        """An error about one value, or about the column as a whole."""
        return InputError(self.place(index), *parts)

    def unparsable(self, index: int, *parts: Part) -> InputError:
        """An error about a value that cannot be parsed. It is the first such value."""
        if not self.from_text:
            return self.error(index, *parts)
        error = UnparsableValue(self.place(index), *parts, SKIP_ADVICE)
        error.index = index
        return error

    def only(self, positions: Positions) -> "Column":
        """The values at these positions."""
        values = arrays.take(self.values, positions)
        return replace(self, values=values, row=lambda index: self.row(positions[index]))


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows."""

    size: int
    #: The row of the file for an index into the batch.
    row: Callable[[int], int]
    #: The columns that the options name, under those names. Plain lines are under None.
    columns: Mapping[str | None, Column]
    #: Every column, if whole rows are to be kept and have been parsed.
    whole: Sequence[Column] = ()
    #: In the place of `whole`: parses the rows at some ascending positions, and gives every column.
    #: Whether a file is refused must not depend on which rows win, so their text is checked before.
    take: Callable[[Positions], Sequence[Column]] | None = None
    #: The delimiter, if the rows come from a delimited file.
    delimiter: str | None = None
    #: The first filled cell on the last line of such rows, which may label a total.
    last_label: str = ""

    def without(self, indices: Sequence[int]) -> "Batch":
        """The other rows."""
        if not indices:
            return self
        kept, take = np.delete(np.arange(self.size), indices), self.take
        return replace(
            self,
            size=len(kept),
            row=lambda index: self.row(kept[index]),
            columns={name: column.only(kept) for name, column in self.columns.items()},
            whole=[column.only(kept) for column in self.whole],
            take=take and (lambda positions: take(kept[positions])),
        )


def parsable_rows(
    batch: Batch,
    names: Sequence[str | None],
    parse: Callable[[list[Column]], object],
    bad_lines: BadLines,
) -> Batch:
    """The rows whose values in the named columns `parse` takes. The others are `bad_lines`."""

    def judge(start: int, stop: int) -> Verdict:
        try:
            parse([batch.columns[name].only(np.arange(start, stop)) for name in names])
        except UnparsableValue as error:
            return Verdict(error.index, is_bad=True)
        return Verdict(stop - start, is_bad=False)

    bad = find_bad(batch.size, judge)
    bad_lines.add(bad, batch.row)
    return batch.without(bad)
