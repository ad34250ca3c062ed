"""The passes that count: a sample of the keys, its recount, and the plan that follows."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from levysketch import _core
from levysketch.accumulator import Accumulator, wrap
from levysketch.balancing.few_keys import FewKeys
from levysketch.balancing.request import Layout, Terms, as_balanced
from levysketch.grouped import GroupedSampler
from levysketch.partitions import sketch_partitions
from levysketch.recount import BaseRecount
from levysketch.sketches import Sampler
from levysketch.tables import Distributed, Table, adapt
from levysketch.tables.columns import Input
from levysketch.tables.files import Files
from levysketch.warning import warn
from levysketch.weights import Distinct

_Fed = TypeVar("_Fed", bound=Accumulator[Any])
_Watch = Callable[[Iterable[Input]], Iterable[Input]]

# How many keys are sampled. A sampled key stands for those that are not, and must have the rows for
# their shares too. Weights spread the keys' totals far beyond their rows, and so call for more.
KEYS_PER_ROW = 2
KEYS_PER_ROW_WITH_WEIGHTS = 8
LEAST_KEYS = 1024
MOST_KEYS = _core.MAX_K


def rereadable(data: Any) -> Table:
    """The adapter of a table that can be read several times."""
    table = adapt(data)
    if not table.can_read_again():
        raise TypeError(
            f"balancing reads the table up to three times, but this {type(data).__name__} can be "
            "read only once, as an iterator can: pass a list, or a function that returns a new "
            "iterator each time"
        )
    return table


def make_plan(table: Table, terms: Terms, layout: Layout, seed: int, progress: bool) -> _core.Plan:
    # A wrong column of files would otherwise be found only in the last pass.
    names = table.first_names(layout.rows) if isinstance(table, Files) else table.names()
    if names is not None:
        layout.check(names)
    if terms.shares is None:
        template = Sampler(terms.g, _keys_to_sample(terms, layout), seed=seed)
        recount = _sample_and_recount(table, template, layout, progress)
    else:
        recount = _recount_of_shares(table, list(terms.shares), layout, seed, progress)
        recount = _feed(recount, table, layout, progress)
    plan = _core.Plan(
        recount._native,
        n=terms.n,
        total=terms.total,
        max_repeats=terms.max_repeats,
        proportions=None if terms.shares is None else list(terms.shares.values()),
    )
    if terms.shares is not None:
        _check_shares(list(terms.shares), recount)
    elif _keys_to_sample(terms, layout) == MOST_KEYS and plan.shortfall > plan.budget / 100:
        warn(
            f"the budget needs more keys than the {MOST_KEYS:,} that can be sampled, so "
            f"{plan.shortfall / plan.budget:.0%} of it goes to heavier keys than G would give it "
            "to. The counts stay unbiased. To mend the shares, lower the budget, choose a coarser "
            "key, or balance parts of the data one by one"
        )
    return plan


def _keys_to_sample(terms: Terms, layout: Layout) -> int:
    if terms.n is None:
        # A budget of weight could be any number of rows.
        return MOST_KEYS
    per_row = KEYS_PER_ROW if layout.weight is None else KEYS_PER_ROW_WITH_WEIGHTS
    return min(max(per_row * terms.n, LEAST_KEYS), MOST_KEYS)


def _sample_and_recount(
    table: Table, template: Sampler, layout: Layout, progress: bool
) -> BaseRecount:
    """Samples the table's keys, and counts those. Files with few keys are read only once."""
    few_keys = FewKeys(template.hash_seed, layout.by is not None, layout.missing)
    watch = few_keys.watch if isinstance(table, Files) else iter
    empty = _first_pass(table, template, layout, progress, watch)
    return few_keys.completed(empty) or _feed(empty, table, layout, progress)


def _first_pass(
    table: Table, template: Sampler, layout: Layout, progress: bool, watch: _Watch = iter
) -> BaseRecount:
    """Samples the table's keys, and returns their empty recount."""
    sketch = template if layout.by is None else GroupedSampler(template)
    return _feed(sketch, table, layout, progress, watch).sample().recount()


def _recount_of_shares(
    table: Table, keys: list[Any], layout: Layout, seed: int, progress: bool
) -> BaseRecount:
    """The empty recount of the given keys. A first pass is needed only to find the groups."""
    template = Sampler(Distinct(), 1, seed=seed)
    if layout.by is None:
        groups: BaseRecount = template.sample().recount()
    else:
        groups = _first_pass(table, template, layout, progress)
    recount: BaseRecount = wrap(groups._native.of_given_keys(keys))
    return recount


def _feed(empty: _Fed, table: Table, layout: Layout, progress: bool, watch: _Watch = iter) -> _Fed:
    """One pass over the table. Its updates go through `watch`."""
    label = "counting rows" if isinstance(empty, BaseRecount) else "sampling keys"
    with table.reading(label, progress) as source:
        if isinstance(source, Distributed):
            columns = {"key": layout.key, "weight": layout.weight, "by": layout.by}
            return sketch_partitions(
                source, empty, missing=layout.missing, prepare=as_balanced, **columns
            )
        inputs = watch(as_balanced(source.inputs(layout.updates)))
        empty._update_inputs(inputs, None, layout.missing)
    return empty


def _check_shares(keys: list[Any], recount: BaseRecount) -> None:
    """Refuses a key that never occurs, and warns of those that occur without a share."""
    rows_of_keys = recount._native.row_counts().reshape(-1, len(keys)).sum(axis=0)
    if absent := [key for key, rows in zip(keys, rows_of_keys, strict=True) if not rows]:
        raise ValueError(
            f"shares names {', '.join(map(repr, absent))}, which never occurs as a key with a "
            "positive weight: check its spelling and its type"
        )
    counted = recount._native.table()[0][:, 0].sum()
    left_out = 1 - counted / recount.total_weight
    # Sums of floats depend on their order.
    if left_out > 1e-13:
        warn(
            f"the keys that are not in shares are left out. They hold {100 * left_out:.3g}% of the "
            "total weight. To leave a key out without this warning, give it a share of 0"
        )
