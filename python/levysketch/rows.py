"""A sample of a table's rows, in one call."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from levysketch._core import ArrowTable
from levysketch.accumulator import Missing
from levysketch.arguments import Seed
from levysketch.grouped import GroupedSampler
from levysketch.partitions import sketch_partitions
from levysketch.results import PandasLike, PolarsLike, Rows
from levysketch.sketches import Sampler
from levysketch.tables import Distributed, Names, Selection, adapt
from levysketch.tables.columns import Input
from levysketch.warning import warn
from levysketch.weights import Linear, Log, WeightFunction

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

_LOG = Log()


class _Options(TypedDict, total=False):
    """The keywords of `sample_rows`, for its overloads."""

    key: Names | None
    weight: Hashable | None
    g: WeightFunction | str
    by: Names | None
    columns: Iterable[Hashable] | Hashable | None
    seed: Seed
    missing: Missing
    progress: bool
    replace: bool


@overload
def sample_rows(table: PandasLike, k: int, **options: Unpack[_Options]) -> pandas.DataFrame: ...
@overload
def sample_rows(table: PolarsLike, k: int, **options: Unpack[_Options]) -> polars.DataFrame: ...
@overload
def sample_rows(table: object, k: int, **options: Unpack[_Options]) -> pyarrow.Table: ...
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
) -> Rows:
    """Draw `k` keys in proportion to `g` of their totals, and one row of each, in one pass.

    Without `replace` no key is drawn twice, so there are at most as many rows as keys. For `k`
    different rows that are shared out among a few keys, use `balance`.

    Args:
        table: Anything that `update_table` takes, such as a frame or a path, or a Dask or Spark
            frame.
        k: How many keys to draw, or with `by`, to draw in each group.
        key: The column of the keys, or a list of columns. Without it every row is its own key,
            so rows are drawn evenly, or in proportion to `weight`.
        weight: The column whose sum is a key's total. By default each row weighs 1. A key's row
            is drawn in proportion to its weight.
        g: The weight function, or its text form. It needs `key`.
        by: A column of groups, or a list of columns. Groups share the key hash, so they tend to
            draw the same keys. For independent draws, add these columns to `key`.
        columns: The columns to return, by default all.
        replace: Whether the draws are independent, so that a key or a row can come twice.
        seed: An integer or a NumPy generator, which makes the result repeatable.
        missing: "skip" drops the rows whose key or weight is null or NaN.
        progress: Whether to show a progress bar.

    Returns:
        The rows in draw order, group by group: as a pandas frame with their index labels for
            pandas and Dask, as a Polars frame for Polars, and otherwise as a pyarrow table.

    Raises:
        TypeError: The table, a column or an argument has a type that cannot be used.
        ValueError: A column is absent, a value is missing or out of range, or `g` has no `key`.
        OSError: A file cannot be read.

    Examples:
        >>> clicks = {"user": ["ada"] * 1000 + ["bob"], "id": range(1001)}
        >>> sorted(ls.sample_rows(clicks, 2, key="user")["user"].to_pylist())
        ['ada', 'bob']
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
