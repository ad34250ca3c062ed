"""The README's chart of speed: `python -m benches.chart`. It reads docs/performance.md."""

from pathlib import Path

import matplotlib.pyplot as plt

DOCS = Path(__file__).parent.parent / "docs"
#: For each kind of input, the labels of its bars and the rows of the page that they show.
BARS = {
    "in memory": {
        "keys, from an array": "k = 1,024",
        "rows, from a table": "memory, rows by `user`",
        "balance, from a table": "key `user`, n = 10⁴",
    },
    "from a file": {
        f"{task}, from {title}": f"{title}, {task}"
        for task in ("keys", "rows", "balance")
        for title in ("Parquet", "CSV", "JSON Lines")
    },
}


def ratio_in(row: str) -> float:
    """The first ratio in the table row that starts with this cell."""
    lines = (DOCS / "performance.md").read_text(encoding="utf-8").splitlines()
    cells = next(line for line in lines if line.startswith(f"| {row} |")).split("|")
    return next(float(cell.strip(" ×")) for cell in cells if "×" in cell)


def main() -> None:
    figure, axis = plt.subplots(figsize=(7.5, 4), layout="constrained")
    for source, bars in BARS.items():
        drawn = axis.barh(list(bars), [ratio_in(row) for row in bars.values()], label=source)
        axis.bar_label(drawn, fmt="%.1f×", padding=3)
    axis.axvline(1, color="grey", linestyle="--", zorder=0, label="the faster of DuckDB and Polars")
    axis.invert_yaxis()
    axis.set(xlabel="times as fast as a GROUP BY")
    axis.spines[["top", "right"]].set_visible(False)
    axis.legend(frameon=False, loc="lower right")
    figure.savefig(DOCS / "img" / "headline.png", dpi=110)


if __name__ == "__main__":
    main()
