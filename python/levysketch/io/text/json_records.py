"""A JSON array, or objects that each span several lines, rewritten as one record on each line."""

import re
from collections.abc import Iterable, Iterator

from levysketch import _core
from levysketch.errors import InputError, Place

#: How such a text starts.
START = re.compile(r"\ufeff?\s*(?:\[\s*(?:[{\]]|null|$)|\{\s*[\r\n])")


def one_per_line(chunks: Iterable[bytes], file: str, start: str) -> Iterator[bytes]:
    """The UTF-8 text with a line end after each record only. It begins as `start` does."""
    reflow = _core.JsonReflow(is_array=start.lstrip("\ufeff").lstrip().startswith("["))
    yield from map(reflow.rewrite, chunks)
    if not reflow.is_complete():
        problem = "the JSON is damaged or cut short: its brackets do not pair up"
        raise InputError(Place(file), problem)
