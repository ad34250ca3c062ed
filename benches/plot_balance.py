"""Draws docs/img/balance.png: the airlines' shares of real flights, before and after `balance`."""

from pathlib import Path

import pandas as pd
from examples.flights import load
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import levysketch as ls

ROWS = 10_000
WEIGHTINGS = {
    "g=Sqrt()": ls.Sqrt(),
    "g=Log(), the default": ls.Log(),
    "g=Distinct()": ls.Distinct(),
}


def main() -> None:
    flights = load()
    tables = {f"All {len(flights):,} flights": flights}
    for name, g in WEIGHTINGS.items():
        tables[f"{ROWS:,} rows, {name}"] = ls.balance(flights, ROWS, key="carrier", g=g, seed=1)
    counts = {title: rows["carrier"].value_counts(normalize=True) for title, rows in tables.items()}
    shares = pd.DataFrame(counts).sort_values(next(iter(tables)))

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, len(tables), sharex=True, sharey=True)
    for place, (axes, title) in enumerate(zip(panels, tables, strict=True)):
        axes.barh(shares.index, shares[title], color="#3182bd" if place else "#969696")
        axes.set_title(title, fontsize=10)
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(axis="y", length=0, labelsize=9)
    panels[0].set_ylabel("airline")
    figure.supxlabel("share of the rows", fontsize=10)
    figure.savefig(Path(__file__).parents[1] / "docs" / "img" / "balance.png", dpi=110)


if __name__ == "__main__":
    main()
