"""The sketches that sample keys."""

from __future__ import annotations

import functools
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

from levysketch import _core
from levysketch.accumulator import Accumulator
from levysketch.arguments import Seed, integer, settings
from levysketch.estimates import Estimate, Floats, Where, chosen
from levysketch.fading import warn_of_forgotten_keys
from levysketch.sample import Sample
from levysketch.times import HalfLife, show_time
from levysketch.weight_syntax import as_weight_function
from levysketch.weights import WeightFunction, as_native, from_native

if TYPE_CHECKING:
    import numpy as np


def native_g(g: WeightFunction | str) -> _core.WeightFunction:
    """The core's form of a weight function, or of its text form."""
    return as_native(as_weight_function(g))


class BaseSketch(Accumulator[_core.Sketch]):
    """What sketches with and without groups have in common."""

    @property
    def kind(self) -> str:
        """The name of the sketch's class."""
        return self._native.kind

    @property
    def k(self) -> int:
        """How many keys it draws."""
        return self._native.k

    @property
    def replace(self) -> bool:
        """Whether it draws with replacement."""
        return self._native.replace

    @property
    def rows(self) -> bool:
        """Whether it keeps a row with each key."""
        return self._native.rows

    @property
    def latest_time(self) -> datetime | np.datetime64 | float | None:
        """The latest time of any update, or None if there is none. It is the default `at`."""
        half_life, latest = self._native.half_life, self._native.latest
        return None if half_life is None or latest is None else show_time(*latest, half_life[1])

    @property
    def hash_seed(self) -> int:
        """The seed of the key hash. Another sketch made with it merges with this one."""
        return self._native.hash_seed

    @property
    def seeded(self) -> bool:
        """Whether a seed fixes the random numbers of its updates."""
        return self._native.seeded

    @property
    def key_types(self) -> frozenset[str]:
        """The type names of the keys that it holds, such as "int", "str" and "tuple"."""
        return frozenset(type(key).__name__ for key in self._native.held_keys())

    def compact(self) -> None:
        """Forget which parts were merged, so that a sketch that is merged for years stays small.

        If one of those parts is merged again, that is no longer noticed, and it counts twice in
        `count`, `total_weight` and the estimates.
        """
        self._native.compact()

    def __bool__(self) -> bool:
        return True

    def _subject(self) -> str:
        """What the sketch samples by, to open its repr."""
        return ""

    def _arguments(self) -> str:
        """How it was made, for its repr."""
        options = {"replace": self.replace, "rows": self.rows, "half_life": self.half_life}
        listed = "".join(f", {name}={value}" for name, value in options.items() if value)
        return f"{self._subject()}k={self.k}{listed}, hash_seed={self.hash_seed}"

    def __repr__(self) -> str:
        count, weight = self._native.tally()
        return f"<{self.kind}({self._arguments()}): count={count}, total_weight={weight:g}>"

    def _draw(self, g: _core.WeightFunction | None, k: int | None, at: object) -> _core.Sample:
        drawn = self._native.sample(g, None if k is None else integer("k", k, 1, self.k), at)
        if g is not None and self.half_life is not None:
            is_short = bool((drawn.counts() < (k or self.k)).any())
            warn_of_forgotten_keys(self._native, from_native(g), at, is_short)
        return drawn

    def _estimate(
        self, g: _core.WeightFunction | None, where: Where | None, confidence: float, at: object
    ) -> tuple[_core.Groups, Floats]:
        choose = None if where is None else functools.partial(chosen, where=where)
        found = self._native.estimate(g, choose, confidence, at)
        if g is not None and self.half_life is not None:
            warn_of_forgotten_keys(self._native, from_native(g), at, is_short=False)
        return found


class Sketch(BaseSketch):
    """The base class of `Sampler`, `UniversalSampler`, `EdgeSampler` and `CircuitSampler`.

    A sketch is a small summary of a stream of (key, weight) updates. Any number of threads may use
    one at once. This class cannot be built directly, and trying raises `TypeError`.

    Examples:
        >>> isinstance(ls.Sampler(ls.Log()), ls.Sketch)
        True
    """

    def __len__(self) -> int:
        """How many points it holds."""
        return self._native.point_count()

    def _one_estimate(
        self, g: _core.WeightFunction | None, where: Where | None, confidence: float, at: object
    ) -> Estimate:
        value, low, high = self._estimate(g, where, confidence, at)[1][0].tolist()
        return Estimate(value, low, high, confidence)


class FixedSketch(Sketch):
    """A sketch whose weights are fixed when it is made."""

    def sample(self, *, k: int | None = None) -> Sample:
        """Draw the sample. Asking again gives the same one, until there are new updates.

        Args:
            k: How many draws to return, up to the sketch's own k, which is the default.

        Returns:
            The keys in draw order. Without replacement there are fewer than k if the stream has
                fewer keys.

        Raises:
            ValueError: `k` is out of range.

        Examples:
            >>> sketch = ls.Sampler(ls.Log(), k=10)
            >>> sketch.update_many(["ada", "bob", "cy"])
            >>> len(sketch.sample(k=2))
            2
        """
        return Sample(self._draw(None, k, None))

    def estimate(self, *, where: Where | None = None, confidence: float = 0.95) -> Estimate:
        """Estimate the sum of G(total) over the keys, with a relative error of about 1/√k.

        Args:
            where: A function that takes a key, and says whether it counts. By default all do.
            confidence: The probability that the interval holds the true sum.

        Returns:
            An unbiased estimate, with its interval.

        Raises:
            ValueError: The sketch was made without `replace=True`, or with a k below 3.

        Examples:
            >>> sketch = ls.Sampler(ls.Sqrt(), k=1000, replace=True, seed=1)
            >>> sketch.update_many(["ada", "bob"], [9, 16])
            >>> round(sketch.estimate().value)
            7
        """
        return self._one_estimate(None, where, confidence, None)


