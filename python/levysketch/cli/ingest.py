"""The way into `reading`, which is imported late so that work on sketches needs no pyarrow."""

from argparse import Namespace
from collections.abc import Sequence

import levysketch as ls

from .arguments import read_options
from .console import Console
from .extra import require_pyarrow
from .source import Source


def read_into(
    target: ls.Sketch | ls.Recount,
    sources: Sequence[Source],
    args: Namespace,
    console: Console,
    *,
    again: bool = False,
) -> None:
    """Updates `target` with the rows of data files, which `again` says were read before."""
    options = read_options(args)
    require_pyarrow()
    from .reading.feed import feed

    feed(target, sources, options, console, again=again)
