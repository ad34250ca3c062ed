"""Which keys two sketches have in common, by the estimator of the Theta sketch.

A sketch holds its k + 1 keys of least hash, read as a number b between 0 and 1. Let theta be the
lesser of the two sketches' (k + 1)-th least b. Below theta both know all their keys, so those are a
sample of the union, in which each key has the probability theta and is known to be in `a`, `b` or
both.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from levysketch import _core, frames
from levysketch.estimates import Estimate, Where, chosen
from levysketch.grouped import GroupedSampler
from levysketch.sketches import Sampler, UniversalSampler
from levysketch.warning import warn
from levysketch.weights import Distinct, WeightFunction

# The least shape that `gamma_quantile` takes. Its lower quantiles are as good as 0 there.
_LEAST_GAMMA_SHAPE = 0.01


@dataclass(frozen=True)
class Overlap(frames.Tabular):
    """How the keys of two sketches compare, from `ls.overlap`.

    As a table it has the columns `measure`, `value`, `low` and `high`.

    Attributes:
        both: The number of distinct keys in both sketches.
        only_a: The number in the first sketch alone.
        only_b: The number in the second sketch alone.
        either: The number in at least one.
        jaccard: `both` divided by `either`, or 0 if there are no keys.

    Examples:
        >>> monday, tuesday = ls.UniversalSampler(k=100).spawn(2)
        >>> monday.update_many(["ann", "bob", "cy"])
        >>> tuesday.update_many(["cy", "di"])
        >>> ls.overlap(monday, tuesday).jaccard.value
        0.25
    """

    both: Estimate
    only_a: Estimate
    only_b: Estimate
    either: Estimate
    jaccard: Estimate

    def _columns(self) -> frames.Columns:
        measures = [field.name for field in fields(self)]
        estimates = [getattr(self, measure) for measure in measures]
        value, low, high = np.array([(e.value, e.low, e.high) for e in estimates]).T.copy()
        return {"measure": measures, "value": value, "low": low, "high": high}


def overlap(
    a: UniversalSampler | Sampler,
    b: UniversalSampler | Sampler,
    *,
    where: Where | None = None,
    confidence: float = 0.95,
) -> Overlap:
    """Estimate how many keys two sketches have in common, and how many only one of them has.

    Args:
        a: A `UniversalSampler`, or a `Sampler` by `Distinct()`, without replacement or decay.
        b: Another, with the same hash seed. Its k may differ.
        where: A function that takes a key, and says whether it counts. By default all do.
        confidence: The probability that each interval holds the true number.

    Returns:
        The estimates. They are exact if neither sketch has had more than its k keys.

    Raises:
        TypeError: A sketch is of another class. For a group, pass `grouped[x]`.
        ValueError: The hash seeds differ, or a sketch cannot count distinct keys.

    Examples:
        >>> monday, tuesday = ls.UniversalSampler(k=100).spawn(2)
        >>> monday.update_many(["ann", "bob", "cy"])
        >>> tuesday.update_many(["cy", "di"])
        >>> found = ls.overlap(monday, tuesday)
        >>> found.both.value, found.only_b.value
        (1.0, 1.0)
    """
    _check_comparable(a, b)
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must be between 0 and 1, such as 0.95, not {confidence}")
    first, second = _LeastHashes(a, where), _LeastHashes(b, where)
    theta = min(first.theta, second.theta)
    hashes = np.union1d(first.below(theta), second.below(theta))
    in_a, in_b = np.isin(hashes, first.hashes), np.isin(hashes, second.hashes)
    in_subset = np.isin(hashes, first.chosen) | np.isin(hashes, second.chosen)
    if not (in_a & in_b).any():
        _warn_of_unlike_keys(a, b)

    def count(region: NDArray[np.bool_], at_most: float) -> Estimate:
        return _size(int(np.sum(region & in_subset)), theta, at_most, confidence)

    shared = int(np.sum(in_a & in_b & in_subset))
    return Overlap(
        both=count(in_a & in_b, min(first.most_keys, second.most_keys)),
        only_a=count(in_a & ~in_b, first.most_keys),
        only_b=count(in_b & ~in_a, second.most_keys),
        either=count(in_a | in_b, math.inf),
        jaccard=_proportion(shared, int(in_subset.sum()), theta, confidence),
    )


class _LeastHashes:
    """What one sketch knows: all its keys whose b is below `theta`."""

    def __init__(self, sketch: UniversalSampler | Sampler, where: Where | None) -> None:
        keys, self.hashes, self._b = sketch._native.least_hashes()
        holds_every_key = len(keys) <= sketch.k
        self.theta = math.inf if holds_every_key else float(self._b[-1])
        # The hashes of the keys that are in the subset, and the most that there can be in all.
        self.chosen = self.hashes if where is None else self.hashes[chosen(keys.to_list(), where)]
        self.most_keys = float(len(self.chosen)) if holds_every_key else math.inf

    def below(self, theta: float) -> NDArray[np.uint64]:
        return self.hashes[self._b < theta]


def _size(sampled: int, theta: float, at_most: float, confidence: float) -> Estimate:
    """The size of a population, from that of a sample which takes each member with chance `theta`.

    Only the members that were left out are uncertain. They get Garwood's interval for a Poisson
    count, which still covers where fewer than one member is expected in the sample.
    """
    if theta == math.inf:
        return Estimate(float(sampled), float(sampled), float(sampled), confidence)
    value, events, miss = sampled / theta, sampled * (1 - theta), (1 - confidence) / 2
    fewest = _core.gamma_quantile(events, miss) if events >= _LEAST_GAMMA_SHAPE else 0
    most = _core.gamma_quantile(events + 1, 1 - miss)
    high = max(value, min(sampled + most / theta, at_most))
    # The size is a whole number, so rounding the lower limit down keeps `sampled` itself inside.
    low = min(float(math.floor(sampled + fewest / theta)), max(at_most, sampled))
    return Estimate(value, low, high, confidence)


def _proportion(hits: int, sampled: int, theta: float, confidence: float) -> Estimate:
    """The proportion of hits in a population, from a sample of about `theta` of it.

    The interval is Wilson's, with the corrections for continuity and for a finite population.
    """
    value = hits / sampled if sampled else 0.0
    if theta == math.inf:
        return Estimate(value, value, value, confidence)
    if not sampled:
        return Estimate(value, 0.0, 1.0, confidence)
    spread = NormalDist().inv_cdf((1 - confidence) / 2) ** 2 * (1 - theta) / sampled

    def upper_limit(count: int) -> float:
        p = min((count + 0.5) / sampled, 1)
        margin = math.sqrt(spread * p * (1 - p) + spread**2 / 4)
        return 1.0 if p == 1 else (p + spread / 2 + margin) / (1 + spread)

    return Estimate(value, 1 - upper_limit(sampled - hits), upper_limit(hits), confidence)


def is_distinct(g: WeightFunction) -> bool:
    """Whether `g` is a multiple of `Distinct()`, and so ranks keys by their hash alone."""
    return g == g(1) * Distinct()


def _check_comparable(a: object, b: object) -> None:
    hash_seeds = [_comparable(sketch).hash_seed for sketch in (a, b)]
    if hash_seeds[0] != hash_seeds[1]:
        raise ValueError(
            f"cannot compare sketches with different hash seeds, {hash_seeds[0]} and "
            f"{hash_seeds[1]}: make them with one hash_seed, or from one sketch with spawn(n)"
        )


def _comparable(sketch: object) -> UniversalSampler | Sampler:
    """`sketch`, if it holds its keys of least hash."""
    if isinstance(sketch, GroupedSampler):
        raise TypeError(
            "overlap compares sketches without groups: pass one group, as grouped[x], or several, "
            "as grouped.rollup(groups)"
        )
    if not isinstance(sketch, UniversalSampler | Sampler):
        kind = type(sketch).__name__
        raise TypeError(f"overlap compares a UniversalSampler or a Sampler, not a {kind}")
    if isinstance(sketch, Sampler) and not is_distinct(sketch.g):
        raise ValueError(
            f"a sample by {sketch.g} favours heavy keys, so it cannot count distinct ones: make "
            "the sketch as a UniversalSampler, or with g=Distinct()"
        )
    if sketch.replace:
        raise ValueError("overlap needs sketches without replacement: make them with replace=False")
    if sketch.half_life is not None:
        raise ValueError(
            "overlap cannot compare sketches that decay, as they forget old keys: make them with "
            "no half_life, one for each period"
        )
    return sketch


def _warn_of_unlike_keys(a: UniversalSampler | Sampler, b: UniversalSampler | Sampler) -> None:
    """Warns if the sketches could not have had a key in common."""
    first, second = a.key_types, b.key_types
    if first and second and first.isdisjoint(second):
        names = [" and ".join(sorted(types)) for types in (first, second)]
        warn(
            f"one sketch has keys of type {names[0]} and the other of type {names[1]}, which never "
            "match: 7 is not '7'. Read the keys as one type in both"
        )
