"""Distinct counts from the frontier beside DataSketches' Theta, at equal k and at equal bytes."""

import bisect

import datasketches
import numpy as np
from numpy.typing import NDArray

import levysketch as ls
from benches.harness import table

LOG2_K = 10


def from_theta(keys: list[int], seed: int) -> tuple[float, int]:
    sketch = datasketches.update_theta_sketch(LOG2_K, seed=seed)
    for key in keys:
        sketch.update(key)
    # Until it is trimmed, the sketch holds up to twice k hashes.
    sketch.trim()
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
