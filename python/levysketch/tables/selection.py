"""The columns that a call names, and what each is for."""

import copy
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Self

from levysketch.tables.protocols import is_scalar

Names = Hashable | Sequence[Hashable]


class Selection:
    """The columns of the keys, weights, groups and times, and if `rows`, of the kept rows.

    `names` lists those that are needed by name. If `keeps_all`, so is every other column.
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
    ) -> None:
        if columns is not None and not rows:
            raise ValueError(
                "columns names what to keep of each row: make the sketch with rows=True"
            )
        self.keys, self.tupled = _listed("key", key), isinstance(key, list | tuple)
        self.groups, self.groups_tupled = _listed("by", by), isinstance(by, list | tuple)
        self.weight, self.time, self.rows = weight, time, rows
        if isinstance(columns, Iterable) and not is_scalar(columns):
            columns = list(columns)
        self.kept = list(dict.fromkeys(_listed("columns", columns))) or None
        self.keeps_all = rows and columns is None
        wanted = [*self.keys, *self.groups]
        for argument, name in (("weight", weight), ("time", time)):
            wanted += [] if name is None else _listed(argument, [name])
        self.names: list[Any] = list(dict.fromkeys(wanted + (self.kept or [])))

    def without_rows(self) -> Self:
        """The same updates, with no rows to keep."""
        other = copy.copy(self)
        other.rows, other.keeps_all, other.kept = False, False, None
        return other

    def check(self, present: Iterable[Any]) -> None:
        """Refuses a table whose columns, `present`, do not hold each name exactly once."""
        check_names(self.names, present)


def required(key: Names | None) -> Names:
    """`key`, for a call that cannot number the rows instead."""
    if key is None:
        raise TypeError("key must name a column, or be a list of names")
    return key


def check_names(wanted: Iterable[Any], present: Iterable[Any]) -> None:
    """Refuses a table whose columns, `present`, do not hold each wanted name exactly once."""
    present = list(present)
    for name in wanted:
        if name not in present:
            raise ValueError(f"the table has no column {name!r}: its columns are {present}")
        if present.count(name) > 1:
            raise ValueError(f"the table has more than one column {name!r}")


def _listed(argument: str, names: Any) -> list[Any]:
    if names is None:
        return []
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise ValueError(f"{argument} is an empty list: name at least one column")
    if not all(isinstance(name, Hashable) for name in listed):
        raise TypeError(f"{argument} takes names of columns: for data, call update_many()")
    return listed
