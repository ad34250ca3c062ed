"""Draws docs/img/weights.svg, the plot of the weight functions."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from levysketch.weights import Distinct, Linear, Log, Power, SoftCap, Sqrt

FUNCTIONS = {
    Linear(): "#000000",
    Power(0.75): "#0072b2",
    Sqrt(): "#56b4e9",
    Log(): "#009e73",
    SoftCap(cap=3): "#d55e00",
    Distinct(): "#cc79a7",
}


def main() -> None:
    figure = Figure(figsize=(9.5, 3.8), layout="constrained")
    near, far = figure.subplots(1, 2)
    small, wide = np.linspace(1e-9, 10, 300), np.geomspace(1e-2, 1e6, 300)
    for g, colour in FUNCTIONS.items():
        near.plot(small, g(small), color=colour, label=str(g))
        far.loglog(wide, g(wide), color=colour)
    near.set(xlim=(0, 10), ylim=(0, 6), title="Small totals", ylabel="G(z)")
    far.set(xlim=(1e-2, 1e6), ylim=(1e-2, 1e6), title="Eight decades, on logarithmic axes")
    for axes in (near, far):
        axes.set_xlabel("z, the total weight of a key")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
    figure.legend(loc="outside right center", frameon=False)

    # Fixed identifiers and no date, so that the file changes only when the plot does.
    matplotlib.rcParams["svg.hashsalt"] = "weights"
    path = Path(__file__).parents[1] / "docs" / "img" / "weights.svg"
    figure.savefig(path, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
