"""The README's chart of the headline ratios."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np


def draw(results: Mapping[str, Mapping[str, float]], path: str) -> None:
    """`results` gives, for each stream, everyone's time."""
    figure, axis = plt.subplots(figsize=(7.5, 3.2), layout="constrained")
    places = np.arange(len(results))
    for shift, name in ((-0.19, "Sampler"), (0.19, "UniversalSampler")):
        ratios = [min(ns["DuckDB"], ns["Polars"]) / ns[name] for ns in results.values()]
        bars = axis.barh(places + shift, np.subtract(ratios, 1), 0.36, left=1, label=name)
        axis.bar_label(bars, [f"{ratio:.1f}×" for ratio in ratios], padding=3)
    axis.set_yticks(places, list(results))
    axis.set(xscale="log", xlabel="times faster than the faster of DuckDB and Polars")
    axis.set_xticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
    axis.minorticks_off()
    axis.invert_yaxis()
    axis.spines[["top", "right"]].set_visible(False)
    axis.legend(frameon=False, loc="lower right")
    figure.savefig(path, dpi=110)
