"""A fixed budget of different rows, shared out among the keys by G."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from levysketch.accumulator import Missing
from levysketch.arguments import Seed, seed_bytes
from levysketch.balancing.counting import make_plan, rereadable
from levysketch.balancing.picking import pick_rows
from levysketch.balancing.plan import BalancePlan
from levysketch.balancing.request import DEFAULT_G, Layout, Terms, seed_or_random
from levysketch.results import PandasLike, PolarsLike, Rows
from levysketch.tables import Distributed, Names
from levysketch.warning import warn
from levysketch.weights import WeightFunction

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

__all__ = ["BalancePlan", "balance"]


class _Options(TypedDict, total=False):
    """The keywords of `balance`, for its overloads."""

    weight: Hashable | None
    g: WeightFunction | str
    by: Names | None
    columns: Iterable[Hashable] | Hashable | None
    seed: Seed
    missing: Missing
    progress: bool
    shares: Mapping[Any, float] | None
    total: float | None
    max_repeats: int
    count_column: str | None


@overload
def balance(
    table: PandasLike, n: int | None = None, *, key: Names, **options: Unpack[_Options]
) -> pandas.DataFrame: ...
@overload
def balance(
    table: PolarsLike, n: int | None = None, *, key: Names, **options: Unpack[_Options]
) -> polars.DataFrame: ...
@overload
def balance(
    table: object, n: int | None = None, *, key: Names, **options: Unpack[_Options]
) -> pyarrow.Table: ...
def balance(
    table: Any,
    n: int | None = None,
    *,
    key: Names,
    g: WeightFunction | str = DEFAULT_G,
    shares: Mapping[Any, float] | None = None,
    weight: Hashable | None = None,
    total: float | None = None,
    by: Names | None = None,
    max_repeats: int = 1,
    columns: Iterable[Hashable] | Hashable | None = None,
    count_column: str | None = "represents",
    seed: Seed = None,
    missing: Missing = "raise",
    progress: bool = False,
) -> Rows:
    """Pick exactly `n` different rows, or all if there are fewer, so that no key swamps the others.

    Each key gets a share of the rows in proportion to `g` of its total, but never more rows than it
    has. What it cannot fill goes to the other keys. All of a key's rows are equally likely.

    Args:
        table: Anything that `update_table` takes and that can be read up to three times, or a
            function that returns a new iterator of tables. For Dask and Spark, see `BalancePlan`.
        n: How many rows to return, or with `by`, to return of each group.
        key: The column of the keys, or a list of columns.
        g: The weight function. `Distinct()` gives equal shares, and `Linear()` proportional ones.
        shares: In place of `g`, each key's proportion. Other keys are left out, with a warning.
        weight: The column whose sum is a key's total. By default each row weighs 1. Rows of
            weight 0 are left out.
        total: In place of `n`, a budget in the units of `weight`, such as tokens. It is never
            exceeded, and is missed by less than one row.
        by: A column of groups, or a list of columns. Each group gets the whole budget.
        max_repeats: How many times a row may come, if its key has too few rows for its share.
        columns: The columns to return, by default all.
        count_column: The name of an added column, or None for none. It holds how many rows of the
            input each row stands for, so that sums weighted by it are unbiased.
        seed: An integer or a NumPy generator, which makes the result repeatable.
        missing: "skip" drops the rows whose key or weight is null or NaN.
        progress: Whether to show a progress bar.

    Returns:
        The rows, in the order of the input: as a pandas frame for pandas, as a Polars frame for
        Polars, and otherwise as a pyarrow table.

    Raises:
        TypeError: The table can be read only once, or an argument has the wrong type.
        ValueError: The budget, the shares or a row is bad, or the data changed between passes.

    Examples:
        >>> docs = {"language": ["en"] * 900 + ["sw"] * 100, "id": range(1000)}
        >>> rows = ls.balance(docs, 40, key="language", g=ls.Sqrt()).to_pandas()
        >>> rows.groupby("language").represents.agg(["size", "sum"]).values.tolist()
        [[30.0, 900.0], [10.0, 100.0]]
    """
    terms = Terms.checked(n, total, g, shares, max_repeats, weight)
    layout = Layout.checked(key, weight, by, columns, count_column, missing)
    source, number = rereadable(table), seed_or_random(seed)
    if isinstance(source, Distributed):
        raise TypeError(
            "balance() returns its rows in memory. For a Dask or Spark frame, make a plan and "
            "filter the frame by it:\n\n"
            f"    plan = ls.BalancePlan(df, {'total=...' if n is None else n}, key={key!r})\n"
            "    kept = plan.filter(df)"
        )
    plan = make_plan(source, terms, layout, number, progress)
    last_pass = plan.exact_pass(seed_bytes(number))
    rows = pick_rows(source, last_pass, layout, progress)
    if terms.total and plan.is_random and last_pass.heaviest > terms.total / 10:
        warn(
            f"one row weighs {last_pass.heaviest:g}, over a tenth of total={terms.total:g}. The "
            "budget can be missed by almost that much, and sums weighted by the counts can be too "
            "low: raise the budget, or split the heaviest rows"
        )
    return rows
