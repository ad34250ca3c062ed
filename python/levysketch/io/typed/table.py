"""What a format of typed columns provides."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import pyarrow as pa

BUFFER_BYTES = 1 << 20


class Part(NamedTuple):
    """Some consecutive rows, and the share of the file that has been read after them."""

    rows: pa.RecordBatch
    share: float


#: Consecutive rows that can be read alone, on any thread, and again for other columns. It takes the
#: dotted names of the columns, and the number of rows to aim for in a part.
Section: TypeAlias = Callable[[Sequence[str], int], Iterator[Part]]
#: Whether the column of a dotted name may be read.
IsUsed: TypeAlias = Callable[[str], bool]


class Table(NamedTuple):
    """One table of a file."""

    schema: pa.Schema
    sections: Iterable[Section]


def is_selected(name: str, columns: Sequence[str]) -> bool:
    """Whether one of the dotted names `columns` is the column `name`, or lies inside it."""
    return name in columns or any(column.startswith(f"{name}.") for column in columns)


def refuse_joined(file: pa.NativeFile, seam: bytes, start: int = 0) -> None:
    """Raises for files joined by `cat`, where the last one's footer would index the first."""
    for offset in range(start, file.size(), BUFFER_BYTES):
        if seam in file.read_at(min(BUFFER_BYTES + len(seam), file.size() - offset), offset):
            raise OSError("it is several files joined end to end; name them separately")
