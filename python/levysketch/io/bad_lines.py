"""The option `skip_bad`: finding the lines that cannot be parsed, and counting them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from levysketch.errors import Advice, Note, Place, counted

SKIP_ADVICE = Advice("{skip_bad=True} skips such lines")

# A parser stops at its first fault. After one it gets this many lines at a time, so that a block
# with many bad lines is not copied whole for each.
_LINES_AT_A_TIME = 64


class Verdict(NamedTuple):
    """What a parser makes of some lines."""

    #: How many of them, from the first on, it has read.
    good: int
    #: Whether the line after those is bad. If not, any further lines are an unfinished record.
    is_bad: bool


def find_bad(count: int, judge: Callable[[int, int], Verdict]) -> list[int]:
    """The indices of the bad lines among `count`. `judge` gets a start and a stop."""
    bad: list[int] = []
    start, length = 0, count
    while start < count:
        stop = min(start + length, count)
        verdict = judge(start, stop)
        start += verdict.good
        if verdict.is_bad:
            bad.append(start)
            start, length = start + 1, _LINES_AT_A_TIME
        elif stop == count:
            break
        else:
            length *= 2
    return bad


class BadLines:
    """The lines of one file that were skipped. Any thread may add to them."""

    def __init__(self) -> None:
        self._first_rows: list[int] = []
        self._counts: list[int] = []

    def add(self, indices: Sequence[int], row: Callable[[int], int]) -> None:
        """Counts the lines at some ascending `indices`, of which `row` gives the numbers."""
        if indices:
            self._first_rows.append(row(indices[0]))
            self._counts.append(len(indices))

    def report(self, file: str, note: Note) -> None:
        """Says how many there were, and where the first one is."""
        if count := sum(self._counts):
            which = ", the first of them here" if count > 1 else ""
            where = Place(file, min(self._first_rows))
            note(where, f"skipped {counted(count, 'bad line')}{which}")
