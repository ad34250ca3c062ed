"""Tables that come as one dict for each row."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from levysketch.tables.mapping import ColumnFrame
from levysketch.tables.protocols import is_scalar
from levysketch.tables.selection import Selection
from levysketch.warning import warn

# How many records of an iterator are held at once: as many as the core converts at a time.
_CHUNK = 1 << 15


def is_record(item: object, keys: Sequence[Any] = ()) -> bool:
    """Whether `item` is one row, rather than a dict of columns of which `keys` hold the keys."""
    if not isinstance(item, Mapping):
        return False
    values = [item[name] for name in keys if name in item] or list(item.values())
    if not values or any(map(is_scalar, values)):
        return True
    if all(isinstance(value, tuple) for value in values) and any(map(is_scalar, item.values())):
        warn(
            "a dict whose key is a tuple is read as a table, with that tuple as a column: if it is "
            "one row, pass pandas.DataFrame(rows), and otherwise give the column as a list"
        )
    return False


def warn_if_ambiguous(item: object) -> None:
    """Warns of a dict that is read as a table, where no named column shows that it is not a row."""
    if isinstance(item, Mapping) and all(isinstance(value, list) for value in item.values()):
        warn(
            "a dict that holds only lists is read as a table, with those lists as its columns: if "
            "it is one row, pass pandas.DataFrame(rows), and otherwise make each dict a frame"
        )


def frames(chunks: Iterable[Sequence[Any]], selection: Selection) -> Iterator[ColumnFrame]:
    """A frame for each list of records. The first list must show every selected column."""
    names: list[Any] = []
    for chunk in filter(None, chunks):
        if not names:
            selection.check(field_names(chunk))
        more = field_names(chunk) if selection.keeps_all else selection.names
        names = list(dict.fromkeys(names + more))
        yield ColumnFrame(to_columns(chunk, names))


def to_columns(records: Sequence[Any], names: Iterable[Any] | None = None) -> dict[Any, list[Any]]:
    """The columns `names`, by default all. A field that a record lacks is None."""
    for record in records:
        if not isinstance(record, Mapping):
            raise TypeError(f"a list of dicts cannot also hold a {type(record).__name__}")
    names = field_names(records) if names is None else names
    return {name: [record.get(name) for record in records] for name in names}


def field_names(records: Iterable[Any]) -> list[Any]:
    dicts = (record for record in records if isinstance(record, Mapping))
    return list(dict.fromkeys(itertools.chain.from_iterable(dicts)))


def in_chunks(records: Iterable[Any]) -> Iterator[Sequence[Any]]:
    """`records` in lists of bounded length. An exception waits for the records before it."""
    chunk: list[Any] = []
    try:
        for record in records:
            # A generator may yield one dict again and again, with new contents.
            chunk.append(dict(record) if isinstance(record, Mapping) else record)
            if len(chunk) == _CHUNK:
                yield chunk
                chunk = []
    except Exception:
        yield chunk
        raise
    yield chunk
