"""The layout of a delimited file: its delimiter, its header and where the wanted columns are."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

from ..errors import CommandError, UsageError, counted, place, quote
from ..options import ReadOptions
from . import names
from .quoting import Dialect, Row
from .text import Block, from_row

#: How many rows are searched for the header.
HEAD_ROWS = 100

_DELIMITERS = {",": "','", "\t": "tab", ";": "';'", "|": "'|'"}
_EXCEL_DELIMITER = re.compile(rb'"?sep=([\t -~])"?[\r\n]', re.IGNORECASE)
_NUMBER = re.compile(rb"\s*[+-]?[0-9][0-9.,]*\s*")


@dataclass(frozen=True)
class Layout:
    """What is needed to read the rows of a delimited file."""

    dialect: Dialect
    #: The cells of the header; none with `--no-header`.
    header: list[bytes]
    #: Fields in a row.
    width: int
    #: The position and name of each of `ReadOptions.columns`.
    positions: list[int]
    names: list[str]
    first_row: int


@dataclass(frozen=True)
class _Reading:
    """The filled rows at the top of the file, as one delimiter divides them."""

    dialect: Dialect
    rows: list[Row]

    def names(self, index: int) -> list[str]:
        return [cell.decode(errors="surrogateescape") for cell in self.rows[index].cells]

    def usual_width(self, start: int = 0) -> tuple[int, int]:
        """The commonest width of the rows from `start` on, and how many have it."""
        widths = Counter(len(row.cells) for row in self.rows[start:])
        return max(widths.items(), key=lambda item: (item[1], item[0]), default=(0, 0))

    def width_under(self, index: int) -> int | None:
        """The width of the rows below a header, if it is the header's but for empty last cells."""
        header = self.rows[index].cells
        width = self.usual_width(index + 1)[0] or len(header)
        below = (row.cells for row in self.rows[index + 1 :] if len(row.cells) == width)
        spare = header[width:] + [cell for cells in below for cell in cells[len(header) :]]
        return None if any(cell.strip() for cell in spare) else width


def detect_layout(
    head: Block, file: str, usual: str, options: ReadOptions, note: Callable[[str], None]
) -> Layout | None:
    """The layout of the file that starts with `head`, or None if it is blank.

    `usual` is the delimiter that its name suggests.
    """
    declared = _EXCEL_DELIMITER.match(head.data) if head.row == 1 else None
    given = options.delimiter or (declared[1].decode() if declared else None)
    readings = []
    for block in from_row([head], 2 if declared else 1):
        for delimiter in given or dict.fromkeys([usual, *_DELIMITERS]):
            dialect = Dialect(delimiter, options.quoting)
            filled = (row for row in dialect.rows(block) if row.filled)
            readings.append(_Reading(dialect, list(islice(filled, HEAD_ROWS))))
    if not readings or not all(reading.rows for reading in readings):
        return None
    if options.no_header:
        return _numbered(readings, file, options)

    reading, index = _find_header(readings, file, options)
    header, cells = reading.rows[index], reading.names(index)
    where = place(file, header.first)
    by_number = f"; pick one by number, with --no-header --first-row {header.last + 1}"
    positions = [names.find(wanted, cells, where, by_number) for wanted in options.columns]
    if index:
        note(f"{file}: took row {header.first} as the header, and skipped what is above it")
    return Layout(
        reading.dialect,
        header.cells,
        max(reading.width_under(index) or len(cells), max(positions) + 1),
        positions,
        [cells[position].strip() for position in positions],
        max(header.last + 1, options.first_row or 1),
    )


