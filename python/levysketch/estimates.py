"""Estimates of sums over all keys, from a sample, with confidence intervals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch import _core
from levysketch.display import figure, html_table

Where = Callable[[Any], object]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Estimate:
    """An estimated sum, with a confidence interval. `float(estimate)` is its value.

    Attributes:
        value: The unbiased estimate.
        low: The lower end of the interval.
        high: The upper end. It equals `low` only if the value is exact.
        confidence: About how often such an interval holds the true sum.

    Examples:
        >>> sketch = ls.UniversalSampler(k=1000, seed=1)
        >>> sketch.update_many(range(50_000))
        >>> users = sketch.estimate(ls.Distinct())
        >>> users.low < 50_000 < users.high
        True
    """

    value: float
    low: float
    high: float
    confidence: float = 0.95

    def __float__(self) -> float:
        return self.value

    def _repr_html_(self) -> str:
        head = {name: [figure(getattr(self, name))] for name in ("value", "low", "high")}
        return html_table(f"Estimate, with a {100 * self.confidence:g}% interval", head, 1)


def chosen(keys: Sequence[Any], where: Where | None) -> NDArray[np.bool_]:
    """Which of `keys` are in the subset."""
    if where is None:
        return np.ones(len(keys), dtype=bool)
    if not callable(where):
        raise TypeError(f"where must be a function from a key to a bool, not {where!r}")
    return np.array([bool(where(key)) for key in keys], dtype=bool)


def from_draws(levels: Floats, subset: NDArray[np.bool_], confidence: float) -> Estimate:
    """The sum of G over a subset, from independent draws and their exponential levels."""
    found = _core.estimate_from_draws(_floats(levels), _marks(subset), confidence)
    return Estimate(*found, confidence)


def from_inclusions(
    values: Floats,
    inclusion: Floats,
    subset: NDArray[np.bool_],
    confidence: float,
    *,
    every_key: bool | None = None,
    never_negative: bool = False,
) -> Estimate:
    """The Horvitz-Thompson estimate of the sum of `values` over a subset of all keys.

    `every_key` says whether the sample left no key out; by default, whether all its keys were sure
    to be included. `never_negative` promises that no key, sampled or not, has a negative value.
    """
    if every_key is None:
        every_key = bool(np.all(inclusion == 1))
    found = _core.estimate_from_inclusions(
        _floats(values), _floats(inclusion), _marks(subset), every_key, never_negative, confidence
    )
    return Estimate(*found, confidence)


def rests_on_few_keys(values: Floats, inclusion: Floats) -> bool:
    """Whether a few terms of `from_inclusions` outweigh all the others."""
    return _core.rests_on_few_keys(_floats(values), _floats(inclusion))


def _floats(array: Floats) -> Floats:
    return np.require(array, np.float64, ("C", "A"))


def _marks(array: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.require(array, np.bool_, ("C",))
