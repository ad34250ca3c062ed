"""The sketches that sample keys."""

from __future__ import annotations

import functools
from typing import Any, Self

from levysketch import _core
from levysketch.accumulator import Accumulator
from levysketch.arguments import Seed, integer, settings
from levysketch.estimates import Estimate, Floats, Where, chosen
from levysketch.sample import Sample
from levysketch.times import HalfLife, show_time
from levysketch.weight_syntax import as_weight_function
from levysketch.weights import WeightFunction, as_native, from_native


def native_g(g: WeightFunction | str) -> _core.WeightFunction:
    """The core's form of a weight function, or of its text form."""
    return as_native(as_weight_function(g))


class BaseSketch(Accumulator[_core.Sketch]):
    """What sketches with and without groups have in common.

    Each draws `k` keys, with or without replacement. `seed` fixes all of its randomness, and
    `hash_seed` only the key hash, which sketches must share in order to merge.
    """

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
    def latest_time(self) -> Any:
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
        """Fold the list of merged parts into one entry, so that a long-lived sketch stays small.

        A later merge can then no longer tell that it has had one of those parts already.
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
        return self._native.sample(g, None if k is None else integer("k", k, 1, self.k), at)

    def _estimate(
        self, g: _core.WeightFunction | None, where: Where | None, confidence: float, at: object
    ) -> tuple[_core.Groups, Floats]:
        choose = None if where is None else functools.partial(chosen, where=where)
        return self._native.estimate(g, choose, confidence, at)


class Sketch(BaseSketch):
    """The base of the four sketches without groups."""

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
        """The sample, or its first `k` draws. Asking again gives the same one."""
        return Sample(self._draw(None, k, None))

    def estimate(self, *, where: Where | None = None, confidence: float = 0.95) -> Estimate:
        """The sum of the weights G of all keys, or of those that satisfy `where`.

        It needs `replace=True`.
        """
        return self._one_estimate(None, where, confidence, None)


class Sampler(FixedSketch, stored=True):
    """Draws `k` keys in proportion to g(their total weight), in O(k) memory.

    With `rows=True` each comes with one of its rows. Only a `UniversalSampler` takes a `half_life`.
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
    """Draws `k` keys by any weight function chosen afterwards, in O(k log n) memory.

    With `rows=True` each comes with one of its rows. With a `half_life`, which is a timedelta or a
    number, each update has a time, and its weight halves in every half-life after that.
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
        """The sample by g(total weight), or its first `k` draws. Asking again gives the same.

        Under a half-life the totals are those at the time `at`, by default the latest time seen.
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
        """The sum of g(total weight) over all keys, or over those that satisfy `where`."""
        return self._one_estimate(native_g(g), where, confidence, at)
