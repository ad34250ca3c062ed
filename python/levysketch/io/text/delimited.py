"""CSV, TSV and their kin."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from levysketch.errors import (
    Advice,
    InputError,
    Place,
    counted,
)

from ..arrays import is_any_of, reader_of, text_memory, whole
from ..batch import Batch, Column, Request
from ..parallel import map_ahead
from . import directives
from .blocks import Block, from_row, peek, read_blocks
from .delimiters import HEAD_ROWS
from .layout import Layout, declared_layout, detect_layout, is_log
from .quoting import Row

# The label of a row of totals is sought in this much of the end of a block.
_TAIL_BYTES = 1 << 16


def read_delimited(request: Request, usual: str) -> Iterator[Batch]:
    """The wanted columns, as bytes. `usual` is the delimiter to prefer."""
    options = request.options
    start = options.first_row if options.no_header else options.header_row
    head, blocks = peek(from_row(read_blocks(request), start), _has_enough_rows)
    if head is None:
        return
    if is_log(head, usual, request):
        for fields, section in directives.sections(blocks):
            head, section = peek(section, lambda _: True)
            if head is not None:
                yield from _read_rows(section, declared_layout(fields, head, request), request)
    elif layout := detect_layout(head, usual, request):
        yield from _read_rows(blocks, layout, request)
    elif any(block.data.strip(b' \t\r\n,;|"') for block in blocks if block is not head):
        raise InputError(Place(request.file), f"the first {head.lines} rows are blank; remove them")


def _has_enough_rows(head: Block) -> bool:
    return head.lines > 2 * HEAD_ROWS  # Every other line may be blank.


def _read_rows(blocks: Iterator[Block], layout: Layout, request: Request) -> Iterator[Batch]:
    if request.options.ragged and not layout.lines_up:
        request.note(Place(request.file), _misfit(layout, "took the names from the left, though "))
    request.source.header = layout.names
    parser = _Parser(layout, request)
    lines = (replace(b, data=layout.prepare(b.data)) for b in from_row(blocks, layout.first_row))
    rows = layout.dialect.whole_rows(lines, request.file)
    repeats = 0
    for batch, headers in map_ahead(lambda part: parser.parse(*part), rows):
        repeats += headers
        yield batch
    if repeats:
        request.note(Place(request.file), f"skipped {counted(repeats, 'repeat')} of the header")
    if parser.reordered:
        request.note(
            Place(request.file, parser.reordered),
            "took this as data, though it has the names "
            "of the header; if files with other columns were joined, name them separately",
        )


def _misfit(layout: Layout, opening: str = "") -> Advice:
    return Advice(
        opening + "the rows differ from the header in width, so the names may be shifted; to be "
        "sure, number the columns from 1, with {no_header=True, first_row=}",
        first_row=layout.first_row,
    )


class _Parser:
    """Turns a block of whole rows into columns."""

    def __init__(self, layout: Layout, request: Request) -> None:
        options = request.options
        self._file = request.file
        self._layout = layout
        self._ragged = options.ragged
        self._separator = layout.dialect.delimiter.encode()
        self._header = _essence(layout.header)
        self._names = {name for name in self._header if name}
        #: A row that has the names of the header in another order, if one has come.
        self.reordered: int | None = None
        # Many TSV files know no quoting, so there a quote that spans rows is in doubt.
        self._doubts_quotes = self._separator == b"\t" and options.quoting is None
        named = max((at + 1 for at, name in enumerate(layout.names) if name), default=0)
        self._kept = range(named if options.rows else 0)
        # With no column to read, the first one serves to count the rows.
        self._positions = [*dict.fromkeys([*self._kept, *layout.positions.values()])] or [0]
        self._fields = [str(position) for position in self._positions]
        self._parse_options = pyarrow.csv.ParseOptions(
            delimiter=layout.dialect.delimiter,
            quote_char='"' if layout.dialect.quoted else False,
            newlines_in_values=True,
        )
        self._convert_options = pyarrow.csv.ConvertOptions(
            include_columns=self._fields,
            column_types=dict.fromkeys(self._fields, pa.binary()),
            null_values=[""],
            strings_can_be_null=True,
        )

    def parse(self, block: Block, standard_quotes: bool) -> tuple[Batch, int]:
        """The batch, and how many repeats of the header were left out of it."""
        arrays = self._by_pyarrow(block) if standard_quotes else None
        row: Callable[[int], int] = partial(self._row_for_pyarrow, block)
        headers = 0
        if arrays is None:
            arrays, numbers, headers = self._by_python(block)
            row = numbers.__getitem__
        layout = self._layout
        columns = {
            position: Column(self._file, layout.names[position], array, row, missing=layout.missing)
            for position, array in zip(self._positions, arrays, strict=True)
        }
        batch = Batch(
            len(arrays[0]),
            row,
            {name: columns[position] for name, position in layout.positions.items()},
            [columns[position] for position in self._kept],
            delimiter=layout.dialect.delimiter,
            last_label=self._last_label(block),
        )
        return batch, headers

    def _by_pyarrow(self, block: Block) -> list[pa.Array] | None:
        """The columns, unless the block has a row that is not plain data."""
        read_options = pyarrow.csv.ReadOptions(
            column_names=[str(position) for position in range(self._layout.width)],
            block_size=len(block.data) + 1,
            use_threads=False,
        )
        try:
            table = pyarrow.csv.read_csv(
                reader_of(block.data), read_options, self._parse_options, self._convert_options
            )
        except (pa.ArrowInvalid, pa.ArrowKeyError):
            return None
        arrays = [whole(table[field]) for field in self._fields]
        if self._may_have_blank_row(block, arrays) or self._may_have_header(block, arrays):
            return None
        if self._doubts_quotes and len(table) < block.lines:
            tabs = (self._layout.width - 1) * len(table)
            if block.data.count(self._separator) > tabs:
                return None
        return arrays

    def _row_for_pyarrow(self, block: Block, index: int) -> int:
        lines = block.data.splitlines()
        rows = (row for row in self._layout.dialect.rows(block) if lines[row.first - block.row])
        return next(islice(rows, index, None)).first

    def _may_have_blank_row(self, block: Block, arrays: list[pa.Array]) -> bool:
        if not all(array.null_count for array in arrays):
            return False
        bare = self._separator * (self._layout.width - 1)
        quoted = self._separator.join([b'""'] * self._layout.width)
        return any(
            row and row + end in block.data for row in (bare, quoted) for end in (b"\n", b"\r")
        )

    def _may_have_header(self, block: Block, arrays: list[pa.Array]) -> bool:
        if len(self._header) < 2 or not self._names:
            return False
        # A column of numbers lacks the letters of its name, which is quick to see.
        if text_memory(arrays[-1])[0].max(initial=0) < min(max(name) for name in self._names):
            return False
        names = tuple(name.decode(errors="surrogateescape") for name in self._names)
        if not is_any_of(arrays[-1], names).true_count:
            return False
        return all(name.replace(b'"', b'""') in block.data for name in self._names)

    def _last_label(self, block: Block) -> str:
        padding = self._separator + b' "\r\n'
        line = block.data[-_TAIL_BYTES:].rstrip(padding).splitlines()[-1:]
        cell = b"".join(line).lstrip(padding).split(self._separator)[0]
        return cell.strip(padding).decode(errors="replace")

    def _by_python(self, block: Block) -> tuple[list[pa.Array], list[int], int]:
        """The columns, the number of each row, and how many rows repeat the header."""
        values: list[list[bytes | None]] = [[] for _ in self._fields]
        numbers = []
        headers = 0
        for row in self._layout.dialect.rows(block):
            if not any(map(bytes.strip, row.cells)):
                continue
            if self._is_header(row):
                headers += 1
                continue
            if len(self._names) > 1 and self._names.issubset(row.cells):
                self.reordered = self.reordered or row.first
            if self._separator == b" " and len(row.cells) > row.filled == self._layout.width:
                row = row._replace(
                    cells=[*filter(None, row.cells)]
                )  # Padded, unlike the first rows.
            if len(row.cells) != self._layout.width and not self._ragged:
                raise self._wrong_width(row)
            if self._doubts_quotes and row.last > row.first:
                self._check_span(row)
            numbers.append(row.first)
            for column, position in zip(values, self._positions, strict=True):
                column.append(row.cells[position] or None if position < len(row.cells) else None)
        return [pa.array(column, pa.binary()) for column in values], numbers, headers

    def _is_header(self, row: Row) -> bool:
        # In a table of one column, a key may well equal the column's name.
        return (
            len(self._header) > 1
            and row.cells[0].strip() == self._header[0]
            and _essence(row.cells) == self._header
        )

    def _check_span(self, row: Row) -> None:
        tabs = self._layout.width - 1
        lines = self._separator.join(row.cells).splitlines()
        if tabs and all(line.count(self._separator) == tabs for line in lines if line):
            raise InputError(
                Place(self._file, row.first),
                f"quotes join rows {row.first} to {row.last}, though each is complete",
                Advice("pass {quoting=none} to keep them apart, or {quoting=double} to join them"),
            )

    def _wrong_width(self, row: Row) -> InputError:
        width = self._layout.width
        if not self._layout.lines_up and width > 1:
            advice = _misfit(self._layout)
        elif self._separator == b" ":
            advice = Advice(
                "between spaces, a value that is empty or holds a space must be in quotes; "
                "pass {ragged=True} only if the wanted columns come before any such value"
            )
        elif len(row.cells) < width:
            advice = Advice(
                "pass {ragged=True} to take absent fields as empty, "
                "or {skip_footer=N} if the last N lines are not data"
            )
        elif width == 1:
            advice = Advice(
                "if each line is one value, name another delimiter, as in {delimiter=tab}"
            )
        else:
            advice = Advice(
                "a value that holds the delimiter must be in quotes, "
                "or pass {ragged=True} to ignore extra fields"
            )
        found = counted(len(row.cells), "field")
        return InputError(Place(self._file, row.first), f"{found} instead of {width}", advice)


def _essence(cells: list[bytes]) -> list[bytes]:
    """The cells without padding, and without empty ones at the end."""
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped
