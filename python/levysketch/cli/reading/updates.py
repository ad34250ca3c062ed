"""Rows that are ready for a sketch."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

import levysketch as ls

from ..errors import CommandError
from .batch import Batch, Column
from .keys import Keys

# How the library points at a row of a batch.
_POSITION = re.compile(r"at position (\d+): ")


@dataclass(frozen=True)
class Updates:
    """Keys and weights, with nulls for those that are missing, and the batch they came from."""

    keys: list[Keys]
    weights: pa.Array | None
    batch: Batch
    #: The first column of keys as the file has it, for messages.
    key_column: Column

    def __len__(self) -> int:
        return len(self.keys[0])

    def first(self, count: int) -> "Updates":
        """The first rows only."""
        weights = None if self.weights is None else self.weights[:count]
        return Updates([keys[:count] for keys in self.keys], weights, self.batch, self.key_column)

    def key_values(self, start: int, stop: int) -> list[list[Any]]:
        """Each key column, from row `start` up to `stop`, as Python values."""
        parts = (keys[start:stop] for keys in self.keys)
        return [part if isinstance(part, list) else part.to_pylist() for part in parts]

    def present(self) -> Iterator[tuple[str, pa.Array]]:
        """For each column that a row needs, what it holds and which rows have a value in it."""
        yield from (("key", _present(keys)) for keys in self.keys)
        if self.weights is not None:
            yield "weight", self.weights.is_valid()

    def apply(self, target: ls.Sketch | ls.Recount) -> None:
        """Adds the rows that have both key and weight. Several key columns make tuples."""
        try:
            self._update(target)
        except ValueError as error:
            column = self.key_column
            if position := _POSITION.search(str(error)):
                raise column.error(int(position[1]), _POSITION.sub("", str(error))) from error
            raise CommandError(f"{column.file}: {error}") from error

    def _update(self, target: ls.Sketch | ls.Recount) -> None:
        # The other cores are busy parsing, so the update keeps to this one.
        if len(self.keys) == 1:
            target.update_many(self.keys[0], self.weights, missing="skip", threads=1)
        elif any(isinstance(keys, list) for keys in self.keys):
            parts = self.key_values(0, len(self))
            tuples = [None if None in key else key for key in zip(*parts, strict=True)]
            target.update_many(tuples, self.weights, missing="skip", threads=1)
        else:
            columns = {f"key{index}": keys for index, keys in enumerate(self.keys)}
            names, weight = list(columns), None
            if self.weights is not None:
                columns[weight := "weight"] = self.weights
            table = pa.RecordBatch.from_arrays(list(columns.values()), list(columns))
            target.update_table(table, key=names, weight=weight, missing="skip", threads=1)


def _present(keys: Keys) -> pa.Array:
    if isinstance(keys, list):
        return pa.array([key is not None for key in keys], pa.bool_())
    return keys.is_valid()
