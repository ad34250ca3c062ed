"""Checks that columns which are paired by position belong together."""

from __future__ import annotations

from collections.abc import Mapping, MappingView, Sequence, Set, Sized
from typing import Any

from levysketch.tables.protocols import library
from levysketch.warning import warn

# Each column, with what a message calls it: "keys", "weights" and so on.
Named = Sequence[tuple[str, Any]]


def check_lengths(columns: Named) -> None:
    lengths = [(role, len(column)) for role, column in columns if isinstance(column, Sized)]
    for role, length in lengths[1:]:
        first, expected = lengths[0]
        if length != expected:
            raise ValueError(f"the {first} and {role} differ in length: {expected} and {length}")


def check_order(columns: Named) -> None:
    """Warns once if two of `columns`, which are of one length, may be in different orders."""
    # Being in one order is transitive, so each column is compared only with the first of all, the
    # first view of a dict, and the first with a pandas index.
    views = (place for place, (_, column) in enumerate(columns) if _mapping(column) is not None)
    indexed = (place for place, (_, column) in enumerate(columns) if _index(column) is not None)
    for first in sorted({0, next(views, 0), next(indexed, 0)}):
        for place in range(len(columns)):
            (other_role, other), (role, column) = (columns[n] for n in sorted((first, place)))
            if column is other:
                continue
            if why := _mismatch(column, other) or _mismatch(other, column):
                warn(f"the {other_role} and {role} are paired by position, but {why}")
                return


def _mismatch(column: Any, other: Any) -> str | None:
    """Why `column` may not line up with `other`, and the remedy."""
    if isinstance(column, Set) and not isinstance(column, MappingView | Sequence):
        if len(column) > 1:
            return "a set has no fixed order: make it a list, and build the other from that list"
    elif (mine := _mapping(column)) is not None and (theirs := _mapping(other)) is not None:
        if list(mine) != list(theirs):
            return "they are views of dicts whose keys differ: use [b[key] for key in a]"
    elif (index := _index(column)) is not None and _differs(index, other):
        return (
            "their pandas indexes differ: line them up with b.reindex(a.index), or pass "
            "a.to_numpy() to pair them by position"
        )
    return None


def _mapping(column: Any) -> Mapping[Any, Any] | None:
    """The dict of which `column` is a view."""
    return getattr(column, "mapping", None) if isinstance(column, MappingView) else None


def _index(column: Any) -> Any:
    """The row labels of a pandas series or frame."""
    return column.index if library(column) == "pandas" and hasattr(column, "iloc") else None


def _differs(index: Any, other: Any) -> bool:
    """Whether `other` has other labels than `index`, or is those labels in another order."""
    if (labels := _index(other)) is not None:
        return not index.equals(labels)
    is_index = library(other) == "pandas" and hasattr(other, "get_level_values")
    # A default index labels nothing, so an Index that happens to hold its numbers is no sign.
    if not is_index or type(index).__name__ == "RangeIndex" or index.nlevels != other.nlevels:
        return False
    return not index.equals(other) and bool(other.isin(index).all() and index.isin(other).all())