class Sampler(FixedSketch, stored=True):
    """A sketch that draws `k` keys in proportion to `g` of their totals, in O(k) memory.

    Args:
        g: The weight function, or its text form, such as "log" or "power:0.75".
        k: How many keys to draw, from 1 to 10⁷.
        replace: Whether the draws are independent, so that a key can be drawn several times.
            The cost of updates then grows with `k`.
        rows: Whether each drawn key comes with one of its rows, in `Sample.rows`.
        half_life: Must be None. For weights that decay, use a `UniversalSampler`.
        seed: An integer or a NumPy generator, which fixes all randomness. The same seed and
            updates give the same sample. Sketches with the same seed do not merge: use `spawn`.
        hash_seed: The seed of the key hash, which sketches must share in order to merge. By
            default it follows from `seed`, or is random.

    Raises:
        TypeError: An argument has the wrong type.
        ValueError: An argument is out of range.

    Examples:
        >>> sketch = ls.Sampler(ls.Log(), k=2, seed=1)
        >>> sketch.update_many(["ada", "bob", "ada"], [1, 40, 2])
        >>> sorted(sketch.sample().keys)
        ['ada', 'bob']
    """

    def __new__(
        cls,
        g: WeightFunction | str,
        k: int = 1,
        *,
        replace: bool = False,
        rows: bool = False,
        half_life: None = None,
        seed: Seed = None,
        hash_seed: int | None = None,
    ) -> Self:
        subject = native_g(g)
        options = settings(k, replace, seed, hash_seed, rows, half_life)
        return cls._wrap(_core.Sketch(subject, options))

    @property
    def g(self) -> WeightFunction:
        """The weight function."""
        return from_native(self._native.g())

    def _subject(self) -> str:
        return f"{self.g}, "


class UniversalSampler(Sketch, stored=True):
    """A sketch that draws `k` keys by any weight function, which is chosen afterwards.

    For n different keys it takes O(k log n) memory. It also estimates sums over the keys, such as
    their number.

    Args:
        k: How many keys to draw, from 1 to 10⁷.
        replace: Whether the draws are independent, so that a key can be drawn several times.
            The cost of updates then grows with `k`.
        rows: Whether each drawn key comes with one of its rows, in `Sample.rows`.
        half_life: A timedelta or a number. Each update then has a time, and its weight halves in
            every half-life after that.
        seed: An integer or a NumPy generator, which fixes all randomness. The same seed and
            updates give the same sample. Sketches with the same seed do not merge: use `spawn`.
        hash_seed: The seed of the key hash, which sketches must share in order to merge. By
            default it follows from `seed`, or is random.

    Raises:
        TypeError: An argument has the wrong type.
        ValueError: An argument is out of range.

    Examples:
        >>> sketch = ls.UniversalSampler(k=100, seed=1)
        >>> sketch.update_many(["ada", "bob", "ada"], [1, 40, 2])
        >>> sorted(sketch.sample(ls.Sqrt()).keys)
        ['ada', 'bob']
        >>> sketch.estimate(ls.Distinct()).value
        2.0
    """

    def __new__(
        cls,
        k: int = 1,
        *,
        replace: bool = False,
        rows: bool = False,
        half_life: HalfLife | None = None,
        seed: Seed = None,
        hash_seed: int | None = None,
    ) -> Self:
        return cls._wrap(_core.Sketch(None, settings(k, replace, seed, hash_seed, rows, half_life)))

    def sample(self, g: WeightFunction | str, k: int | None = None, *, at: Any = None) -> Sample:
        """Draw keys in proportion to `g` of their totals. Asking again gives the same sample.

        Args:
            g: The weight function, or its text form, such as "log" or "power:0.75".
            k: How many draws to return, up to the sketch's own k, which is the default.
            at: With a half-life, the time to which the totals decay. It defaults to `latest_time`,
                and cannot be earlier.

        Returns:
            The keys in draw order. Without replacement there are fewer than k if the stream has
                fewer keys.

        Raises:
            ValueError: `k` or `at` is out of range.

        Examples:
            >>> sketch = ls.UniversalSampler(k=100, seed=1)
            >>> sketch.update_many(["ada", "bob"], [1, 10**9])
            >>> sketch.sample(ls.Linear(), k=1).keys
            ['bob']
        """
        return Sample(self._draw(native_g(g), k, at))

    def estimate(
        self,
        g: WeightFunction | str,
        *,
        where: Where | None = None,
        confidence: float = 0.95,
        at: Any = None,
    ) -> Estimate:
        """Estimate the sum of `g` of the keys' totals. Under `Distinct()` that counts the keys.

        Args:
            g: The weight function, or its text form.
            where: A function that takes a key, and says whether it counts. By default all do.
            confidence: The probability that the interval holds the true sum.
            at: With a half-life, the time to which the totals decay. It defaults to `latest_time`,
                and cannot be earlier.

        Returns:
            An unbiased estimate, with its interval.

        Raises:
            ValueError: `where` is given with a linear `g`, which needs `replace=True`; or `at`
                or `confidence` is out of range.

        Examples:
            >>> sketch = ls.UniversalSampler(k=100)
            >>> sketch.update_many([1, 2, 2, 3, 4])
            >>> sketch.estimate(ls.Distinct(), where=lambda key: key % 2 == 0).value
            2.0
        """
        return self._one_estimate(native_g(g), where, confidence, at)
