"""The streams that the benchmarks share, and our side of each race."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

import levysketch as ls

N = 20_000_000
K = 1024
LOG = ls.Log()


class Stream(NamedTuple):
    keys: Any
    weights: NDArray[np.float64]

    def ns(self, seconds: float) -> float:
        """Nanoseconds an update."""
        return seconds / len(self.weights) * 1e9

    def part(self, start: int, stop: int) -> "Stream":
        return Stream(self.keys[start:stop], self.weights[start:stop])

    def batches(self, size: int) -> list["Stream"]:
        return [self.part(start, start + size) for start in range(0, len(self.weights), size)]


def weighted(keys: Any) -> Stream:
    return Stream(keys, np.random.default_rng(1).exponential(1.0, len(keys)))


def zipf(n: int = N, exponent: float = 1.2) -> Stream:
    return weighted(np.random.default_rng(0).zipf(exponent, n))


def uniform(keys: int, n: int = N) -> Stream:
    return weighted(np.random.default_rng(0).integers(0, keys, n))


def groups(count: int, n: int = N) -> NDArray[np.int64]:
    """A group for each update, all equally likely."""
    return np.random.default_rng(2).integers(0, count, n)


def strings(numbers: Stream) -> Stream:
    """The same stream with Arrow strings of 12 bytes."""
    digits = pc.utf8_lpad(pa.array(numbers.keys % 10**8).cast(pa.string()), 8, "0")
    return Stream(pc.binary_join_element_wise("user", digits, ""), numbers.weights)


def mixed_strings(numbers: Stream) -> Stream:
    """The same stream with Arrow strings of 5 to 80 bytes. A key always has the same length."""
    prefixes = pa.array(["/api" + "/v1" * count for count in range(20)])
    digits = pa.array(numbers.keys).cast(pa.string())
    paths = pc.binary_join_element_wise(prefixes.take(numbers.keys % len(prefixes)), digits, "")
    return Stream(paths, numbers.weights)


def empty(universal: bool, g: ls.WeightFunction = LOG, k: int = K, **options: Any) -> ls.Sketch:
    return ls.UniversalSampler(k, **options) if universal else ls.Sampler(g, k, **options)


def finish(sketch: Any, g: ls.WeightFunction = LOG) -> ls.Sample:
    universal = isinstance(sketch, ls.UniversalSampler)
    sample: ls.Sample = sketch.sample(g) if universal else sketch.sample()
    return sample


def ours(
    stream: Stream,
    universal: bool = False,
    g: ls.WeightFunction = LOG,
    *,
    threads: int | None = None,
    batches: Sequence[Stream] = (),
    **options: Any,
) -> list[Any]:
    """From an empty sketch to the sampled keys. `batches`, if given, are the stream in parts."""
    sketch = empty(universal, g, **{"seed": 1, **options})
    for keys, weights in batches or [stream]:
        sketch.update_many(keys, weights, threads=threads)
    return finish(sketch, g).keys


def ours_by_group(
    stream: Stream, groups: Any, k: int, universal: bool = False, **options: Any
) -> Any:
    """From an empty sketch to the Arrow table of every group's sample."""
    grouped = ls.GroupedSampler(empty(universal, k=k, seed=1, **options))
    grouped.update_many(*stream, by=groups)
    return (grouped.sample(LOG) if universal else grouped.sample()).to_arrow()
