"""The sketches that sample keys."""

from __future__ import annotations

from typing import Self

from levysketch import _core
from levysketch.accumulator import Accumulator
from levysketch.arguments import integer, settings
from levysketch.estimates import LEAST_DRAWS, Estimate, Where, chosen, from_draws
from levysketch.sample import Sample
from levysketch.weights import WeightFunction, as_native, from_native


class Sketch(Accumulator[_core.Sketch]):
    """The base of the four sketches.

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
    def hash_seed(self) -> int:
        """The seed of the key hash. Another sketch made with it merges with this one."""
        return self._native.hash_seed

    @property
    def seeded(self) -> bool:
        """Whether a seed fixes its fresh randomness."""
        return self._native.seeded

    @property
    def key_types(self) -> frozenset[str]:
        """Which of "int", "str", "bytes" and "tuple" the keys that it holds are."""
        return frozenset(type(key).__name__ for key in self._native.held_keys())

    def __len__(self) -> int:
        """How many points it holds."""
        return len(self._native.held_keys())

    def __bool__(self) -> bool:
        return True

    def _subject(self) -> str:
        """What the sketch samples by, to open its repr."""
        return ""

    def __repr__(self) -> str:
        count, weight = self._native.tally()
        replace = ", replace=True" if self.replace else ""
        made = f"{self._subject()}k={self.k}{replace}, hash_seed={self.hash_seed}"
        return f"<{self.kind}({made}): count={count}, total_weight={weight:g}>"

    def _sample(self, g: _core.WeightFunction | None, k: int | None) -> Sample:
        return Sample(self._native.sample(g, None if k is None else integer("k", k, 1, self.k)))

    def _estimate(
        self, g: _core.WeightFunction | None, where: Where | None, confidence: float
    ) -> Estimate:
        if not self.replace:
            raise ValueError(
                "a one-pass estimate needs independent draws: make the sketch with replace=True, "
                "or make a second pass with sample.recount() and call estimate() on that"
            )
        if self.k < LEAST_DRAWS:
            raise ValueError(
                f"k={self.k} is too small for an estimate: make the sketch with k of at least "
                f"{LEAST_DRAWS} (the relative error is 1/sqrt(k - 2))"
            )
        sample = self._sample(g, None)
        return from_draws(sample.levels, chosen(sample.keys, where), confidence)


class FixedSketch(Sketch):
    """A sketch whose weights are fixed when it is made."""

    def sample(self, *, k: int | None = None) -> Sample:
        """The sample, or its first `k` draws. Asking again gives the same one."""
        return self._sample(None, k)

    def estimate(self, *, where: Where | None = None, confidence: float = 0.95) -> Estimate:
        """The sum of the weights G of all keys, or of those that satisfy `where`.

        It needs `replace=True`.
        """
        return self._estimate(None, where, confidence)


class Sampler(FixedSketch, stored=True):
    """Draws `k` keys in proportion to g(their total weight), in O(k) memory."""

    def __new__(
        cls,
        g: WeightFunction,
        k: int = 1,
        *,
        replace: bool = False,
        seed: int | None = None,
        hash_seed: int | None = None,
    ) -> Self:
        return cls._wrap(_core.Sketch(as_native(g), *settings(k, replace, seed, hash_seed)))

    @property
    def g(self) -> WeightFunction:
        """The weight function."""
        return from_native(self._native.g())

    def _subject(self) -> str:
        return f"{self.g}, "


class UniversalSampler(Sketch, stored=True):
    """Draws `k` keys by any weight function chosen afterwards, in O(k log n) memory."""

    def __new__(
        cls,
        k: int = 1,
        *,
        replace: bool = False,
        seed: int | None = None,
        hash_seed: int | None = None,
    ) -> Self:
        return cls._wrap(_core.Sketch(None, *settings(k, replace, seed, hash_seed)))

    def sample(self, g: WeightFunction, k: int | None = None) -> Sample:
        """The sample by g(total weight), or its first `k` draws. Asking again gives the same."""
        return self._sample(as_native(g), k)

    def estimate(
        self, g: WeightFunction, *, where: Where | None = None, confidence: float = 0.95
    ) -> Estimate:
        """The sum of g(total weight) over all keys, or over those that satisfy `where`.

        It needs `replace=True`.
        """
        return self._estimate(as_native(g), where, confidence)
