"""Distinct counts and overlaps from the frontier, beside those of DataSketches' Theta."""

import bisect
from typing import Any

import datasketches
import numpy as np
from numpy.typing import NDArray

import levysketch as ls
from benches.harness import table

LOG2_K = 10
OVERLAP_LOG2_K = 8
# How many keys are only in a, in both, and only in b.
OVERLAPS = [
    (4000, 0, 4000),
    (3960, 40, 3960),
    (2000, 2000, 2000),
    (0, 4000, 0),
    (500, 500, 9500),
    (25, 25, 49_975),
]


def theta_of(keys: list[int], seed: int, log2_k: int = LOG2_K) -> Any:
    sketch = datasketches.update_theta_sketch(log2_k, seed=seed)
    for key in keys:
        sketch.update(key)
    # Until it is trimmed, the sketch holds up to twice k hashes.
    sketch.trim()
    return sketch


def from_theta(keys: list[int], seed: int) -> tuple[float, int]:
    sketch = theta_of(keys, seed)
    return sketch.get_estimate(), len(sketch.compact().serialize())


def from_frontier(keys: NDArray[np.int64], k: int, seed: int) -> tuple[float, int]:
    sketch = ls.UniversalSampler(k, seed=seed)
    sketch.update_many(keys, threads=1)
    return sketch.estimate(ls.Distinct()).value, len(sketch.to_bytes())


def compare(keys: NDArray[np.int64], seeds: int = 500) -> None:
    """`keys` are distinct. Repeats would change the law of neither estimate."""
    k, listed = 2**LOG2_K, keys.tolist()
    size = from_theta(listed, 1)[1]
    small_k = bisect.bisect(range(1, k), size, key=lambda k: from_frontier(keys, k, 1)[1])
    methods = [
        ("Theta", k, lambda seed: from_theta(listed, seed)),
        ("frontier, equal k", k, lambda seed: from_frontier(keys, k, seed)),
        ("frontier, equal bytes", small_k, lambda seed: from_frontier(keys, small_k, seed)),
    ]
    rows = []
    for name, own_k, run in methods:
        counts, sizes = np.array([run(seed) for seed in range(1, seeds + 1)]).T
        error = np.sqrt(np.mean((counts / len(keys) - 1) ** 2))
        rows.append([name, own_k, sizes.mean(), f"{error:.1%}"])
    table(f"Counting {len(keys):,} distinct keys", ["", "k", "stored bytes", "RMSE"], rows)


def overlap_by_theta(a: list[int], b: list[int], seed: int) -> list[float]:
    first, second = (theta_of(keys, seed, OVERLAP_LOG2_K) for keys in (a, b))
    both = datasketches.theta_intersection(seed)
    # Twice k, so that the union drops none of the hashes that the two sketches hold.
    either = datasketches.theta_union(OVERLAP_LOG2_K + 1, seed=seed)
    for sketch in (first, second):
        both.update(sketch)
        either.update(sketch)
    only_a = datasketches.theta_a_not_b(seed).compute(first, second)
    return [found.get_estimate() for found in (both.get_result(), only_a, either.get_result())]


def overlap_by_frontier(a: NDArray[np.int64], b: NDArray[np.int64], seed: int) -> ls.Overlap:
    first, second = ls.UniversalSampler(2**OVERLAP_LOG2_K, seed=seed).spawn(2)
    first.update_many(a, threads=1)
    second.update_many(b, threads=1)
    return ls.overlap(first, second)


def compare_overlaps(seeds: int = 2000) -> None:
    rows = []
    for only_a, both, only_b in OVERLAPS:
        either = only_a + both + only_b
        a, b = np.arange(only_a + both), np.arange(only_a, either)
        # Theta estimates the first three.
        exact = np.array([both, only_a, either, only_b, both / either])
        listed, numbers = (a.tolist(), b.tolist()), range(1, seeds + 1)
        theirs = np.array([overlap_by_theta(*listed, seed) for seed in numbers])
        found = (overlap_by_frontier(a, b, seed) for seed in numbers)
        measures = [(x.both, x.only_a, x.either, x.only_b, x.jaccard) for x in found]
        cells = np.array([[(e.value, e.low, e.high) for e in each] for each in measures])
        ours, low, high = cells.transpose(2, 0, 1)
        errors = [np.sqrt(np.mean((x[:, :3] - exact[:3]) ** 2, axis=0)) for x in (ours, theirs)]
        ratios = [f"{x / y:.2f}" if y else "" for x, y in zip(*errors, strict=True)]
        coverage = np.mean((low <= exact) & (exact <= high), axis=0).min()
        rows.append([only_a, both, only_b, *ratios, f"{coverage:.1%}"])
    sizes = ["only in a", "in both", "only in b"]
    header = [*sizes, "`both`", "`only_a`", "`either`", "least coverage"]
    table(f"RMSE of overlaps over Theta's, at k = {2**OVERLAP_LOG2_K}", header, rows)
