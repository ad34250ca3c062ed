"""Which row of a delimited file is its header."""

import re
from collections.abc import Sequence
from dataclasses import replace

from levysketch.errors import Advice, InputError, Part, Place, quote

from .. import names
from ..batch import Request
from . import western
from .delimiters import DELIMITERS, Division
from .dialect import Row

_NUMBER = re.compile(rb"\s*[+-]?[0-9][0-9.,]*\s*")
# What makes a header a comment, as in `# user bytes` or `% Columns: user bytes`.
_MARKER = re.compile(rb"(?:#+|%+|//|;+)(?: ?[A-Za-z]+:)?")


def cell_names(cells: Sequence[bytes], request: Request) -> list[str]:
    """The cells of a header as text."""
    guess = western.may_guess(request)
    return [
        guess and western.decoded(cell) or cell.decode(errors="surrogateescape") for cell in cells
    ]


def candidates(divisions: Sequence[Division], request: Request) -> list[tuple[Division, int]]:
    """Each row that has the wanted names, as its index under some delimiter."""
    wanted = request.needed or request.options.columns
    return [
        (_without_marker(division, index), index)
        for division in divisions
        for index, row in enumerate(division.rows[: 1 if request.options.header_row else None])
        if request.options.has_columns
        and wanted
        # A lone name is a header under every delimiter, so it is no evidence for another one.
        and (len(row.cells) > 1 or division is divisions[0])
        and all(names.matches(name, cell_names(row.cells, request)) for name in wanted)
    ]


def find_header(
    divisions: Sequence[Division], spaced: Division | None, request: Request
) -> tuple[Division, int]:
    """The first row that has the wanted names and suits the rows below it.

    `spaced` is the division by spaces, if that is to be tried where the others fail.
    """
    found = candidates(divisions, request)
    if not found and spaced is not None:
        found = [pair for pair in candidates([spaced], request) if _only_spaces_divide(*pair)]
    if not found and request.options.has_columns and not request.needed:
        return _unnamed_header(max(divisions, key=Division.regularity), request)
    if not found:
        raise _no_header(divisions, spaced, request)

    def rank(candidate: tuple[Division, int]) -> tuple[bool, int, int]:
        division, index = candidate
        row = division.rows[index]
        return division.width_under(index) is None, row.first, -len(row.cells)

    division, index = min(found, key=rank)
    chosen = division.rows[index]
    _check_not_data(division, chosen, request)
    if not all(_is_preamble(row, chosen, request) for row in division.rows[:index]):
        # The name may be a mere value, in a table whose header calls the column something else.
        advice = Advice(
            "if row {header_row} is the header, pass {header_row=}", header_row=chosen.first
        )
        raise _no_header([division], None, request, advice)
    for other, later in found:
        rival = other.rows[later]
        # As with `User,alice,,` among the details of an export, above the real header.
        if other.dialect is division.dialect and later > index and rival.filled > chosen.filled + 1:
            raise InputError(
                Place(request.file),
                f"either row {chosen.first} or row {rival.first} may be the header",
                Advice("choose with {header_row=}"),
            )
    return division, index


def _only_spaces_divide(division: Division, index: int) -> bool:
    """Whether a header suits the rows below it, and holds no likelier delimiter."""
    header = b"".join(division.rows[index].cells)
    return bool(division.width_under(index)) and not any(c.encode() in header for c in DELIMITERS)


def _without_marker(division: Division, index: int) -> Division:
    """Drops a comment marker that counts as cells of its own, and so shifts the names."""
    row = division.rows[index]
    extra = len(row.cells) - division.usual_width(index + 1)[0]
    if extra <= 0 or not _MARKER.fullmatch(b" ".join(row.cells[:extra])):
        return division
    rows = division.rows.copy()
    rows[index] = row._replace(cells=row.cells[extra:])
    return replace(division, rows=rows)


def _unnamed_header(division: Division, request: Request) -> tuple[Division, int]:
    """The header of a file in which no name is sought: none is named, or its folders have them."""
    options = request.options
    index = 0 if options.columns else _likeliest_header(division, request)
    if not options.header_row:
        if any(map(_NUMBER.fullmatch, division.rows[index].cells)):
            raise _header_or_data(division.rows[index], request)
        if options.columns:
            request.note(
                "took each file's first row as its header",
                Advice("if there is none, pass {no_header=True}"),
            )
    return division, index


def _likeliest_header(division: Division, request: Request) -> int:
    """The index of the first row that is over half filled, and so no mere title."""
    width = division.usual_width()[0]
    rows = division.rows[: 1 if request.options.header_row else None]
    return next((index for index, row in enumerate(rows) if 2 * row.filled > width), 0)


def _check_not_data(division: Division, row: Row, request: Request) -> None:
    """Guards against the key `1`, meant as a position, matching a value 1 in a row of data."""
    width = max(len(row.cells), division.usual_width()[0])
    numbers = [name for name in request.needed if name.isdecimal() and int(name) <= width]
    if request.options.header_row or not numbers:
        return
    cells = [cell.strip() for cell in row.cells if cell.strip()]
    by_pandas = row is division.rows[0] and cells == [b"%d" % n for n in range(len(cells))]
    if len(numbers) == len(request.needed) and not by_pandas:
        raise _header_or_data(row, request)
    request.note(
        Place(request.file, row.first),
        f"took {quote(numbers[0])} as a name in this header",
        Advice("if the row is data, pass {no_header=True} and number the columns from 1"),
    )


def _header_or_data(row: Row, request: Request) -> InputError:
    return InputError(
        Place(request.file, row.first),
        "this looks like data",
        Advice(
            "pass {no_header=True} if the file has no header, or {header_row=} if this is it",
            header_row=row.first,
        ),
    )


def _is_preamble(row: Row, header: Row, request: Request) -> bool:
    """Whether a row above the header is surely no part of the table."""
    if row.filled < header.filled or row.cells[0].startswith((b"#", b"```")):
        return True
    return len(request.needed) > 1 and not any(map(_NUMBER.fullmatch, row.cells))


def _no_header(
    divisions: Sequence[Division], spaced: Division | None, request: Request, advice: Part = ""
) -> InputError:
    """The error that lists the columns of the row most like a header."""
    options = request.options
    division = max(divisions, key=Division.regularity)
    remedy = "{no_header=True}"
    is_spaced = spaced and spaced.regularity() > max(division.regularity(), (True, 0))
    if options.has_columns and spaced and is_spaced and not candidates([spaced], request):
        division, remedy = spaced, "{no_header=True, delimiter=space}"
    row = division.rows[_likeliest_header(division, request)]
    cells, where = cell_names(row.cells, request), Place(request.file, row.first)
    if not options.has_columns:
        if len(cells) > 1:
            return names.key_needed(cells, where)
        return InputError(
            where,
            Advice("if {cell} is a header, name it with {key=}", cell=quote(cells[0])),
            Advice("if it is a key, pass {input_format=lines}"),
        )
    absent = next((name for name in request.needed if not names.matches(name, cells)), None)
    if not advice and (any(map(_NUMBER.fullmatch, row.cells)) or str(absent).isdecimal()):
        advice = Advice(f"if the file has no header, pass {remedy} and number the columns from 1")
    elif not advice and (len(cells) == 1 or division is spaced):
        advice = Advice(
            "name the delimiter with {delimiter=}, or leave out {key=} to read one key a line",
            in_python="name the delimiter with scan(..., delimiter=), or for plain lines pass "
            "scan(..., input_format='lines') and key='line'",
        )
    return names.unknown(absent or options.columns[0], cells, where, advice)
