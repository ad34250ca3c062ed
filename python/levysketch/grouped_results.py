"""The samples and estimates of all groups, with no Python object for a group until it is used."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from levysketch import _core, frames
from levysketch.estimates import Estimate, Floats
from levysketch.sample import Sample

_Value = TypeVar("_Value")


class _ByGroup(Mapping[Any, _Value], frames.Tabular):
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


class GroupedSample(_ByGroup[Sample]):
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

    def _value(self, index: int) -> Sample:
        return self._samples[index] if self._native is None else Sample(self._native.section(index))

    def _columns(self) -> dict[str, Any]:
        return {"group": self._groups.column(self._counts), **self._draws._columns()}

    def __getstate__(self) -> tuple[Any, ...]:
        return list(self), list(self.values()), self._counts, self._draws

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        groups, self._samples, self._counts, self._draws = state
        self._groups = _core.Groups(groups)


class GroupedEstimate(_ByGroup[Estimate]):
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
