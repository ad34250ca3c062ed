"""The README's chart of the speed ratio against k."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt

# A label hides any line behind it.
CLEAR = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}


def draw(ratios: Mapping[int, Sequence[float]], path: str) -> None:
    """`ratios` gives, for each k, that of `Sampler` and that of `UniversalSampler`."""
    figure, axis = plt.subplots(figsize=(7.5, 3.4), layout="constrained")
    for place, name in enumerate(["Sampler", "UniversalSampler"]):
        points = [(k, pair[place]) for k, pair in ratios.items()]
        (line,) = axis.plot(*zip(*points, strict=True), "o-", label=name)
        for point in points:
            shift = 7 if point[1] == max(ratios[point[0]]) else -17
            style = {"ha": "center", "color": line.get_color(), "textcoords": "offset points"}
            axis.annotate(f"{point[1]:.1f}×", point, (0, shift), bbox=CLEAR, **style)
    axis.axhline(1, color="grey", linestyle="--", label="the faster of DuckDB and Polars")
    axis.set(xscale="log", yscale="log", xlabel="sample size k", ylabel="times faster")
    axis.set_yticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    axis.set_ylim(0.35, 30)
    axis.minorticks_off()
    axis.spines[["top", "right"]].set_visible(False)
    axis.legend(frameon=False, loc=(0.02, 0.3))
    figure.savefig(path, dpi=110)
