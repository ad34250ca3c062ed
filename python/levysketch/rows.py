"""A sample of a table's rows, in one call."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from levysketch._core import ArrowTable
from levysketch.accumulator import Missing
from levysketch.arguments import Seed
from levysketch.grouped import GroupedSampler
from levysketch.partitions import sketch_partitions
from levysketch.sketches import Sampler
from levysketch.tables import Distributed, Names, Selection, adapt
from levysketch.tables.columns import Input
from levysketch.warning import warn
from levysketch.weights import Linear, Log, WeightFunction

_LOG = Log()


def sample_rows(
    table: Any,
    k: int,
    *,
    key: Names | None = None,
    weight: Hashable | None = None,
    g: WeightFunction | str = _LOG,
    by: Names | None = None,
    columns: Iterable[Hashable] | Hashable | None = None,
    replace: bool = False,
    seed: Seed = None,
    missing: Missing = "raise",
    progress: bool = False,
) -> Any:
    """Draw `k` keys in proportion to `g` of their total weight, and one row of each.

    A key's row is drawn in proportion to the rows' weights. With `by`, each group gets `k` draws.
    Without `replace` no key is drawn twice, so there are at most as many rows as keys. For `k`
    different rows that are shared out among a few keys, use `balance`.

    Without `key`, rows are drawn evenly or in proportion to `weight`, and there is no `g`. So
    `sample_rows(df, 5, by="country")` gives five rows of each country, or all that it has.

    `table` is whatever `update_table` takes, or a Dask or Spark frame, and is read once. The rows
    come in draw order, group by group, with all their columns or only `columns`: as a pandas frame
    with their index labels for pandas and Dask, as a Polars frame for Polars, lazy or not, and
    otherwise as a pyarrow table. `progress` shows a bar.
    """
    if key is None and g is not _LOG:
        raise ValueError(
            "g applies to the total weight of a key: pass key=, or leave g out to draw rows in "
            "proportion to their weights"
        )
    selection = Selection(key, weight, by=by, rows=True, columns=columns)
    sampler = Sampler(Linear() if key is None else g, k, replace=replace, seed=seed, rows=True)

    def draw(source: Iterable[Input] | Distributed) -> ArrowTable:
        sketch: Any = sampler if by is None else GroupedSampler(sampler)
        if isinstance(source, Distributed):
            options = {"key": key, "weight": weight, "by": by, "columns": selection.kept}
            sketch = sketch_partitions(source, sketch, missing=missing, **options)
        else:
            sketch._update_inputs(source, None, missing)
        rows: ArrowTable = sketch.sample()._native.rows()
        if key is not None and by is None and 0 < len(rows) < k / 10 and sketch.count >= k:
            warn(
                f"sample_rows gives one row of each key, so it found only {len(rows)} of the {k} "
                f"rows asked for: for {k} different rows shared out among the keys, use balance()"
            )
        return rows

    with adapt(table).reading("reading", progress) as source:
        return source.sample(selection, draw).data
