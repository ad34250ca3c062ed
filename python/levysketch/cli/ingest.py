"""The way into the readers, which are imported late so that work on sketches needs no pyarrow."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import levysketch as ls
from levysketch.accumulator import Accumulator
from levysketch.io.extra import require_pyarrow
from levysketch.io.source import Source

from .arguments import read_options
from .console import Console
from .output import Record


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
    options = read_options(args, rows=getattr(target, "rows", False))
    require_pyarrow()
    from levysketch.io.feed import feed

    feed(target, sources, options, console, again=again)


def row_records(sample: Any) -> tuple[list[str], list[Record]]:
    """The names of the columns of a sample's rows, and the rows."""
    require_pyarrow()
    from .records import as_records

    return as_records(sample.rows)
