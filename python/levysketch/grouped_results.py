"""The samples, estimates and recounts of all groups. A group is made an object when it is used."""

from __future__ import annotations

import reprlib
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from levysketch import _core, frames
from levysketch.estimates import Estimate, Floats, Where
from levysketch.recount import BaseRecount, Summand, by_key
from levysketch.sample import NO_RECOUNT, Sample

_Value = TypeVar("_Value")


class _ByGroup(Mapping[Any, _Value]):
    """A read-only mapping, in the order of its groups."""

    _groups: _core.Groups

    @abstractmethod
    def _value(self, index: int) -> _Value: ...

    def __getitem__(self, group: object) -> _Value:
        if (index := self._groups.find(group)) is None:
            raise KeyError(group)
        return self._value(index)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._groups.column().to_list())

    def __len__(self) -> int:
        return len(self._groups)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self)} groups>"


class GroupedSample(_ByGroup[Sample], frames.Tabular):
    """Each group's `Sample`. As a table it has the columns `group`, `key` and `level`."""

    # An unpickled one has no native side, and holds each group's sample instead.
    _native: _core.Sample | None = None
    _samples: list[Sample]

    def __init__(self, native: _core.Sample) -> None:
        self._native, self._groups, self._counts = native, native.groups(), native.counts()
        # The draws of all groups, end to end.
        self._draws = Sample(native)

    @property
    def rows(self) -> Any:
        """A pyarrow table of the sampled rows. Its row i goes with row i of `to_arrow()`."""
        return self._draws.rows

    def recount(self) -> GroupedRecount:
        """Start a second pass, which counts the sampled keys of every group exactly."""
        if self._native is None:
            recounts = [sample.recount()._native for sample in self._samples]
            return GroupedRecount._wrap(_core.Recount.of_groups(self._groups, recounts))
        if (native := self._native.recount(True)) is None:
            raise ValueError(NO_RECOUNT)
        return GroupedRecount._wrap(native)

    def _value(self, index: int) -> Sample:
        return self._samples[index] if self._native is None else Sample(self._native.section(index))

    def _columns(self) -> dict[str, Any]:
        return {"group": self._groups.column(self._counts), **self._draws._columns()}

    def __getstate__(self) -> tuple[Any, ...]:
        return list(self), list(self.values()), self._counts, self._draws

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        groups, self._samples, self._counts, self._draws = state
        self._groups = _core.Groups(groups)


class GroupedEstimate(_ByGroup[Estimate], frames.Tabular):
    """Each group's `Estimate`. As a table it has the columns `group`, `value`, `low` and `high`."""

    def __init__(self, groups: _core.Groups, table: Floats, confidence: float) -> None:
        self._groups, self._table, self._confidence = groups, table, confidence

    def _value(self, index: int) -> Estimate:
        value, low, high = self._table[index].tolist()
        return Estimate(value, low, high, self._confidence)

    def _columns(self) -> dict[str, Any]:
        value, low, high = self._table.T.copy()
        return {"group": self._groups.column(), "value": value, "low": low, "high": high}

    def __getstate__(self) -> tuple[Any, ...]:
        return list(self), self._table, self._confidence

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        groups, self._table, self._confidence = state
        self._groups = _core.Groups(groups)


class _KeyValues(_ByGroup[dict[Any, _Value]]):
    """For each group, a dict with a value for each of its sampled keys."""

    def __init__(self, recount: GroupedRecount, values: list[_Value]) -> None:
        self._groups, self._keys = recount._native.groups(), recount._native.keys()
        self._spans, self._values = recount._spans(), values

    def _value(self, index: int) -> dict[Any, _Value]:
        span = self._spans[index]
        return by_key(self._keys[span], self._values[span])

    def __repr__(self) -> str:
        return reprlib.repr(dict(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)


class GroupedRecount(BaseRecount, stored=True):
    """Exact totals of each group's sampled keys. Get one from `GroupedSample.recount`, and feed it
    the stream again, with `by`.

    As a table it has the columns `group`, `key`, `total` and `inclusion`.
    """

    @property
    def totals(self) -> Mapping[Any, dict[Any, float]]:
        """For each group, each sampled key's total. It warns if the pass is not `complete`."""
        return _KeyValues(self, self._totals())

    @property
    def row_counts(self) -> Mapping[Any, dict[Any, int]]:
        """For each group, how many updates of positive weight each sampled key has."""
        return _KeyValues(self, self._row_counts())

    @property
    def inclusion(self) -> Mapping[Any, dict[Any, float]]:
        """For each group, each sampled key's probability of inclusion."""
        return _KeyValues(self, self._inclusion())

    def estimate(
        self,
        f: Summand = None,
        *,
        where: Where | None = None,
        confidence: float = 0.95,
        check: bool = True,
    ) -> GroupedEstimate:
        """Each group's sum of f(total). The arguments are those of `Recount.estimate`."""
        estimates = self._estimates(f, where, confidence, check)
        table = np.array([(found.value, found.low, found.high) for found in estimates])
        return GroupedEstimate(self._native.groups(), table.reshape(-1, 3), confidence)

    def _columns(self) -> frames.Columns:
        groups = self._native.groups().column(self._native.counts())
        return {"group": groups, **super()._columns()}
