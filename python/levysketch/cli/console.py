"""Standard error: notes, the error line and the progress bar."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from levysketch.errors import Part

from .escape import visible
from .flags import with_flags

#: Seconds of work before the bar appears, and between redraws.
BAR_DELAY = 0.5
BAR_INTERVAL = 0.1

_BAR_CELLS = 24


class Console:
    """Writes one-line messages, and keeps a progress bar out of their way."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self._bar_width = 0
        self._noted: set[str] = set()

    def note(self, *parts: Part) -> None:
        """Tells the user something that does not stop the command, once."""
        message = with_flags(parts)
        if not self._quiet and message not in self._noted:
            self._noted.add(message)
            self._line(f"note: {message}")

    def warning(self, *parts: Part) -> None:
        """Tells even a user who asked for quiet that the result is unlikely to be of use."""
        self._line(f"warning: {with_flags(parts)}")

    def error(self, *parts: Part) -> None:
        """Tells the user why the command stopped."""
        self._line(f"error: {with_flags(parts)}")

    @contextmanager
    def progress(self, label: str, total: int | None) -> Iterator[Callable[[int], None]]:
        """Gives a function to call with the bytes done so far, of `total` if that is known."""
        shown = not self._quiet and sys.stderr is not None and sys.stderr.isatty()
        start = time.monotonic()
        due = start + BAR_DELAY

        def advance(done: int) -> None:
            nonlocal due
            if shown and (now := time.monotonic()) >= due:
                due = now + BAR_INTERVAL
                self._draw(_bar(label, done, total, now - start))

        try:
            yield advance
        finally:
            self._erase()

    def _line(self, text: str) -> None:
        self._erase()
        _write(f"levysketch: {visible(text)}\n")

    def _draw(self, text: str) -> None:
        text = text[: _terminal_width() - 1]
        _write("\r" + text.ljust(self._bar_width))
        self._bar_width = max(self._bar_width, len(text))

    def _erase(self) -> None:
        if self._bar_width:
            _write("\r" + " " * self._bar_width + "\r")
            self._bar_width = 0


def _bar(label: str, done: int, total: int | None, seconds: float) -> str:
    rate = f"{done / 1e6 / max(seconds, 1e-3):.0f} MB/s"
    if not total or not done:
        return f"{label} {done / 1e6:.0f} MB  {rate}"
    share = min(done / total, 1.0)
    cells = ("#" * int(share * _BAR_CELLS)).ljust(_BAR_CELLS, "-")
    minutes, rest = divmod(round(seconds * (1 - share) / share), 60)
    return f"{label} [{cells}] {share:4.0%}  {rate}  {minutes}:{rest:02} left"


def _terminal_width() -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    return 80


def _write(text: str) -> None:
    if sys.stderr is not None:
        sys.stderr.write(text)
        sys.stderr.flush()
