"""Parsing blocks ahead of their use, on other threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

from levysketch.errors import (
    InputError,
)

T = TypeVar("T")
U = TypeVar("U")

# One thread reads the file and updates the sketch, and it cannot keep more parsers busy.
_MOST_THREADS = 4


def map_ahead(function: Callable[[T], U], items: Iterable[T]) -> Iterator[U]:
    """Like `map`, with a bounded number of calls under way. Errors come in the order of items."""
    threads = min(pa.cpu_count(), _MOST_THREADS)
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
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)
