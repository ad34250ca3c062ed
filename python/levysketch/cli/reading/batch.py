"""What a reader is asked for, and what it hands on: columns as the file has them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa

from ..errors import CommandError, place
from ..options import ReadOptions
from ..source import Source


@dataclass(frozen=True)
class Request:
    """One file to read."""

    source: Source
    options: ReadOptions
    note: Callable[[str], None]
    #: The names among `options.columns` that the file may lack, as its folders supply them.
    supplied: Collection[str] = ()

    @property
    def file(self) -> str:
        return self.source.name

    @property
    def needed(self) -> list[str]:
        """The columns that the file itself must have."""
        return [name for name in self.options.columns if name not in self.supplied]


@dataclass(frozen=True)
class Column:
    """Some consecutive values of one column."""

    file: str
    #: None in a file of plain lines.
    name: str | None
    values: pa.Array
    #: The row of the file for an index into `values`. It may be slow, and is for messages.
    row: Callable[[int], int]
    #: Whether the file is text, so that flags such as `--encoding` apply to it.
    from_text: bool = True
    #: What the file's format writes for a missing value.
    missing: tuple[str, ...] = ()

    def place(self, index: int | None = None) -> str:
        """Where a value is, or the column as a whole."""
        return place(self.file, None if index is None else self.row(index), self.name)

    def error(self, index: int | None, problem: str) -> CommandError:
        """An error about one value, or about the column as a whole."""
        return CommandError(f"{self.place(index)}: {problem}")


@dataclass(frozen=True)
class Batch:
    """Some consecutive rows."""

    size: int
    #: The row of the file for an index into the batch.
    row: Callable[[int], int]
    #: The columns that flags name, under those names. Plain lines are under None.
    columns: Mapping[str | None, Column]
    #: Every column, if whole rows are to be kept.
    whole: Sequence[Column] = ()
    #: The delimiter, if the rows come from a delimited file.
    delimiter: str | None = None
    #: The first filled cell on the last line of such rows, which may label a total.
    last_label: str = ""
