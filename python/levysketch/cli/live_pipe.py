"""The lines of a pipe, as they come, until a deadline, the end of the pipe or a signal."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from queue import Empty, Queue

from levysketch.io.text.blocks import ROW_LIMIT

_READ_BYTES = 1 << 20
# When so many reads wait, the pipe fills and its writer waits too. So nothing is lost, and nothing
# piles up, while the output is blocked.
_READS_AHEAD = 16
# Seconds between looks at whether a signal has come.
_POLL = 0.05
# After a signal, what is already in the pipe is taken, but for no longer than this many seconds.
_LONGEST_DRAIN = 0.5


class LivePipe:
    """Reads on a thread of its own, since not every system can wait for a pipe with a timeout."""

    def __init__(self, path: str) -> None:
        #: Whether no more lines will be given, and the signal that is the reason, if one is.
        self.has_ended = False
        self.signal: int | None = None
        #: The start of a line whose end has not come.
        self.partial = bytearray()
        self._reads: Queue[bytes | OSError] = Queue(_READS_AHEAD)
        threading.Thread(target=self._read_all, args=[path], daemon=True).start()

    @contextmanager
    def ending_on_signals(self) -> Iterator[None]:
        """Makes SIGINT and SIGTERM end the input. A second signal acts as it usually does."""
        usual = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}

        def restore() -> None:
            for number, handler in usual.items():
                signal.signal(number, handler)

        def end(number: int, _: object) -> None:
            self.signal = number
            restore()

        for number in usual:
            signal.signal(number, end)
        try:
            yield
        finally:
            restore()

    def read_until(self, deadline: float, take: Callable[[bytes], None]) -> None:
        """Gives whole lines to `take`, until `time.monotonic()` reaches the deadline."""
        while not self.has_ended and not self.signal and (left := deadline - time.monotonic()) > 0:
            self._read(min(left, _POLL), take)
        if self.signal:
            deadline = time.monotonic() + _LONGEST_DRAIN
            while not self.has_ended and time.monotonic() < deadline and self._read(_POLL, take):
                pass
            self.has_ended = True
        elif self.has_ended and self.partial:  # As in a file, the last line needs no end.
            take(bytes(self.partial) + b"\n")
            self.partial.clear()

    def _read(self, timeout: float, take: Callable[[bytes], None]) -> bool:
        """Whether anything came in time."""
        try:
            data = self._reads.get(timeout=timeout)
        except Empty:
            return False
        if isinstance(data, OSError):
            raise data
        self.has_ended = not data
        end = data.rfind(b"\n") + 1
        if len(self.partial) > ROW_LIMIT:  # The reader of files will refuse it.
            end = len(data)
        if end:
            take(bytes(self.partial) + data[:end])
            self.partial.clear()
        self.partial += data[end:]
        return True

    def _read_all(self, path: str) -> None:
        try:
            # A buffered stream would wait to fill its buffer, and hold a lock as Python exits.
            file = sys.stdin.fileno() if path == "-" else path
            with open(file, "rb", buffering=0, closefd=path != "-") as pipe:
                while data := pipe.read(_READ_BYTES):
                    self._reads.put(data)
            self._reads.put(b"")
        except OSError as error:
            self._reads.put(error)