def _find_header(readings: list[_Reading], file: str, options: ReadOptions) -> tuple[_Reading, int]:
    """The first row that has the wanted names and suits the rows below it."""
    candidates = [
        (reading, index)
        for reading in readings
        for index in range(1 if options.header_row else len(reading.rows))
        if options.key
        # A lone name is a header under every delimiter, so it is no evidence for another one.
        and (len(reading.rows[index].cells) > 1 or reading is readings[0])
        and all(names.matches(wanted, reading.names(index)) for wanted in options.columns)
    ]
    if not candidates:
        raise _no_header(readings, file, options)

    def rank(candidate: tuple[_Reading, int]) -> tuple[bool, int, int]:
        reading, index = candidate
        row = reading.rows[index]
        return reading.width_under(index) is None, row.first, -len(row.cells)

    reading, index = min(candidates, key=rank)
    chosen = reading.rows[index]
    if not all(_is_preamble(row, chosen, options) for row in reading.rows[:index]):
        # The name may be a mere value, in a table whose header calls the column something else.
        advice = f"if row {chosen.first} is the header, pass --header-row {chosen.first}"
        raise _no_header([reading], file, options, advice)
    for other, later in candidates:
        rival = other.rows[later]
        # As with `User,alice,,` among the details of an export, above the real header.
        if other is reading and later > index and rival.filled > chosen.filled + 1:
            raise CommandError(
                f"{file}: either row {chosen.first} or row {rival.first} may be the header; "
                "choose with --header-row"
            )
    return reading, index


def _is_preamble(row: Row, header: Row, options: ReadOptions) -> bool:
    """Whether a row above the header is surely no part of the table."""
    if row.filled < header.filled or row.cells[0].startswith((b"#", b"```")):
        return True
    return len(set(options.columns)) > 1 and not any(map(_NUMBER.fullmatch, row.cells))


def _no_header(
    readings: list[_Reading], file: str, options: ReadOptions, advice: str = ""
) -> CommandError:
    """The error that lists the columns of the row most like a header."""
    reading = max(readings, key=_regularity)
    width = reading.usual_width()[0]
    rows = reading.rows[: 1 if options.header_row else None]
    index = next((i for i, row in enumerate(rows) if 2 * row.filled > width), 0)
    cells = reading.names(index)
    where = place(file, rows[index].first)
    if not options.key:
        if len(cells) > 1:
            return names.key_needed(cells, where)
        return CommandError(
            f"{where}: if {quote(cells[0])} is a header, name it with --key; "
            "if it is a key, pass --input-format lines"
        )
    absent = next((name for name in options.columns if not names.matches(name, cells)), None)
    if not advice and (any(map(_NUMBER.fullmatch, rows[index].cells)) or str(absent).isdecimal()):
        advice = "if the file has no header, pass --no-header and number the columns from 1"
    elif not advice and len(cells) == 1:
        advice = "name the delimiter with --delimiter, or leave out --key to read one key a line"
    return names.unknown(absent or options.key[0], cells, where, advice)


def _regularity(reading: _Reading) -> tuple[bool, int]:
    width, count = reading.usual_width()
    return width > 1, count


def _numbered(readings: list[_Reading], file: str, options: ReadOptions) -> Layout:
    """The layout of a file without a header."""
    if not options.key or not all(n.isdecimal() and int(n) > 0 for n in options.columns):
        raise UsageError("with --no-header, columns are numbered from 1, as in --key 1 --weight 2")
    reading = max(readings, key=_regularity)
    width = reading.usual_width()[0]
    rivals = [r.dialect.delimiter for r in readings if _regularity(r) == _regularity(reading)]
    if width > 1 and len(rivals) > 1:
        choices = " or ".join(_DELIMITERS[delimiter] for delimiter in rivals)
        raise CommandError(f"{file}: the delimiter may be {choices}; choose with --delimiter")
    positions = [int(number) - 1 for number in options.columns]
    if max(positions) >= width and not options.ragged:
        raise CommandError(
            f"{file}: no column {max(positions) + 1}; its rows have {counted(width, 'field')}"
        )
    return Layout(reading.dialect, [], width, positions, [*options.columns], reading.rows[0].first)
