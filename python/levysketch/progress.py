"""Progress bars, for a terminal or a notebook."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, TypeAlias

#: Takes how much has been done so far.
Advance: TypeAlias = Callable[[int], None]
Unit: TypeAlias = Literal["bytes", "rows"]

_IN_MEGABYTES = "{desc} {percentage:3.0f}% |{bar}| {rate_noinv_fmt}, {remaining} left"
_IN_MEGABYTES_NO_TOTAL = "{desc} {n:.0f} MB, {rate_noinv_fmt}"


@contextmanager
def progress_bar(label: str, total: int | None, unit: Unit, **settings: Any) -> Iterator[Advance]:
    """Shows a bar, or a count if the `total` is unknown. `settings` are tqdm's."""
    from tqdm.auto import tqdm  # Slow to load.

    scale = 1e6 if unit == "bytes" else 1
    if unit == "bytes":
        settings.update(unit=" MB", bar_format=_IN_MEGABYTES if total else _IN_MEGABYTES_NO_TOTAL)
    else:
        settings.update(unit=" rows", unit_scale=True)
    with suppress(AttributeError, OSError, ValueError):
        if not all(os.get_terminal_size(sys.stderr.fileno())):  # tqdm would show nothing.
            settings.update(ncols=80, nrows=24)
    with tqdm(desc=label, total=total / scale if total else None, miniters=0, **settings) as bar:

        def advance(done: int) -> None:
            bar.update(min(done, total or done) / scale - bar.n)

        yield advance
        if total:
            advance(total)
