"""Work that other threads do ahead of its use, with the results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import Generic, TypeVar

from levysketch.errors import InputError

from .extra import require_pyarrow

T = TypeVar("T")
U = TypeVar("U")

# One thread reads the file and updates the sketch, and it cannot keep more parsers busy.
_MOST_THREADS = 8
# A thread that reads ahead hands its items over in lots of this size, and is at most so many ahead.
_LOT_BYTES = 2 << 20
_LOTS_AHEAD = 12


def thread_count() -> int:
    """How many threads parse or decode. `pyarrow.set_cpu_count` and `OMP_NUM_THREADS` lower it."""
    return min(int(require_pyarrow().cpu_count()), _MOST_THREADS)


def map_ahead(function: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """Like `map`, with a bounded number of calls under way. Errors come in the order of items."""
    threads = thread_count()
    pending: deque[Future[U]] = deque()
    remaining = iter(items)
    with ThreadPoolExecutor(threads) as pool:
        while True:
            try:
                pending.append(pool.submit(function, next(remaining)))
            except StopIteration:
                break
            except InputError:
                yield from (future.result() for future in pending)
                raise
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


class ReadAhead(Generic[T]):
    """Iterates on a thread of its own, from now on. `size` gives the bytes that an item holds."""

    def __init__(self, items: Iterable[T], size: Callable[[T], int]) -> None:
        self._items, self._size = iter(items), size
        self._error: Exception | None = None
        self._thread = ThreadPoolExecutor(1)
        self._lots = deque(self._thread.submit(self._next_lot) for _ in range(_LOTS_AHEAD))

    def __iter__(self) -> Iterator[T]:
        while lot := self._lots.popleft().result():
            self._lots.append(self._thread.submit(self._next_lot))
            yield from lot
        self.close()
        if self._error:
            raise self._error

    def close(self) -> None:
        """Stops the thread."""
        self._thread.shutdown(cancel_futures=True)
        self._lots, self._items = deque(), iter(())

    def _next_lot(self) -> list[T]:
        lot, held = [], 0
        try:
            for item in self._items:
                lot.append(item)
                if (held := held + self._size(item)) >= _LOT_BYTES:
                    break
        except Exception as error:  # It is raised after the items that came before it.
            self._error, self._items = error, iter(())
        return lot


def chain_ahead(iterables: Iterable[Iterable[T]], size: Callable[[T], int]) -> Iterator[T]:
    """Like `chain.from_iterable`, with the next few iterables each read ahead on a thread."""
    upcoming = (ReadAhead(items, size) for items in iterables)
    started = deque(islice(upcoming, thread_count()))
    try:
        while started:
            yield from started[0]
            started.popleft()
            started.extend(islice(upcoming, 1))
    finally:
        for ahead in started:
            ahead.close()
