"""The columns that a call names, and what each is for."""

import copy
import itertools
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

from levysketch.tables.protocols import is_scalar
from levysketch.times import HalfLife

Names = Hashable | Sequence[Hashable]


class Selection:
    """The columns of the keys, weights, groups and times, and if `rows`, of the kept rows.

    `names` lists those that are needed by name. If `keeps_all`, so is every other column.
    `half_life` is that of the sketch, which says how to read the times in a file of text.
    """

    def __init__(
        self,
        key: Names | None,
        weight: Hashable | None = None,
        *,
        by: Names | None = None,
        time: Hashable | None = None,
        rows: bool = False,
        columns: Iterable[Hashable] | Hashable | None = None,
        half_life: HalfLife | None = None,
    ) -> None:
        if columns is not None and not rows:
            raise ValueError(
                "columns names what to keep of each row: make the sketch with rows=True"
            )
        self.keys, self.tupled = _listed("key", key), isinstance(key, list | tuple)
        self.groups, self.groups_tupled = _listed("by", by), isinstance(by, list | tuple)
        self.weight, self.time, self.rows = weight, time, rows
        self.half_life = half_life
        if isinstance(columns, Iterable) and not is_scalar(columns):
            columns = list(columns)
        self.kept = list(dict.fromkeys(_listed("columns", columns))) or None
        self.keeps_all = rows and columns is None
        self._key, self._by = key, by
        for argument, name in (("weight", weight), ("time", time)):
            _listed(argument, [name])

    @property
    def names(self) -> list[Any]:
        single = [name for name in (self.weight, self.time) if name is not None]
        return list(dict.fromkeys([*self.keys, *self.groups, *single, *(self.kept or ())]))

    def within(self, present: list[Any]) -> Self:
        """The selection for a table with the columns `present`.

        A tuple as `key` or `by` lists names, unless it is itself one, as in a pandas MultiIndex.
        """
        other = copy.copy(self)
        if isinstance(self._key, tuple) and self._key in present:
            other.keys, other.tupled = [self._key], False
        if isinstance(self._by, tuple) and self._by in present:
            other.groups, other.groups_tupled = [self._by], False
        return other

    def without_rows(self) -> Self:
        """The same updates, with no rows to keep."""
        other = copy.copy(self)
        other.rows, other.keeps_all, other.kept = False, False, None
        return other

    def check(self, present: Iterable[Any]) -> None:
        """Refuses a table whose columns, `present`, do not hold each name exactly once."""
        present = list(present)
        check_names(self.within(present).names, present)

    def needed(self, present: list[Any]) -> list[int]:
        """The places of the columns to read in a table that has the columns `present`."""
        self.check(present)
        names = set(self.within(present).names)
        return [place for place, name in enumerate(present) if self.keeps_all or name in names]


def required(key: Names | None) -> Names:
    """`key`, for a call that cannot number the rows instead."""
    if key is None:
        raise TypeError("key must name a column, or be a list of names")
    return key


def check_names(wanted: Iterable[Any], present: Iterable[Any]) -> None:
    """Refuses a table whose columns, `present`, do not hold each wanted name exactly once."""
    present = list(present)
    counts = Counter(present)
    for name in wanted:
        if counts[name] == 0:
            raise ValueError(f"the table has no column {name!r}: its columns are {present}")
        if counts[name] > 1:
            raise ValueError(f"the table has more than one column {name!r}")


def numbered_repeats(names: Sequence[str]) -> list[str]:
    """`names`, with a number after each repeat, as in `x`, `x.1`. It takes no other's name."""
    taken, unique = set(names), dict[str, None]()
    for name in names:
        if name in unique:
            name = next(new for n in itertools.count(1) if (new := f"{name}.{n}") not in taken)
            taken.add(name)
        unique[name] = None
    return list(unique)


def _listed(argument: str, names: Any) -> list[Any]:
    if names is None:
        return []
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise ValueError(f"{argument} is an empty list: name at least one column")
    if not all(isinstance(name, Hashable) for name in listed):
        raise TypeError(f"{argument} takes names of columns: for data, call update_many()")
    return listed
