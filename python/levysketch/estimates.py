"""Estimates of sums over all keys, from a sample, with confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch._core import gamma_quantile

Where = Callable[[Any], object]
Floats = NDArray[np.float64]

# With fewer draws, the estimate has no finite variance.
LEAST_DRAWS = 3


@dataclass(frozen=True)
class Estimate:
    """An unbiased estimate, and an interval that holds the truth with about that confidence."""

    value: float
    low: float
    high: float
    confidence: float = 0.95

    def __float__(self) -> float:
        return self.value


def chosen(keys: Sequence[Any], where: Where | None) -> NDArray[np.bool_]:
    """Which of `keys` are in the subset."""
    if where is None:
        return np.ones(len(keys), dtype=bool)
    if not callable(where):
        raise TypeError(f"where must be a function from a key to a bool, not {where!r}")
    return np.array([bool(where(key)) for key in keys], dtype=bool)


def _tails(confidence: float) -> tuple[float, float]:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must be between 0 and 1, such as 0.95, not {confidence}")
    return (1 - confidence) / 2, (1 + confidence) / 2


def from_draws(levels: Floats, subset: NDArray[np.bool_], confidence: float) -> Estimate:
    """The G-moment of a subset, from independent draws and their exponential levels."""
    lower, upper = _tails(confidence)
    k, hits = len(levels), int(subset.sum())
    if k == 0:
        return Estimate(0.0, 0.0, 0.0, confidence)
    mean = math.fsum(levels / k)
    # The subset's draws are a Poisson count over the time that the levels add up to. For the whole
    # stream the shape k is exact; for a small share, Jeffreys' extra half centres the coverage.
    shape = hits + (1 - hits / k) / 2
    low = gamma_quantile(shape, lower) if hits else 0.0
    value, high = hits * (k - 1) / k, gamma_quantile(shape, upper)
    return Estimate(value / k / mean, low / k / mean, high / k / mean, confidence)


def from_inclusions(
    values: Floats, inclusion: Floats, subset: NDArray[np.bool_], confidence: float
) -> Estimate:
    """The Horvitz-Thompson estimate of the sum of `values` over a subset of all keys."""
    lower, upper = _tails(confidence)
    seen = math.fsum(values[subset])
    # Each sampled key stands for (1 - p)/p others. Working in units of the largest term keeps
    # their squares in range.
    terms, missed = values / inclusion, 1 - inclusion
    unit = float(np.abs(terms[missed > 0]).max(initial=0.0))
    if unit == 0:
        return Estimate(seen, seen, seen, confidence)
    terms = np.where(missed > 0, terms, 0.0) / unit
    unseen = math.fsum((terms * missed)[subset])
    variance = math.fsum((terms**2 * missed)[subset])
    if (values < 0).any():
        from statistics import NormalDist

        margin = NormalDist().inv_cdf(upper) * math.sqrt(variance)
        low, high = unseen - margin, unseen + margin
    else:
        # The unseen part is a weighted Poisson count: fit a gamma law to it, with Jeffreys' extra
        # half of a typical term. A subset with no hits borrows that term from the whole sample.
        typical = variance / unseen if variance else float(terms**2 @ missed / (terms @ missed))
        mean, spread = unseen / typical + 0.5, variance / typical / typical + 0.5
        shape, scale = mean * mean / spread, typical * spread / mean
        low = min(unseen, scale * gamma_quantile(shape, lower))
        high = max(unseen, scale * gamma_quantile(shape, upper))
    return Estimate(seen + unit * unseen, seen + unit * low, seen + unit * high, confidence)
