"""The samples, estimates and recounts of all groups. A group is made an object when it is used."""

from __future__ import annotations

import reprlib
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from levysketch import _core, frames
from levysketch.estimates import Estimate, Floats, Where
from levysketch.recount import BaseRecount, Summand, by_key
from levysketch.sample import NO_RECOUNT, Sample

if TYPE_CHECKING:
    import pyarrow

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
    """A read-only mapping from each group to its `Sample`, from `GroupedSampler.sample`.

    As a table it has the columns `group`, `key` and `level`.

    Examples:
        >>> grouped = ls.GroupedSampler(ls.UniversalSampler(k=100))
        >>> grouped.update_many(["ada", "bob", "ada"], by=["NZ", "NZ", "PE"])
        >>> {group: sorted(sample) for group, sample in grouped.sample(ls.Log()).items()}
        {'NZ': ['ada', 'bob'], 'PE': ['ada']}
    """

    # An unpickled one has no native side, and holds each group's sample instead.
    _native: _core.Sample | None = None
    _samples: list[Sample]

    def __init__(self, native: _core.Sample) -> None:
        self._native, self._groups, self._counts = native, native.groups(), native.counts()
        # The draws of all groups, end to end.
        self._draws = Sample(native)

    @property
    def rows(self) -> pyarrow.Table:
        """A pyarrow table of the sampled rows. Its row i goes with row i of `to_arrow()`."""
        return self._draws.rows

    def recount(self) -> GroupedRecount:
        """Start a second pass, which counts the sampled keys of every group exactly.

        Returns:
            An empty recount, to be fed the same updates as the sketch.

        Raises:
            ValueError: The sample was drawn with replacement.
        """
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
    """A read-only mapping from each group to its `Estimate`, from `GroupedSampler.estimate`.

    As a table it has the columns `group`, `value`, `low` and `high`.

    Examples:
        >>> grouped = ls.GroupedSampler(ls.UniversalSampler(k=100))
        >>> grouped.update_many(["ada", "bob", "ada"], by=["NZ", "NZ", "PE"])
        >>> grouped.estimate(ls.Distinct()).to_pandas()
          group  value  low  high
        0    NZ    2.0  2.0   2.0
        1    PE    1.0  1.0   1.0
    """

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
    """A second pass, which finds the exact totals of each group's sampled keys.

    Get one from `GroupedSample.recount`, and feed it the same updates as the sketch, with `by`. As
    a table it has the columns `group`, `key`, `total` and `inclusion`.

    Examples:
        >>> users, countries = ["ada", "ada", "bob", "ada"], ["NZ", "NZ", "NZ", "PE"]
        >>> grouped = ls.GroupedSampler(ls.Sampler(ls.SoftCap(cap=2), k=100))
        >>> grouped.update_many(users, by=countries)
        >>> recount = grouped.sample().recount()
        >>> recount.update_many(users, by=countries)
        >>> recount.estimate(lambda total: total >= 2)["NZ"].value
        1.0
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
        """Estimate, for each group, the sum of `f` of the totals of all its keys.

        Args:
            f: Any function of one total, or the text form of a weight function. By default it
                is the G that the sample was drawn by.
            where: A function that takes a key, and says whether it counts. By default all do.
            confidence: The probability that the interval holds the true sum.
            check: Whether a pass that is not `complete` is an error. Turn it off if you fed the
                recount only the rows of the sampled keys.

        Returns:
            A mapping from each group to its `Estimate`.

        Raises:
            ValueError: The pass is not `complete`, or `f` is not finite at some total.
        """
        estimates = self._estimates(f, where, confidence, check)
        table = np.array([(found.value, found.low, found.high) for found in estimates])
        return GroupedEstimate(self._native.groups(), table.reshape(-1, 3), confidence)

    def _columns(self) -> frames.Columns:
        groups = self._native.groups().column(self._native.counts())
        return {"group": groups, **super()._columns()}
