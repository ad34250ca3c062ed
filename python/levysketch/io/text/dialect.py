"""How delimited text divides into fields. The grammar is in src/text/csv."""

from typing import NamedTuple

from levysketch import _core

from .blocks import Block


class Row(NamedTuple):
    """One row, and the lines that it starts and ends on."""

    first: int
    last: int
    cells: list[bytes]

    @property
    def filled(self) -> int:
        """How many cells hold more than white space."""
        return sum(1 for cell in self.cells if cell.strip())


class Dialect(NamedTuple):
    """A delimiter, and the option `quoting`."""

    delimiter: str
    quoting: str | None

    def first_rows(self, block: Block, count: int) -> list[Row]:
        """The first filled rows. A line with faulty quotes is split as if it had none."""
        rows = _core.first_csv_rows(block.data, self.delimiter, self.quoting, count)
        return [Row(block.row + first, block.row + last, cells) for first, last, cells in rows]
