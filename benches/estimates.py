"""Bias, error and interval coverage of the estimates, over many seeds.

`python -m benches.estimates [SEEDS]` prints a summary, and writes every cell to
docs/data/estimates.csv and the plot to docs/img/estimates.png.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from examples import flights
from numpy.typing import NDArray

import levysketch as ls
from benches.harness import table

DOCS = Path(__file__).parent.parent / "docs"
KS = [25, 100, 400, 1024]
STREAMS = ["Zipf(1.1)", "Zipf(1.2)", "Zipf(1.5)", "flights"]
FAMILIES = ["Sqrt", "Log", "SoftCap"]
# Keys are numbered at random, and a subset is those divisible by this.
SUBSETS = {"all": 1, "a quarter": 4, "2%": 50}


def load(name: str) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    if name == "flights":
        rows = flights.load().dropna()
        keys, weights = rows["tailnum"].to_numpy(), rows["distance"].to_numpy(float)
    else:
        keys = np.random.default_rng(0).zipf(float(name[5:-1]), 100_000)
        weights = np.ones(len(keys))
    codes, distinct = pd.factorize(keys)
    return np.random.default_rng(1).permutation(len(distinct))[codes], weights


def from_table(weights: NDArray[np.float64], k: int, rng: np.random.Generator) -> float:
    """The same estimator on a sample of the fully aggregated table, with no sketch."""
    levels = rng.standard_exponential(len(weights)) / weights
    order = np.argpartition(levels, k)
    taken = weights[order[:k]]
    return float((taken / -np.expm1(-levels[order[k]] * taken)).sum())


def trials(name: str, family: str, k: int, seeds: int) -> Iterator[tuple[str, str, float, float]]:
    """For each estimate: its method and subset, its relative error, and whether it covers."""
    keys, weights = load(name)
    cap = ls.SoftCap(cap=50_000 if name == "flights" else 5)
    g = {"Sqrt": ls.Sqrt(), "Log": ls.Log(), "SoftCap": cap}[family]
    exact = g(np.bincount(keys, weights))
    truths = {subset: exact[::step].sum() for subset, step in SUBSETS.items()}
    # Cells have seeds of their own, so that their noise is independent.
    cell = (STREAMS.index(name) * 10 + FAMILIES.index(family)) * 10_000 + k
    rng = np.random.default_rng(cell)
    for seed in range(cell * 10**6, cell * 10**6 + seeds):
        one, first = (ls.Sampler(g, k, replace=replace, seed=seed) for replace in (True, False))
        for sketch in (one, first):
            sketch.update_many(keys, weights, threads=1)
        two = first.sample().recount()
        two.update_many(keys, weights, threads=1)
        for subset, step in SUBSETS.items():
            truth, where = truths[subset], lambda key, step=step: key % step == 0
            for method, found in (
                ("one pass", one.estimate(where=where)),
                ("two passes", two.estimate(where=where)),
            ):
                yield (
                    method,
                    subset,
                    found.value / truth - 1,
                    float(found.low <= truth <= found.high),
                )
        yield "full table", "all", from_table(exact, k, rng) / truths["all"] - 1, np.nan


def measure(job: tuple[str, str, int, int]) -> pd.DataFrame:
    found = pd.DataFrame(trials(*job), columns=["method", "subset", "error", "covered"])
    cells = found.groupby(["method", "subset"], sort=False).agg(
        bias=("error", "mean"),
        bias_error=("error", "sem"),
        rmse=("error", lambda errors: np.sqrt((errors**2).mean())),
        coverage=("covered", "mean"),
    )
    return cells.reset_index().assign(stream=job[0], g=job[1], k=job[2], seeds=job[3])


def span(values: Any, form: str) -> str:
    return f"{values.min():{form}} to {values.max():{form}}"


def summarise(cells: pd.DataFrame) -> None:
    whole = cells[cells["subset"] == "all"].set_index(["method", "k", "stream", "g"]).sort_index()
    rows = []
    for method in ("one pass", "two passes"):
        for k in KS:
            own, peer = whole.loc[method, k], whole.loc["full table", k]
            worst = (own["bias"] / own["bias_error"]).abs().max()
            ratio = span(own["rmse"] / peer["rmse"], ".2f") if method == "two passes" else ""
            rows.append(
                [
                    method,
                    k,
                    f"{own['bias'].mean():+.2%}",
                    f"{worst:.1f}",
                    span(own["rmse"] * (k - 2) ** 0.5, ".2f"),
                    ratio,
                ]
            )
    header = [
        "",
        "k",
        "mean bias",
        "worst bias, in standard errors",
        "RMSE · √(k − 2)",
        "RMSE over the full table's",
    ]
    table("The total", header, rows)
    covered = cells.dropna().groupby(["method", "k", "subset"])["coverage"]
    rows = [
        [method, k, *(span(covered.get_group((method, k, subset)), ".1%") for subset in SUBSETS)]
        for method in ("one pass", "two passes")
        for k in KS
    ]
    table("Coverage of 95% intervals, by subset of the keys", ["", "k", *SUBSETS], rows)


def plot(cells: pd.DataFrame) -> None:
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    panels = {
        "bias": "Relative bias",
        "rmse": "Relative RMSE",
        "coverage": "Coverage of 95% intervals",
    }
    shifts = {"one pass": 0.9, "two passes": 1.0, "full table": 1.11}
    whole = cells[cells["subset"] == "all"]
    for axis, (column, title) in zip(axes, panels.items(), strict=True):
        for method, shift in shifts.items():
            own = whole[whole["method"] == method]
            axis.plot(own["k"] * shift, own[column], "o", markersize=3.5, alpha=0.7, label=method)
        axis.set(xscale="log", xlabel="k", title=title)
        axis.set_xticks(KS, list(map(str, KS)))
        axis.minorticks_off()
    axes[0].axhline(0, color="grey", linewidth=1)
    axes[1].plot(KS, [(k - 2) ** -0.5 for k in KS], color="grey", linewidth=1, label="1/√(k − 2)")
    axes[1].set(yscale="log")
    axes[1].legend()
    axes[2].axhspan(0.93, 0.97, color="grey", alpha=0.15)
    axes[2].set(ylim=(0.9, 1))
    figure.savefig(DOCS / "img" / "estimates.png", dpi=110)


def main(seeds: int = 2000) -> None:
    jobs = [(name, family, k, seeds) for name in STREAMS for family in FAMILIES for k in KS]
    with ProcessPoolExecutor() as pool:
        cells = pd.concat(pool.map(measure, jobs), ignore_index=True)
    (DOCS / "data").mkdir(exist_ok=True)
    cells.to_csv(DOCS / "data" / "estimates.csv", index=False, float_format="%.4g")
    summarise(cells)
    plot(cells)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
