"""Rows that are ready for a sketch."""

from dataclasses import dataclass
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

import levysketch as ls

from .batch import Batch
from .keys import Keys


@dataclass(frozen=True)
class Updates:
    """Keys and weights, with nulls for those that are missing, and the batch they came from."""

    keys: list[Keys]
    weights: pa.Array | None
    batch: Batch

    def __len__(self) -> int:
        return len(self.keys[0])

    def first(self, count: int) -> "Updates":
        """The first rows only."""
        weights = None if self.weights is None else self.weights[:count]
        return Updates([keys[:count] for keys in self.keys], weights, self.batch)

    def count_missing(self) -> tuple[int, int]:
        """How many rows lack a key, and how many others lack a weight."""
        keyed = reduce(pc.and_, map(_present, self.keys))
        if self.weights is None:
            return keyed.false_count, 0
        return keyed.false_count, pc.and_(keyed, self.weights.is_null()).true_count

    def apply(self, target: ls.Sketch | ls.Recount) -> None:
        """Adds the rows that have both key and weight. Several key columns make tuples."""
        # The other cores are busy parsing, so the update keeps to this one.
        if len(self.keys) == 1:
            target.update_many(self.keys[0], self.weights, missing="skip", threads=1)
        elif any(isinstance(keys, list) for keys in self.keys):
            parts = [keys if isinstance(keys, list) else keys.to_pylist() for keys in self.keys]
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
