"""Rows that are ready for a sketch."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa

from levysketch.accumulator import Accumulator

from ..errors import CommandError, in_terms_of_flags, place
from .batch import Batch, Column
from .keys import Keys

# How the library points at a row of a batch.
_POSITION = re.compile(r"at position (\d+): ")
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
            reason, column = in_terms_of_flags(str(error)), self.key_column
            where = column.file
            if position := _POSITION.search(reason):
                reason = _POSITION.sub("", reason)
                name = column.name if reason.startswith("a key") else None
                where = place(column.file, column.row(int(position[1])), name)
            raise CommandError(f"{where}: {reason}") from error


def _present(keys: Keys) -> pa.Array:
    if isinstance(keys, list):
        return pa.array([key is not None for key in keys], pa.bool_())
    return keys.is_valid()
