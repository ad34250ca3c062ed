"""Edges of a 1000×1000 grid by the paper's example weight, against computing every weight."""

from functools import partial

import numpy as np

import levysketch as ls
from benches import streams
from benches.harness import race, table, times
from benches.streams import K

SIDE = 1000


def weight(a: ls.Expression, b: ls.Expression) -> ls.Expression:
    return ls.Log()(ls.Sqrt()(a) + ls.Sqrt()(b)) + 2 * ls.SoftCap(tau=1)(a + b)


def main() -> None:
    grid = np.arange(SIDE * SIDE).reshape(SIDE, SIDE)
    pairs = [(grid[:, :-1], grid[:, 1:]), (grid[:-1], grid[1:])]
    edges = np.concatenate([np.column_stack([u.ravel(), v.ravel()]) for u, v in pairs])
    stream = streams.uniform(SIDE * SIDE, 4_000_000)
    build = partial(ls.EdgeSampler, edges, weight, K, seed=1)
    template = build()

    def ours(threads: int) -> None:
        sketch = template.copy()
        sketch.update_many(*stream, threads=threads)
        sketch.sample().keys  # noqa: B018

    def with_numpy() -> None:
        a, b = np.bincount(*stream, minlength=SIDE * SIDE)[edges.T]
        weights = np.log1p(np.sqrt(a) + np.sqrt(b)) - 2 * np.expm1(-a - b)
        draws = np.random.default_rng().standard_exponential(len(edges))
        np.argpartition(-weights / draws, K)

    runs = {f"threads={n}": partial(ours, n) for n in (1, 2)}
    best = race({"build": build, "NumPy": with_numpy, **runs}, 3)
    table(
        f"A {SIDE}×{SIDE} grid, 4·10⁶ updates (built in {best['build']:.1f} s)",
        ["", "million updates a second", "time over NumPy's, with a total for every vertex"],
        [[name, 1e3 / stream.ns(best[name]), times(best[name] / best["NumPy"])] for name in runs],
    )
