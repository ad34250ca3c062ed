"""One pass over some data files, as batches of updates."""

import os
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from levysketch.errors import Advice, InputError, Note, Place, UsageError

from .bad_lines import BadLines
from .batch import Batch, parsable_rows
from .formats import TYPED_FORMATS, format_of, read_batches
from .options import ReadOptions
from .parallel import thread_count
from .rows import RowPicker
from .skipped import Skipped
from .source import Source
from .text.encoding import head_text
from .total_row import without_total_row
from .updates import Updates
from .values.keys import KeyReader
from .values.times import TimeReader, with_zone_column
from .values.weights import WeightReader


class Reader:
    """Turns the raw columns of files into updates. `warning` is for a result that is of no use."""

    def __init__(
        self, sources: Sequence[Source], options: ReadOptions, note: Note, warning: Note
    ) -> None:
        formats = {format_of(source, options) for source in sources if source.head}
        if options.rows and not options.as_lines and "jsonl" in formats and len(formats) > 1:
            raise UsageError(
                "rows of JSON cannot be kept with rows of other formats",
                Advice("leave out {rows=True}", in_python="convert the files to one format"),
            )
        has_text = not formats <= set(TYPED_FORMATS)
        if has_text:  # The ID 7 must be one key, whether it is in CSV or in Parquet.
            options = replace(options, keep_types=False, keep_row_types=False)
        self._sources, self._options = sources, options
        self._note, self._warning = note, warning
        self._keys = KeyReader(options, note)
        self._groups = KeyReader(replace(options, key_type=None), note, groups=True)
        self._times = TimeReader(options, note)
        self._rows = RowPicker(options.kept, as_text=has_text)
        #: How many bytes of the files lie before the end of the latest batch.
        self.position = 0

    def updates(self) -> Generator[Updates, None, None]:
        """Every row, in order."""
        sources, options, note = self._sources, self._options, self._note
        for path, times in Counter(os.path.realpath(source.name) for source in sources).items():
            if times > 1:
                note(f"{path} is named {times} times, and its rows count each time")
        skipped, done = Skipped(options, note), 0
        for number, source in enumerate(sources):
            for upcoming in sources[number : number + thread_count()]:
                upcoming.read_ahead()
            parts = self._converted(source)
            for part in without_total_row(parts, note) if options.skip_footer is None else parts:
                self.position = done + source.position
                yield part
                skipped.count(part)
            done += source.position
            skipped.finish_file(source)
        self._keys.finish_run()
        if not any(source.is_interval for source in sources):  # A later one may have the field.
            self._rows.finish_run()
        if cause := skipped.why_nothing_is_left():
            self._warning(*cause)

    def _converted(self, source: Source) -> Iterator[Updates]:
        options = self._options
        options = with_zone_column(options, head_text(source.head, options.encoding))
        times = [] if options.time is None else [options.time, *options.more_times]
        weights = WeightReader(options, self._note)
        bad_lines = BadLines()
        for batch in read_batches(source, options, self._note, bad_lines):
            if options.skip_bad:
                batch = self._without_bad_values(batch, weights, times, bad_lines)
            if options.skip_bad and not batch.size:
                continue
            columns = batch.columns
            try:
                yield Updates(
                    source.name,
                    batch,
                    options,
                    [self._keys.convert(columns[name]) for name in options.key_columns],
                    None
                    if options.weight is None
                    else weights.convert(columns[options.weight], batch.delimiter),
                    self._times.convert([columns[name] for name in times]) if times else None,
                    [self._groups.convert(columns[name]) for name in options.by],
                    self._rows.of(batch, source) if options.rows else None,
                )
            except pa.ArrowException as error:
                raise InputError(Place(source.name), str(error)) from error
        bad_lines.report(source.name, self._note)
        self._keys.finish_file(source.name)
        self._groups.finish_file(source.name)

    def _without_bad_values(
        self, batch: Batch, weights: WeightReader, times: list[str], bad_lines: BadLines
    ) -> Batch:
        """The rows whose integer keys, weight and time can be parsed."""
        options, delimiter = self._options, batch.delimiter
        if options.key_type == "int":
            keys = KeyReader(options, self._note)  # It has its own count of trimmed keys.
            for name in options.key_columns:
                batch = parsable_rows(batch, [name], lambda one: keys.convert(*one), bad_lines)
        if options.weight is not None:
            batch = parsable_rows(
                batch, [options.weight], lambda one: weights.convert(one[0], delimiter), bad_lines
            )
        if times:
            batch = parsable_rows(batch, times, self._times.convert, bad_lines)
        return batch
