"""One pass over the data files, into a sketch or a recount."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa

import levysketch as ls

from ..console import Console
from ..errors import CommandError
from ..options import ReadOptions
from ..source import Source
from .formats import read_batches
from .keys import KeyReader
from .skipped import Skipped
from .total_row import without_total_row
from .updates import Updates
from .weights import WeightReader


def feed(
    target: ls.Sketch | ls.Recount,
    sources: Sequence[Source],
    options: ReadOptions,
    console: Console,
    *,
    again: bool = False,
) -> None:
    """Updates `target` with every row. If the files are read `again`, notes are not repeated."""
    note: Callable[[str], None] = (lambda _: None) if again else console.note
    keys, skipped = KeyReader(options, note), Skipped(options, note)
    for path, times in Counter(os.path.realpath(source.name) for source in sources).items():
        if times > 1:
            note(f"{path} is named {times} times, and its rows count each time")
    sizes = [source.size for source in sources if source.size is not None]
    total = sum(sizes) if len(sizes) == len(sources) else None
    done = 0
    with console.progress("second pass" if again else "reading", total) as advance:
        for source in sources:
            parts = _updates(source, options, keys, note)
            for part in without_total_row(parts, note) if options.skip_footer is None else parts:
                part.apply(target)
                skipped.count(part)
                advance(done + source.position)
            done += source.position
            keys.finish_file(source.name)
            skipped.finish_file(source)
    keys.finish_run()
    if not again and (warning := skipped.why_nothing_is_left()):
        console.warning(warning)


def _updates(
    source: Source, options: ReadOptions, keys: KeyReader, note: Callable[[str], None]
) -> Iterator[Updates]:
    weights = WeightReader(options, note)
    for batch in read_batches(source, options, note):
        columns = [batch.columns[name] for name in options.key_columns]
        try:
            converted = [keys.convert(column) for column in columns]
            amounts = None
            if options.weight is not None:
                amounts = weights.convert(batch.columns[options.weight], batch.delimiter)
        except pa.ArrowException as error:
            raise CommandError(f"{source.name}: {error}") from error
        yield Updates(converted, amounts, batch, columns[0])
