"""CSV, TSV and their kin."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import pyarrow as pa

from levysketch import _core
from levysketch.errors import InputError, Place, counted

from ..arrays import text_memory
from ..bad_lines import Verdict
from ..batch import Batch, Column, Request
from ..parallel import map_ahead
from . import directives
from .blocks import ROW_LIMIT, Block, from_row, peek, read_blocks, without_bad_lines
from .delimited_errors import bad_quote, bad_row, misfit
from .delimiters import HEAD_ROWS
from .layout import Layout, declared_layout, detect_layout, is_log
from .original_lines import OriginalLines
from .records import Records


def read_delimited(request: Request, usual: str) -> Iterator[Batch]:
    """The wanted columns, as bytes. `usual` is the delimiter to prefer."""
    options = request.options
    start = options.first_row if options.no_header else options.header_row
    head, blocks = peek(from_row(read_blocks(request), start), _has_enough_rows)
    if head is None:
        return
    if is_log(head, usual, request):
        request.source.declares_fields = True
        for fields, section in directives.sections(blocks):
            head, section = peek(section, lambda _: True)
            if head is not None:
                yield from _Reader(declared_layout(fields, head, request), request).read(section)
    elif layout := detect_layout(head, usual, request):
        request.source.top_lines = layout.first_row - 1
        yield from _Reader(layout, request).read(blocks)
    elif any(block.data.strip(b' \t\r\n,;|"') for block in blocks if block is not head):
        raise InputError(Place(request.file), f"the first {head.lines} rows are blank; remove them")


def _has_enough_rows(head: Block) -> bool:
    return head.lines > 2 * HEAD_ROWS  # Every other line may be blank.


class _Reader:
    """Turns the blocks of one table into batches."""

    def __init__(self, layout: Layout, request: Request) -> None:
        options = request.options
        self._layout = layout
        self._request = request
        self._file = request.file
        self._tokenizer = _core.CsvTokenizer(
            layout.dialect.delimiter,
            layout.dialect.quoting,
            width=layout.width,
            header=layout.header,
            ragged=options.ragged or layout.is_ragged,
            keeps_spaces=options.exact_keys or options.key_type == "bytes",
        )

    def read(self, blocks: Iterable[Block]) -> Iterator[Batch]:
        layout, file, note = self._layout, self._file, self._request.note
        if self._request.options.ragged and not layout.lines_up:
            note(Place(file), misfit(layout, "took the names from the left, though "))
        self._request.source.header = layout.names
        kept: list[str] = []
        repeats, widest, reordered = 0, 0, None
        blocks = from_row(blocks, layout.first_row)
        originals = OriginalLines(file) if self._request.options.as_lines else None
        if originals and layout.prepare is not bytes:
            blocks = map(originals.remember, blocks)
        for records, survey in self._tokenize_all(blocks):
            repeats, widest = repeats + survey.repeats, max(widest, survey.widest)
            if reordered is None and survey.reordered is not None:
                reordered = records.block.row + survey.reordered
            if len(records) and originals:
                yield originals.as_rows(self._batch(records, []), records)
            elif len(records):
                if self._request.options.rows:
                    kept = kept or _kept_names(layout.names, widest)
                yield self._batch(records, kept)
        if repeats:
            note(Place(file), f"skipped {counted(repeats, 'repeat')} of the header")
        if reordered:
            note(
                Place(file, reordered),
                "took this as data, though it has the names "
                "of the header; if files with other columns were joined, name them separately",
            )
        if kept and widest > len(kept):
            note(Place(file, column=kept[-1]), "a longer row keeps its extra fields in this column")

    def _tokenize_all(self, blocks: Iterable[Block]) -> Iterator[tuple[Records, _core.CsvSurvey]]:
        """The rows of each block. A row whose quotes span two blocks comes with the second."""
        source, skips = self._request.source, self._request.options.skip_bad
        prepared = (replace(block, data=self._layout.prepare(block.data)) for block in blocks)
        rest = None
        for records, survey in map_ahead(self._tokenize, prepared):
            if rest is not None:
                # The threads assume that a block starts with a row, and this one does not.
                records, survey = self._tokenize(records.block.after(rest))
            if records.fault and skips:
                records, survey = self._tokenize_good_lines(records.block, at_end=False)
            block, fault, rest = records.block, records.fault, None
            if fault and fault.kind in ("Width", "JoinedLines"):
                raise bad_row(fault, block, self._layout, self._file)
            yield records, survey
            if fault:
                rest = block.cut(survey.end)[1]
                if fault.kind != "OpenQuote" or len(rest.data) > ROW_LIMIT:
                    raise bad_quote(fault, block, self._file, at_end=False)
        if rest is None or fault is None:
            return
        if skips:
            yield self._tokenize_good_lines(rest, at_end=True)
        elif source.is_interval:
            source.unfinished_lines = rest.lines
        else:
            raise bad_quote(fault, block, self._file, at_end=True)

    def _tokenize_good_lines(
        self, block: Block, *, at_end: bool
    ) -> tuple[Records, _core.CsvSurvey]:
        """Skips each line on which a faulty row starts. `at_end` says that no block follows."""

        def judge(lines: bytes, ends_block: bool) -> Verdict:
            tokens, survey = self._tokenizer.tokenize(lines, [])
            may_close = not (at_end and ends_block) and len(lines) - survey.end <= ROW_LIMIT
            fault = tokens.fault
            is_bad = fault is not None and not (fault.kind == "OpenQuote" and may_close)
            return Verdict(_core.count_lines(lines[: survey.end]), is_bad)

        return self._tokenize(without_bad_lines(block, judge, self._request))

    def _tokenize(self, block: Block) -> tuple[Records, _core.CsvSurvey]:
        tokens, survey = self._tokenizer.tokenize(block.data, [*self._layout.positions.values()])
        return Records(block, tokens), survey

    def _batch(self, records: Records, kept: list[str]) -> Batch:
        def parse(texts: pa.Array) -> list[pa.Array]:
            fields = self._tokenizer.whole_rows(text_memory(texts)[0].tobytes(), len(kept))
            return [pa.array(field) for field in fields]

        layout = self._layout
        columns: dict[str | None, Column] = {
            name: Column(self._file, layout.names[at], field, records.row, missing=layout.missing)
            for (name, at), field in zip(layout.positions.items(), records.fields, strict=True)
        }
        last = layout.dialect.first_rows(Block(records.text(len(records) - 1), 1, 1), 1)
        label = next((cell.strip() for row in last for cell in row.cells if cell.strip()), b"")
        batch = Batch(
            len(records),
            records.row,
            columns,
            delimiter=layout.dialect.delimiter,
            last_label=label.decode(errors="replace"),
        )
        return records.with_rows(batch, kept, parse, self._file) if kept else batch


def _kept_names(names: list[str], widest: int) -> list[str]:
    """The names, less the empty ones at the end that come only of a delimiter after each row."""
    named = max((at + 1 for at, name in enumerate(names) if name), default=1)
    return names[: max(named, widest)]
