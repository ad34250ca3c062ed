"""What a reader hands on: columns as the file has them, and the way back to its rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pyarrow as pa

from ..errors import CommandError, place


@dataclass(frozen=True)
class Column:
    """Some consecutive values of one column."""

    file: str
    #: None in a file of plain lines.
    name: str | None
    values: pa.Array
    #: The row of the file for an index into `values`. It may be slow, and is for messages.
    row: Callable[[int], int]

    def place(self, index: int) -> str:
        """Where a value is."""
        return place(self.file, self.row(index), self.name)

    def error(self, index: int, problem: str) -> CommandError:
        """An error about one value."""
        return CommandError(f"{self.place(index)}: {problem}")


@dataclass(frozen=True)
class Batch:
    """The wanted columns for some consecutive rows, in the order of `ReadOptions.columns`."""

    columns: Sequence[Column]
    #: The delimiter, if the rows come from a delimited file.
    delimiter: str | None = None
    #: The first filled cell on the last line of such rows, which may label a total.
    last_label: str = ""

    def __len__(self) -> int:
        return len(self.columns[0].values)
