"""The layout of a delimited file: how its rows divide, and where the wanted columns are."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from levysketch.errors import Advice, InputError, Place, UsageError, counted, quote

from .. import names
from ..batch import Request
from . import directives
from .blocks import Block
from .delimiters import DELIMITERS, Division, by_spaces, divisions
from .dialect import Dialect
from .header import candidates, cell_names, find_header

# A cell of the line that tools draw under a header.
_RULE = re.compile(rb"\s*:?[-=][-=+|: ]{2,}")


@dataclass(frozen=True)
class Layout:
    """What is needed to read the rows of a delimited file."""

    dialect: Dialect
    #: Rewrites the lines of a block so that the dialect divides them.
    prepare: Callable[[bytes], bytes]
    #: The cells of the header, if it is a row that the file may repeat.
    header: list[bytes]
    #: The name of each column. A row may have empty fields after these.
    names: list[str]
    #: Fields in a row.
    width: int
    #: The position of each column that an option names.
    positions: dict[str, int]
    first_row: int
    #: False if the rows have one width and the header another, so that the names may be shifted.
    lines_up: bool = True
    #: What the format writes for a missing value.
    missing: tuple[str, ...] = ()
    #: Whether rows may have any width, even without the option `ragged`.
    is_ragged: bool = False


def detect_layout(head: Block, usual: str, request: Request) -> Layout | None:
    """The layout of the file that starts with `head`, or None if it is blank.

    `usual` is the delimiter that its name suggests.
    """
    options = request.options
    ways = divisions(head, usual, options)
    if not ways or not all(division.rows for division in ways):
        return None
    spaced = by_spaces(head, options) if len(ways) > 1 else None
    if options.no_header:
        return _numbered(ways, spaced, request)

    division, index = find_header(ways, spaced, request)
    header = division.rows[index]
    cells = cell_names(header.cells, request)
    by_number = Advice(
        "pick one by number, with {no_header=True, first_row=}", first_row=header.last + 1
    )
    positions = names.find_all(request, cells, Place(request.file, header.first), by_number)
    if index:
        request.note(
            Place(request.file),
            f"took row {header.first} as the header, and skipped what is above it",
        )
    if spaced and division.dialect is spaced.dialect:
        request.note(Place(request.file), "took spaces as the delimiter")
    above_data = header
    for row in division.rows[index + 1 : index + 2]:
        if not options.first_row and all(_RULE.fullmatch(c) for c in row.cells if c.strip()):
            request.note(
                Place(request.file, row.first),
                "skipped the line under the header",
                Advice("{first_row=} keeps it", first_row=row.first),
            )
            above_data = row
    width = division.width_under(index)
    return Layout(
        division.dialect,
        division.prepare,
        header.cells,
        [cell.strip() for cell in cells],
        max(width or len(cells), max(positions.values(), default=0) + 1),
        positions,
        max(above_data.last + 1, options.first_row or 1),
        lines_up=width is not None or not division.is_uniform(index + 1),
    )


def is_log(head: Block, usual: str, request: Request) -> bool:
    """Whether a `#fields` line is the header, rather than a comment above an ordinary one."""
    if not directives.declares_fields(head):
        return False
    if request.options.no_header:
        return True
    for _, blocks in directives.sections([head]):
        return not candidates(divisions(next(blocks), usual, request.options), request)
    return True


def declared_layout(fields: list[bytes], head: Block, request: Request) -> Layout:
    """The layout of a section of a log, whose `#fields` line has these names."""
    options, cells = request.options, cell_names(fields, request)
    if options.no_header:
        cells = [str(number + 1) for number in range(len(cells))]
    if not options.has_columns:
        raise names.key_needed(cells, Place(request.file))
    # Logs with tabs know no quoting, and their values often hold quotes.
    if options.delimiter in (None, "\t") and b"\t" in head.data:
        options = replace(options, delimiter="\t", quoting=options.quoting or "none")
    ways = divisions(head, ",", options)
    if not options.delimiter:
        ways.append(by_spaces(head, options))
    division = max(ways, key=lambda way: (way.usual_width()[0] == len(cells), way.regularity()))
    return Layout(
        division.dialect,
        division.prepare,
        [],
        cells,
        len(cells),
        names.find_all(request, cells, Place(request.file, head.row)),
        options.first_row or 1,
        missing=directives.MISSING,
    )


def _numbered(ways: list[Division], spaced: Division | None, request: Request) -> Layout:
    """The layout of a file without a header."""
    file, options = request.file, request.options
    if not options.has_columns or not all(
        name.isdecimal() and int(name) for name in request.needed
    ):
        raise UsageError(
            Advice("with {no_header=True}, columns are numbered from 1, as in {key=1, weight=2}")
        )
    positions = {name: int(name) - 1 for name in request.needed}
    last = max(positions.values(), default=0)
    division = max(ways, key=Division.regularity)
    rivals = [way.dialect.delimiter for way in ways if way.regularity() == division.regularity()]
    if division.usual_width()[0] > 1:
        if len(rivals) > 1 and positions:
            choices = " or ".join(DELIMITERS[delimiter] for delimiter in rivals)
            raise InputError(
                Place(file), f"the delimiter may be {choices}", Advice("choose with {delimiter=}")
            )
    elif spaced and spaced.usual_width()[0] > 1:
        if last:
            request.note(Place(file), "took spaces as the delimiter")
            division = spaced
        elif positions:
            request.note(
                Place(file),
                "each whole line is column 1",
                Advice("to divide it, pass {delimiter=space}"),
            )
    width = division.usual_width()[0]
    if last >= width and not (options.ragged or division.is_ragged):
        delimiter = DELIMITERS.get(division.dialect.delimiter, quote(division.dialect.delimiter))
        raise InputError(
            Place(file),
            f"no column {last + 1}; its rows have {counted(width, 'field')}",
            Advice(
                "the delimiter was taken to be {char}; name another with {delimiter=}",
                char=delimiter,
            ),
        )
    numbers = [str(number + 1) for number in range(max(width, last + 1))]
    return Layout(
        division.dialect,
        division.prepare,
        [],
        numbers,
        width,
        positions,
        division.rows[0].first,
        is_ragged=division.is_ragged,
    )
