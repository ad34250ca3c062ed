"""What a reader is asked for, and what it hands on: columns as the file has them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from levysketch.errors import InputError, Note, Part, Place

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
