"""Rows that are ready for a sketch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from levysketch.accumulator import Accumulator
from levysketch.errors import (
    InputError,
    Place,
    parts_of,
)

from .batch import Batch, Column
from .values.keys import Keys

# Keeps the converted columns apart from those of the kept rows.
_PREFIX = "levysketch."


@dataclass(frozen=True)
class Updates:
    """Converted columns, with nulls for missing values, and the batch that they came from."""

    batch: Batch
    #: The first column of keys as the file has it, for messages.
    key_column: Column
    keys: Sequence[Keys]
    weights: pa.Array | None = None
    times: pa.Array | None = None
    groups: Sequence[Keys] = ()
    rows: Mapping[str, pa.Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.keys[0])

    def first(self, count: int) -> "Updates":
        """The first rows only."""
        return replace(
            self,
            keys=[keys[:count] for keys in self.keys],
            weights=None if self.weights is None else self.weights[:count],
            times=None if self.times is None else self.times[:count],
            groups=[groups[:count] for groups in self.groups],
            rows={name: values[:count] for name, values in self.rows.items()},
        )

    def present(self) -> Iterator[tuple[str, pa.Array]]:
        """For each column that a row needs, what it holds and which rows have a value in it."""
        yield from (("key", _present(keys)) for keys in self.keys)
        for what, values in (("weight", self.weights), ("time", self.times)):
            if values is not None:
                yield what, values.is_valid()

    def apply(self, target: Accumulator[Any]) -> None:
        """Adds the rows that lack no value."""
        table: dict[str, Any] = dict(self.rows)

        def added(role: str, columns: Sequence[Any]) -> Any:
            """The name in `table` of one column, or the names of several, which make tuples."""
            named = {f"{_PREFIX}{role}{n}": c for n, c in enumerate(columns) if c is not None}
            table.update(named)
            return list(named) if len(named) > 1 else next(iter(named), None)

        try:
            target.update_table(
                table,
                key=added("key", self.keys),
                weight=added("weight", [self.weights]),
                by=added("group", self.groups),
                time=added("time", [self.times]),
                columns=list(self.rows) or None,
                missing="skip",
                threads=1,  # The other cores are busy parsing.
            )
        except (ValueError, TypeError) as error:
            position, column = getattr(error, "position", None), self.key_column
            place = Place(column.file, None if position is None else column.row(position))
            if getattr(error, "option", None) == "key":
                place = column.place(position)
            raise InputError(place, *parts_of(error)) from error


def _present(keys: Keys) -> pa.Array:
    if isinstance(keys, list):
        return pa.array([key is not None for key in keys], pa.bool_())
    return keys.is_valid()
