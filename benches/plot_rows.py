"""Draws docs/img/rows.png: which users' rows a uniform sample and two balanced ones hold."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import levysketch as ls

LOG_ROWS = 1_000_000
GRID = (15, 20)
# Each band of users by the last rank that it holds, where the busiest user has rank 1.
BANDS = {
    1: ("the busiest user", "#7f2704"),
    10: ("users 2 to 10", "#e6550d"),
    100: ("users 11 to 100", "#fdae6b"),
    LOG_ROWS: ("all other users", "#6baed6"),
}


def main() -> None:
    rng, k = np.random.default_rng(1), GRID[0] * GRID[1]
    _, users, counts = np.unique(rng.zipf(1.4, LOG_ROWS), return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))[users] + 1

    def balanced(g: ls.WeightFunction, replace: bool) -> np.ndarray:
        rows = ls.sample_rows({"rank": ranks}, k, key="rank", g=g, replace=replace, seed=1)
        return np.asarray(rows["rank"])

    samples = {
        "Uniform rows": rng.choice(ranks, k, replace=False),
        "Sqrt(), replace=True": balanced(ls.Sqrt(), True),
        "Log(), the default": balanced(ls.Log(), False),
    }
    figure = Figure(figsize=(9.5, 3.7), layout="constrained")
    colours = ListedColormap([colour for _, colour in BANDS.values()])
    for axes, (name, drawn) in zip(figure.subplots(1, 3), samples.items(), strict=True):
        bands = np.searchsorted(list(BANDS), np.sort(drawn)).reshape(GRID)
        axes.pcolormesh(bands[::-1], cmap=colours, vmin=0, vmax=len(BANDS) - 1, edgecolors="white")
        axes.set(title=f"{name}\n{k} rows of {len(set(drawn))} users", aspect="equal")
        axes.set_axis_off()
    legend = [Patch(color=colour, label=label) for label, colour in BANDS.values()]
    figure.legend(handles=legend, loc="outside lower center", ncols=len(BANDS), frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "img" / "rows.png", dpi=110)


if __name__ == "__main__":
    main()
