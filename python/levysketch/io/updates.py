"""Rows that are ready for a sketch."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import pyarrow as pa

from levysketch.errors import InputError, Place, parts_of

from .batch import Batch, Column
from .options import ReadOptions
from .rows import TakeRows
from .values.keys import Keys


class Required(NamedTuple):
    """A column in which every row needs a value."""

    #: `key`, `weight` or `time`.
    role: str
    raw: Column
    values: pa.Array


@dataclass(frozen=True)
class Updates:
    """Converted columns, with nulls for missing values, and the batch that they came from."""

    file: str
    batch: Batch
    options: ReadOptions
    keys: Sequence[Keys]
    weights: pa.Array | None
    times: pa.Array | None
    groups: Sequence[Keys]
    take_rows: TakeRows | None

    def __len__(self) -> int:
        return self.batch.size

    def first(self, count: int) -> "Updates":
        """The first rows only."""
        return replace(
            self,
            batch=replace(self.batch, size=count),
            keys=[keys[:count] for keys in self.keys],
            weights=None if self.weights is None else self.weights[:count],
            times=None if self.times is None else self.times[:count],
            groups=[groups[:count] for groups in self.groups],
        )

    def required(self) -> Iterator[Required]:
        """The columns of the keys, the weights and the times."""
        options, raw = self.options, self.batch.columns
        for name, keys in zip(options.key_columns, self.keys, strict=True):
            if isinstance(keys, list):
                keys = pa.array([None if key is None else str(key) for key in keys], pa.string())
            yield Required("key", raw[name], keys)
        if self.weights is not None:
            yield Required("weight", raw[options.weight], self.weights)
        if self.times is not None:
            yield Required("time", raw[options.time], self.times)

    def located(self, error: Exception, index: int) -> InputError:
        """An error of the core about the row at `index`, with the row's place in its file."""
        at_fault = [one.raw for one in self.required() if not one.values[index].is_valid]
        if getattr(error, "option", None) == "key":
            at_fault = [one.raw for one in self.required()]
        column = at_fault[0].name if at_fault else None
        return InputError(Place(self.file, self.batch.row(index), column), *parts_of(error))
