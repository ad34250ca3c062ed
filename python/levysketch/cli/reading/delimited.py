"""CSV, TSV and their kin."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from ..errors import CommandError, counted, place
from ..options import ReadOptions
from ..source import Source
from .arrays import is_any_of, reader_of, text_memory, whole
from .batch import Batch, Column
from .header import HEAD_ROWS, Layout, detect_layout
from .parallel import map_ahead
from .quoting import Row
from .text import Block, from_row, peek, read_blocks

_TAIL_BYTES = 1 << 16


def read_delimited(
    source: Source, usual: str, options: ReadOptions, note: Callable[[str], None]
) -> Iterator[Batch]:
    """The wanted columns, as bytes. `usual` is the delimiter to prefer."""
    start = options.first_row if options.no_header else options.header_row
    blocks = from_row(read_blocks(source, options), start)
    head, blocks = peek(blocks, lambda block: block.lines > 2 * HEAD_ROWS)
    layout = detect_layout(head, source.name, usual, options, note) if head else None
    if layout is None:
        return
    parser = _Parser(source.name, layout, options)
    rows = layout.dialect.whole_rows(from_row(blocks, layout.first_row), source.name)
    repeats = 0
    for batch, headers in map_ahead(lambda part: parser.parse(*part), rows):
        repeats += headers
        yield batch
    if repeats:
        note(f"{source.name}: skipped {counted(repeats, 'repeat')} of the header")


class _Parser:
    """Turns a block of whole rows into columns."""

    def __init__(self, file: str, layout: Layout, options: ReadOptions) -> None:
        self._file = file
        self._layout = layout
        self._ragged = options.ragged
        self._separator = layout.dialect.delimiter.encode()
        self._header = _essence(layout.header)
        # Many TSV files know no quoting, so there a quote that spans rows is in doubt.
        self._doubts_quotes = self._separator == b"\t" and options.quoting is None
        self._fields = [str(position) for position in layout.positions]
        self._parse_options = pyarrow.csv.ParseOptions(
            delimiter=layout.dialect.delimiter,
            quote_char='"' if layout.dialect.quoted else False,
            newlines_in_values=True,
        )
        self._convert_options = pyarrow.csv.ConvertOptions(
            include_columns=sorted(set(self._fields)),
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
        names = self._layout.names
        columns = [Column(self._file, *pair, row) for pair in zip(names, arrays, strict=True)]
        return Batch(columns, self._layout.dialect.delimiter, self._last_label(block)), headers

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
        if len(self._header) < 2:
            return False
        name = self._layout.header[self._layout.positions[-1]]
        if not name or not (text_memory(arrays[-1])[0] == max(name)).any():
            return False
        if not is_any_of(arrays[-1], (name.decode(errors="surrogateescape"),)).true_count:
            return False
        line = self._separator.join(self._layout.header).replace(b'"', b"")
        return line in block.data.replace(b'"', b"")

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
            if len(row.cells) != self._layout.width and not self._ragged:
                raise self._wrong_width(row)
            if self._doubts_quotes and row.last > row.first:
                self._check_span(row)
            numbers.append(row.first)
            for column, position in zip(values, self._layout.positions, strict=True):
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
            raise CommandError(
                f"{place(self._file, row.first)}: quotes join rows {row.first} to {row.last}, "
                "though each is complete; pass --quoting none to keep them apart, "
                "or --quoting double to join them"
            )

    def _wrong_width(self, row: Row) -> CommandError:
        width = self._layout.width
        if len(row.cells) < width:
            advice = (
                "pass --ragged to take absent fields as empty, "
                "or --skip-footer N if the last N lines are not data"
            )
        elif width == 1:
            advice = "if each line is one value, name another delimiter, as in --delimiter tab"
        else:
            advice = (
                "a value that holds the delimiter must be in quotes, "
                "or pass --ragged to ignore extra fields"
            )
        found = counted(len(row.cells), "field")
        return CommandError(f"{place(self._file, row.first)}: {found} instead of {width}; {advice}")


def _essence(cells: list[bytes]) -> list[bytes]:
    """The cells without padding, and without empty ones at the end."""
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped
