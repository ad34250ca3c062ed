"""A balanced sample of a table's rows, in one call."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from levysketch._core import ArrowTable
from levysketch.accumulator import Missing
from levysketch.grouped import GroupedSampler
from levysketch.sketches import Sampler
from levysketch.tables import Names, Selection, adapt
from levysketch.tables.columns import Input
from levysketch.weights import Log, WeightFunction

_LOG = Log()


def sample_rows(
    table: Any,
    k: int,
    *,
    key: Names,
    weight: Hashable | None = None,
    g: WeightFunction | str = _LOG,
    by: Names | None = None,
    columns: Iterable[Hashable] | Hashable | None = None,
    replace: bool = False,
    seed: int | None = None,
    missing: Missing = "raise",
) -> Any:
    """Draw `k` keys in proportion to `g` of their total weight, and one row of each.

    A key's row is drawn in proportion to the rows' weights. With `by`, each group gets `k` draws.
    Without `replace` no key is drawn twice, so there are at most as many rows as keys.

    `table` is whatever `update_table` takes, and is read once. The rows come in draw order, group
    by group, with all their columns or only `columns`: as a pandas frame with their index labels
    for pandas, as a Polars frame for Polars, lazy or not, and otherwise as a pyarrow table.
    """
    selection = Selection(key, weight, by=by, rows=True, columns=columns)
    template = Sampler(g, k, replace=replace, seed=seed, rows=True)

    def draw(inputs: Iterable[Input]) -> ArrowTable:
        sketch: Any = template if by is None else GroupedSampler(template)
        sketch._update_inputs(inputs, None, missing)
        rows: ArrowTable = sketch.sample()._native.rows()
        return rows

    return adapt(table).sample(selection, draw).data
