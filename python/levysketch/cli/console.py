"""Standard error: notes, the error line and the progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from levysketch.errors import Part
from levysketch.progress import Advance, progress_bar

from .escape import visible
from .flags import with_flags

#: Seconds of work before the bar appears, and between redraws.
BAR_DELAY = 0.5
BAR_INTERVAL = 0.1
# A command that never ends must not remember every message.
_MOST_REMEMBERED = 1000


class Console:
    """Writes one-line messages, each only once, and keeps a progress bar out of their way."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self._has_bar = False
        self._written: set[str] = set()

    def note(self, *parts: Part) -> None:
        """Tells the user something that does not stop the command."""
        if not self._quiet:
            self._line(f"note: {with_flags(parts)}")

    def warning(self, *parts: Part) -> None:
        """Tells even a user who asked for quiet that the result is unlikely to be of use."""
        self._line(f"warning: {with_flags(parts)}")

    def error(self, *parts: Part) -> None:
        """Tells the user why the command stopped."""
        self._line(f"error: {with_flags(parts)}")

    @contextmanager
    def progress(self, label: str, total: int | None) -> Iterator[Advance]:
        """Gives a function to call with the bytes done so far, of `total` if that is known."""
        if self._quiet or sys.stderr is None or not sys.stderr.isatty():
            yield lambda _: None
            return
        timing = {"delay": BAR_DELAY, "mininterval": BAR_INTERVAL}
        with progress_bar(label, total, "bytes", leave=False, **timing) as advance:
            self._has_bar = True
            try:
                yield advance
            finally:
                self._has_bar = False

    def _line(self, text: str) -> None:
        if sys.stderr is not None and text not in self._written:
            if len(self._written) == _MOST_REMEMBERED:
                self._written.clear()
            self._written.add(text)
            # The bar's line is erased, and the bar comes back with its next step.
            sys.stderr.write("\r\x1b[K" * self._has_bar + f"levysketch: {visible(text)}\n")
            sys.stderr.flush()
