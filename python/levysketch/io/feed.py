"""One pass over the data files, into a sketch or a recount."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any, Protocol

import pyarrow as pa

from levysketch.accumulator import Accumulator
from levysketch.errors import (
    Advice,
    InputError,
    Note,
    Part,
    Place,
    UsageError,
)

from .formats import TYPED_FORMATS, format_of, read_batches
from .options import ReadOptions
from .rows import kept_columns
from .skipped import Skipped
from .source import Source
from .total_row import without_total_row
from .updates import Updates
from .values.keys import KeyReader
from .values.times import TimeReader
from .values.weights import WeightReader


class Reporter(Protocol):
    """Where notes, warnings and progress go."""

    def note(self, *parts: Part) -> None: ...

    def warning(self, *parts: Part) -> None: ...

    def progress(
        self, label: str, total: int | None
    ) -> AbstractContextManager[Callable[[int], None]]: ...


def feed(
    target: Accumulator[Any],
    sources: Sequence[Source],
    options: ReadOptions,
    reporter: Reporter,
    *,
    again: bool = False,
) -> None:
    """Updates `target` with every row. If the files are read `again`, notes are not repeated."""
    note: Note = (lambda *parts: None) if again else reporter.note
    converter, skipped = _Converter(sources, options, note), Skipped(options, note)
    for path, times in Counter(os.path.realpath(source.name) for source in sources).items():
        if times > 1:
            note(f"{path} is named {times} times, and its rows count each time")
    sizes = [source.size for source in sources if source.size is not None]
    total = sum(sizes) if len(sizes) == len(sources) else None
    done = 0
    with reporter.progress("second pass" if again else "reading", total) as advance:
        for source in sources:
            parts = converter.updates(source)
            for part in without_total_row(parts, note) if options.skip_footer is None else parts:
                part.apply(target)
                skipped.count(part)
                advance(done + source.position)
            done += source.position
            skipped.finish_file(source)
    converter.finish_run()
    if not again and (warning := skipped.why_nothing_is_left()):
        reporter.warning(*warning)


class _Converter:
    """Turns the raw columns of a run's files into updates."""

    def __init__(self, sources: Sequence[Source], options: ReadOptions, note: Note) -> None:
        self._options = options
        self._note = note
        self._keys = KeyReader(options, note)
        self._groups = KeyReader(replace(options, key_type="text"), note, groups=True)
        self._times = TimeReader(options, note)
        self._rows_as_text = options.rows and _rows_need_text(sources, options)

    def updates(self, source: Source) -> Iterator[Updates]:
        options = self._options
        weights = WeightReader(options, self._note)
        for batch in read_batches(source, options, self._note):
            columns = batch.columns
            try:
                yield Updates(
                    batch,
                    columns[options.key_columns[0]],
                    [self._keys.convert(columns[name]) for name in options.key_columns],
                    None
                    if options.weight is None
                    else weights.convert(columns[options.weight], batch.delimiter),
                    None if options.time is None else self._times.convert(columns[options.time]),
                    [self._groups.convert(columns[name]) for name in options.by],
                    kept_columns(batch.whole, as_text=self._rows_as_text),
                )
            except pa.ArrowException as error:
                raise InputError(Place(source.name), f"{error}") from error
        self._keys.finish_file(source.name)
        self._groups.finish_file(source.name)

    def finish_run(self) -> None:
        self._keys.finish_run()


def _rows_need_text(sources: Sequence[Source], options: ReadOptions) -> bool:
    """Whether any of the files is text, in which every kept value is a string."""
    formats = {format_of(source, options) for source in sources if source.head}
    if "jsonl" in formats and len(formats) > 1:
        raise UsageError(
            "rows of JSON cannot be kept with rows of other formats",
            Advice("leave out {rows=True}"),
        )
    return not formats <= set(TYPED_FORMATS)
