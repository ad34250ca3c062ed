"""Bias, error and interval coverage of the estimates, over many seeds.

`python -m benches.estimates [PART ...]` measures the parts that are named, or all of them, and
prints a summary. `frontier` and `samples` replace their cells in docs/data/estimates.csv, from
which docs/img/estimates.png is drawn.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from examples import flights
from numpy.typing import NDArray

import levysketch as ls
from benches import theta
from benches.harness import table

DOCS = Path(__file__).parent.parent / "docs"
CELLS = DOCS / "data" / "estimates.csv"
KS = [25, 100, 400, 1024]
STREAMS = ["Zipf(1.1)", "Zipf(1.2)", "Zipf(1.5)", "flights"]
FEW_KEYS = "30 keys"
FAMILIES = ["Sqrt", "Log", "SoftCap"]
FRONTIER_FAMILIES = ["Distinct", "SoftCap", "Log", "Sqrt", "Power(0.75)"]
# Keys are numbered at random, and a subset is those divisible by this.
SUBSETS = {"all": 1, "a quarter": 4, "2%": 50}
# The width of a 95% interval of the normal law, in standard deviations.
NORMAL_WIDTH = 3.92

# An estimate's method, G and subset, its relative error and width, and whether it covers.
Trial = tuple[str, str, str, float, float, float]


def load(name: str) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    if name == "flights":
        rows = flights.load().dropna()
        keys, weights = rows["tailnum"].to_numpy(), rows["distance"].to_numpy(float)
    else:
        if name == FEW_KEYS:
            keys = np.repeat(np.arange(30), [1000 // rank**2 for rank in range(1, 31)])
        else:
            keys = np.random.default_rng(0).zipf(float(name[5:-1]), 100_000)
        weights = np.ones(len(keys))
    codes, distinct = pd.factorize(keys)
    return np.random.default_rng(1).permutation(len(distinct))[codes], weights


def function(family: str, stream: str) -> ls.WeightFunction:
    return {
        "Distinct": ls.Distinct(),
        "SoftCap": ls.SoftCap(cap=50_000 if stream == "flights" else 5),
        "Log": ls.Log(),
        "Sqrt": ls.Sqrt(),
        "Power(0.75)": ls.Power(0.75),
    }[family]


def member_of(step: int) -> Callable[[int], bool] | None:
    return None if step == 1 else lambda key: key % step == 0


def score(found: ls.Estimate, truth: float) -> tuple[float, float, float]:
    covers = found.low <= truth <= found.high
    return found.value / truth - 1, (found.high - found.low) / truth, float(covers)


def frontier_trials(stream: str, k: int) -> Iterator[Trial]:
    """One sketch for each seed answers for every G and subset."""
    keys, weights = load(stream)
    totals = np.bincount(keys, weights)
    questions = [
        (family, g, subset, member_of(step), g(totals[::step]).sum())
        for family in FRONTIER_FAMILIES
        for g in [function(family, stream)]
        for subset, step in SUBSETS.items()
    ]
    # Cells have seeds of their own, so that their noise is independent.
    cell = [*STREAMS, FEW_KEYS].index(stream) * 10_000 + k
    seeds = 1000 if k <= 100 else 500
    for seed in range(cell * 10**6, cell * 10**6 + seeds):
        sketch = ls.UniversalSampler(k, seed=seed)
        sketch.update_many(keys, weights, threads=1)
        for family, g, subset, where, truth in questions:
            yield "frontier", family, subset, *score(sketch.estimate(g, where=where), truth)


def from_table(weights: NDArray[np.float64], k: int, rng: np.random.Generator) -> float:
    """The same estimator on a sample of the fully aggregated table, with no sketch."""
    levels = rng.standard_exponential(len(weights)) / weights
    order = np.argpartition(levels, k)
    taken = weights[order[:k]]
    return float((taken / -np.expm1(-levels[order[k]] * taken)).sum())


def sample_trials(stream: str, k: int, seeds: int = 2000) -> Iterator[Trial]:
    """Draws with replacement and the second pass, each of which needs a sketch for each G."""
    keys, weights = load(stream)
    for family in FAMILIES:
        g = function(family, stream)
        exact = g(np.bincount(keys, weights))
        truths = {subset: exact[::step].sum() for subset, step in SUBSETS.items()}
        cell = (STREAMS.index(stream) * 10 + FAMILIES.index(family)) * 10_000 + k
        rng = np.random.default_rng(cell)
        for seed in range(cell * 10**6, cell * 10**6 + seeds):
            draws, first = (ls.Sampler(g, k, replace=each, seed=seed) for each in (True, False))
            for sketch in (draws, first):
                sketch.update_many(keys, weights, threads=1)
            second = first.sample().recount()
            second.update_many(keys, weights, threads=1)
            for subset, step in SUBSETS.items():
                for method, source in (("draws", draws), ("two passes", second)):
                    found = source.estimate(where=member_of(step))
                    yield method, family, subset, *score(found, truths[subset])
            error = from_table(exact, k, rng) / truths["all"] - 1
            yield "full table", family, "all", error, np.nan, np.nan


def measure(job: tuple[Callable[[str, int], Iterator[Trial]], str, int]) -> pd.DataFrame:
    trials, stream, k = job
    columns = ["method", "g", "subset", "error", "width", "covered"]
    found = pd.DataFrame(trials(stream, k), columns=columns)
    cells = found.groupby(["method", "g", "subset"], sort=False).agg(
        bias=("error", "mean"),
        bias_error=("error", "sem"),
        rmse=("error", lambda errors: np.sqrt((errors**2).mean())),
        coverage=("covered", "mean"),
        width=("width", "mean"),
        seeds=("error", "size"),
    )
    return cells.reset_index().assign(stream=stream, k=k)


def span(values: Any, form: str) -> str:
    return f"{values.min():{form}} to {values.max():{form}}"


def summarise_frontier(cells: pd.DataFrame) -> None:
    own = cells[(cells["method"] == "frontier") & (cells["subset"] == "all")]
    own = own.assign(
        scaled=own["rmse"] * (own["k"] - 2) ** 0.5,
        excess=own["width"] / own["rmse"] / NORMAL_WIDTH,
    )
    scaled = own[own["stream"] != FEW_KEYS].groupby(["stream", "g"])["scaled"]
    rows = [
        [stream, *(span(scaled.get_group((stream, g)), ".2f") for g in FRONTIER_FAMILIES)]
        for stream in STREAMS
    ]
    table("The frontier's RMSE · √(k − 2)", ["", *FRONTIER_FAMILIES], rows)
    few = own[(own["stream"] == FEW_KEYS) & (own["k"] > 30)].groupby("g")["rmse"].mean()
    excess = own[own["stream"] == "Zipf(1.2)"].groupby("g")["excess"]
    rows = [
        ["RMSE on 30 keys, k > 30", *(f"{few[g]:.0%}" for g in FRONTIER_FAMILIES)],
        [
            f"width over {NORMAL_WIDTH} RMSE on Zipf(1.2)",
            *(span(excess.get_group(g), ".2f") for g in FRONTIER_FAMILIES),
        ],
    ]
    table("The frontier on few keys, and its intervals", ["", *FRONTIER_FAMILIES], rows)


def summarise(cells: pd.DataFrame) -> None:
    methods = ["frontier", "draws", "two passes"]
    whole = cells[cells["subset"] == "all"].set_index(["method", "k", "stream", "g"]).sort_index()
    covered = cells.groupby(["method", "k", "subset"])["coverage"]
    errors, coverage = [], []
    for method in methods:
        for k in KS:
            own = whole.loc[method, k]
            worst = (own["bias"] / own["bias_error"]).abs().max()
            errors.append([method, k, f"{own['bias'].mean():+.2%}", f"{worst:.1f}", "", ""])
            if method != "frontier":
                errors[-1][-2] = span(own["rmse"] * (k - 2) ** 0.5, ".2f")
            if method == "two passes":
                errors[-1][-1] = span(own["rmse"] / whole.loc["full table", k]["rmse"], ".2f")
            shares = (span(covered.get_group((method, k, subset)), ".1%") for subset in SUBSETS)
            coverage.append([method, k, *shares])
    header = [
        "",
        "k",
        "mean bias",
        "worst bias, in standard errors",
        "RMSE · √(k − 2)",
        "RMSE over the full table's",
    ]
    table("The total", header, errors)
    table("Coverage of 95% intervals, by subset of the keys", ["", "k", *SUBSETS], coverage)


def outrun(seeds: int = 500) -> None:
    """How often the interval holds, and the warning comes, for a sum of totals sampled by Log."""
    keys, weights = load("Zipf(1.2)")
    rows = []
    for k in KS:
        outcomes = []
        for seed in range(k * 10**6, k * 10**6 + seeds):
            sketch = ls.Sampler(ls.Log(), k, seed=seed)
            sketch.update_many(keys, weights, threads=1)
            recount = sketch.sample().recount()
            recount.update_many(keys, weights, threads=1)
            with warnings.catch_warnings(record=True, action="always") as caught:
                found = recount.estimate(ls.Linear())
            covers = found.low <= weights.sum() <= found.high
            outcomes.append((covers, bool(caught), not covers and not caught))
        rows.append([k, *(f"{share:.0%}" for share in np.mean(outcomes, axis=0))])
    table("Where f outruns G", ["k", "covers", "warns", "misses with no warning"], rows)


def plot(cells: pd.DataFrame) -> None:
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.6), layout="constrained")
    panels = {
        "bias": "Relative bias",
        "rmse": "Relative RMSE",
        "coverage": "Coverage of 95% intervals",
    }
    shifts = {"frontier": 0.85, "draws": 0.95, "two passes": 1.06, "full table": 1.18}
    whole = cells[(cells["subset"] == "all") & (cells["stream"] != FEW_KEYS)]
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


def main(parts: list[str]) -> None:
    known = ["frontier", "samples", "outrun", "theta", "overlap"]
    if not set(parts) <= set(known):
        sys.exit(f"the parts are {', '.join(known)}")
    parts = parts or known
    jobs = []
    if "frontier" in parts:
        jobs += [(frontier_trials, stream, k) for stream in [*STREAMS, FEW_KEYS] for k in KS]
    if "samples" in parts:
        jobs += [(sample_trials, stream, k) for stream in STREAMS for k in KS]
    cells = pd.read_csv(CELLS)
    if jobs:
        with ProcessPoolExecutor() as pool:
            measured = pd.concat(pool.map(measure, jobs))
        cells = pd.concat([measured, cells[~cells["method"].isin(measured["method"])]])
        cells.to_csv(CELLS, index=False, float_format="%.4g")
    summarise_frontier(cells)
    summarise(cells)
    plot(cells)
    if "outrun" in parts:
        outrun()
    if "theta" in parts:
        theta.compare(np.unique(load("Zipf(1.1)")[0]))
    if "overlap" in parts:
        theta.compare_overlaps()


if __name__ == "__main__":
    main(sys.argv[1:])
