"""The rate of each key, to apply to shards of the data or to later data."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar, overload

from levysketch import _core, frames
from levysketch.accumulator import Missing, Storable
from levysketch.arguments import Seed, seed_bytes
from levysketch.balancing.counting import make_plan, rereadable
from levysketch.balancing.picking import pick_rows
from levysketch.balancing.request import DEFAULT_G, Layout, Terms, seed_or_random
from levysketch.results import PandasLike, PolarsLike, Rows, SparkLike
from levysketch.tables import Distributed, Names, Table, adapt
from levysketch.weights import WeightFunction

if TYPE_CHECKING:
    import polars
    import pyarrow

_Frame = TypeVar("_Frame", bound=PandasLike | SparkLike)


class BalancePlan(Storable, frames.Tabular, stored=True):
    """The counting passes of `balance`, which give each key a rate. `filter` then applies it.

    A plan never changes, and can be pickled or saved. As a table it has these columns, after
    `group` if it has groups: `key`; the key's `rows` and `total`; the `rate`, which is how many
    times each of its rows is kept on average; and how many rows a kept one `represents`.

    Args:
        table: Anything that `balance` takes, or a Dask or Spark frame.
        n: How many rows `filter` keeps of `table` on average, or with `by`, of each group.
        key: The column of the keys, or a list of columns.
        g: The weight function, by which the keys share the budget.
        shares: In place of `g`, each key's proportion.
        weight: The column whose sum is a key's total.
        total: In place of `n`, a budget in the units of `weight`.
        by: A column of groups, or a list of columns. Each group gets the whole budget.
        max_repeats: The highest rate, for a key that has too few rows for its share.
        columns: The columns that `filter` returns, by default all.
        count_column: The name of the column of counts that `filter` adds, or None for none.
        seed: Fixes which keys the plan samples, if there are too many to hold.
        missing: "skip" drops the rows whose key or weight is null or NaN, here and in `filter`.
        progress: Whether to show a progress bar.

    Raises:
        TypeError: The table can be read only once, or an argument has the wrong type.
        ValueError: The budget, the shares or a row is bad, or the data changed between passes.

    Examples:
        >>> docs = {"language": ["en"] * 900 + ["sw"] * 100}
        >>> plan = ls.BalancePlan(docs, 180, key="language", g=ls.Distinct())
        >>> plan.to_arrow()["rate"].to_pylist()
        [0.1, 0.9]
    """

    _native: _core.Plan
    _layout: Layout

    def __init__(
        self,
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
    ) -> None:
        terms = Terms.checked(n, total, g, shares, max_repeats, weight)
        self._layout = Layout.checked(key, weight, by, columns, count_column, missing)
        source = rereadable(table)
        self._native = make_plan(source, terms, self._layout, seed_or_random(seed), progress)

    @classmethod
    def _wrap(cls, native: _core.Plan) -> Self:
        self = cls.__new__(cls)
        self._native, self._layout = native, Layout.from_json(native.stored_layout)
        return self

    def to_bytes(self) -> bytes:
        """The stored form, which `from_bytes` opens."""
        return self._native.to_bytes(self._layout.to_json())

    @property
    def complete(self) -> bool:
        """Whether the plan holds every key of its data.

        If so it can filter later data, where a new key gets the rate of the lightest known one.
        Otherwise it holds a sample of the keys, and is for its own data only.
        """
        return self._native.complete

    @overload
    def filter(self, table: PolarsLike, *, seed: Seed = None) -> polars.DataFrame: ...
    @overload
    def filter(self, table: _Frame, *, seed: Seed = None) -> _Frame: ...
    @overload
    def filter(self, table: object, *, seed: Seed = None) -> pyarrow.Table: ...
    def filter(self, table: Any, *, seed: Seed = None) -> Rows | PandasLike | SparkLike:
        """Keep each row independently at its key's rate, which meets the budget on average.

        Args:
            table: The plan's own data, a shard of it, or for a `complete` plan, later data. It is
                read once.
            seed: Makes the result repeatable. Give each shard its own, or none: with one seed,
                shards would keep the rows in the same places. The partitions of a Dask or Spark
                frame get their own seeds from this one.

        Returns:
            The kept rows and their counts, in the kind of table that `balance` returns. For a
                Dask or Spark frame, that is a lazy frame of the same engine.

        Raises:
            ValueError: A column is absent, or a value is missing or out of range.

        Examples:
            >>> docs = {"language": ["en"] * 900 + ["sw"] * 100}
            >>> plan = ls.BalancePlan(docs, 200, key="language", g=ls.Distinct())
            >>> plan.filter({"language": ["sw"]}).to_pylist()
            [{'language': 'sw', 'represents': 1.0}]
        """
        source, encoded = adapt(table), seed_bytes(seed_or_random(seed))
        if not isinstance(source, Distributed):
            return self._filter(source, encoded)
        self._layout.check(source.names() or ())
        pick = functools.partial(self._filter_partition, encoded)
        return source.filter(self._layout.rows, pick, self._layout.count_column)

    def _filter(self, table: Table, seed: bytes) -> Any:
        return pick_rows(table, self._native.independent_pass(seed), self._layout, progress=False)

    def _filter_partition(self, seed: bytes, number: int, table: Any) -> Any:
        """Filters one partition, with a seed of its own that is the same in every run."""
        return self._filter(adapt(table), seed + b"partition" + number.to_bytes(8, "little"))

    def _columns(self) -> frames.Columns:
        return self._native.table()

    def __repr__(self) -> str:
        native = self._native
        budget = f"total={native.budget:g}" if native.n is None else f"n={native.n}"
        keys = f"{len(native)} keys" if self.complete else f"a sample of {len(native)} keys"
        return f"<BalancePlan({budget}, key={self._layout.key!r}): {keys}>"
