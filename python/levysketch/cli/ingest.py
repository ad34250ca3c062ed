"""Data files as the command line reads them: from its own sources, with notes on its console."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from typing import Any

import levysketch as ls
from levysketch.accumulator import Accumulator
from levysketch.errors import Part
from levysketch.io.extra import require_pyarrow
from levysketch.io.options import ReadOptions
from levysketch.io.scan import Scan
from levysketch.io.source import Source
from levysketch.progress import Advance
from levysketch.tables import Frame, Selection
from levysketch.tables.base import Kept, inputs_of
from levysketch.tables.files import Files

from .arguments import read_options
from .console import Console
from .output import Record


class Inputs(Files):
    """The table of a command's data files. Its flags alone say which columns are read."""

    def __init__(self, sources: Sequence[Source], options: ReadOptions, console: Console) -> None:
        require_pyarrow()
        super().__init__(Scan((), options))
        self._sources, self._console = sources, console
        #: The arguments `key` and `by` of a call on this table. Several columns make tuples.
        self.key = None if options.keyless else _names(options.key) or "line"
        self.by = _names(options.by)

    def sources(self, cleanup: ExitStack) -> Sequence[Source]:
        return self._sources

    def options(self, selection: Selection) -> ReadOptions:
        return replace(self.data.options, rows=selection.rows)

    def finished(self, rows: Frame, columns: Kept) -> Frame:
        return rows  # Records of JSON stay text, so that the output has their exact values.

    def note(self, *parts: Part) -> None:
        self._console.note(*parts)

    def warning(self, *parts: Part) -> None:
        self._console.warning(*parts)

    def progress(self, label: str, total: int | None) -> AbstractContextManager[Advance]:
        return self._console.progress(label, total)


def _names(columns: Sequence[str]) -> list[str] | str | None:
    return list(columns) if len(columns) > 1 else next(iter(columns), None)


def sketch_of(
    sources: Sequence[Source],
    args: Namespace,
    console: Console,
    g: ls.WeightFunction | None,
    k: int,
    *,
    replace: bool,
) -> ls.Sampler | ls.UniversalSampler | ls.GroupedSampler:
    """The sketch of data files that the flags describe: for `g` alone, or else for any G."""
    how = {"replace": replace, "rows": args.rows, "seed": args.seed, "hash_seed": args.hash_seed}
    one = ls.Sampler(g, k, **how) if g else ls.UniversalSampler(k, half_life=args.half_life, **how)
    sketch = ls.GroupedSampler(one) if args.by else one
    read_into(sketch, sources, args, console)
    return sketch


def read_into(
    target: Accumulator[Any],
    sources: Sequence[Source],
    args: Namespace,
    console: Console,
    *,
    again: bool = False,
) -> None:
    """Updates `target` with the rows of data files, which `again` says were read before."""
    feed(
        target,
        sources,
        read_options(args, rows=getattr(target, "rows", False)),
        console,
        again=again,
    )


def feed(
    target: Accumulator[Any],
    sources: Sequence[Source],
    options: ReadOptions,
    console: Console,
    *,
    again: bool = False,
) -> None:
    """As `read_into`, given the options."""
    table = Inputs(sources, options, console)
    selection = Selection(table.key, by=table.by, rows=options.rows)
    # Rows without a key are told apart by their numbers, which must go on across intervals.
    first = sum(source.rows_before for source in sources)
    with table.reading("second pass" if again else "reading", progress=True):
        target._update_inputs(inputs_of(table.chunks(selection), selection, first), None, "skip")


def kept_rows(sample: ls.Sample | ls.GroupedSample) -> Any:
    """A sample's rows as a pyarrow table, in which records of JSON are still text."""
    require_pyarrow()
    return (sample if isinstance(sample, ls.Sample) else sample._draws)._rows_as_kept()


def row_records(sample: Any) -> tuple[list[str], list[Record]]:
    """The names of the columns of a sample's rows, and the rows."""
    rows = kept_rows(sample)
    from .records import as_records

    return as_records(rows)
