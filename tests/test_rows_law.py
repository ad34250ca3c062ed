"""Which row comes with a key: the joint law, and the naive algorithm."""

import itertools

import numpy as np
import pyarrow as pa
import pytest
from support import naive
from support.kinds import sample, stream
from support.laws import assert_law, ordered, shares

import levysketch as ls

# A key's first, last and heaviest rows are three different ones, so no such rule passes for a draw.
KEYS = [0, 1, 0, 2, 0, 1, 0]
WEIGHTS = [0.5, 3.0, 4.0, 0.75, 1.0, 0.25, 2.0]
TABLE = pa.table({"key": KEYS, "weight": WEIGHTS, "row": range(len(KEYS))})
TOTALS = {0: 7.5, 1: 3.25, 2: 0.75}
FAMILIES = [
    ls.Distinct(),
    ls.SoftCap(cap=0.5),
    ls.SoftCap(cap=4),
    ls.Log(),
    ls.Sqrt(),
    ls.Power(0.75),
    ls.Linear(),
    ls.Distinct() + ls.SoftCap(cap=1),
]
CLASSES = [ls.Sampler, ls.UniversalSampler]
TRIALS = 2000


def make(cls, g, k, **options):
    return cls(g, k, **options) if cls is ls.Sampler else cls(k, **options)


def filled(sketch, table, parts, by=None):
    """The sketch of `table`: in one batch, or merged from workers that take a part each."""
    if parts == 1:
        sketch.update_table(table, key="key", weight="weight", by=by)
        return sketch
    workers, size = sketch.spawn(parts), -(-len(table) // parts)
    for number, worker in enumerate(workers):
        worker.update_table(table.slice(number * size, size), key="key", weight="weight", by=by)
    return ls.merge(workers)


def row_law(g, weights=WEIGHTS):
    """The chance that a draw is each row, if a key's rows come in proportion to `weights`."""
    by_key = shares({key: g(total) for key, total in TOTALS.items()})
    sums = np.bincount(KEYS, weights)
    return {row: by_key[key] * weights[row] / sums[key] for row, key in enumerate(KEYS)}


def drawn_rows(drawn):
    rows = drawn.rows["row"].to_pylist()
    assert [KEYS[row] for row in rows] == drawn.keys
    return rows


def law_of_two_rows(g, weights):
    """The like of `row_law` for the first two draws without replacement."""
    of_keys = ordered({key: g(total) for key, total in TOTALS.items()}, 2)
    within = np.array(weights) / np.bincount(KEYS, weights)[KEYS]
    pairs = itertools.permutations(range(len(KEYS)), 2)
    return {
        (i, j): of_keys[KEYS[i], KEYS[j]] * within[i] * within[j]
        for i, j in pairs
        if KEYS[i] != KEYS[j]
    }


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize("g", FAMILIES, ids=str)
@pytest.mark.parametrize("parts", [1, 3])
@pytest.mark.parametrize("by", [None, "trial"])
def test_two_draws_without_replacement(cls, g, parts, by):
    """Each trial has keys of its own, so the order among them is independent of other trials."""
    row, trial = np.divmod(np.arange(len(KEYS) * TRIALS), TRIALS)
    keys = np.take(KEYS, row) + len(TOTALS) * trial
    table = pa.table({"key": keys, "weight": np.take(WEIGHTS, row), "row": row, "trial": trial})
    sketch = make(cls, g, 2 if by else len(TOTALS) * TRIALS, seed=1, rows=True)
    sketch = filled(ls.GroupedSampler(sketch) if by else sketch, table, parts, by)
    drawn = sketch.sample() if cls is ls.Sampler else sketch.sample(g)
    assert drawn.rows["key"] == drawn.to_arrow()["key"]
    # Arrow's sort is stable, so each trial's rows stay in draw order.
    rows = drawn.rows.sort_by("trial")["row"].to_numpy().reshape(TRIALS, -1)
    pairs = map(tuple, rows[:, :2].tolist())
    assert_law(pairs, law_of_two_rows(g, WEIGHTS), law_of_two_rows(g, np.sqrt(WEIGHTS)))


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize("g", FAMILIES, ids=str)
@pytest.mark.parametrize("parts", [1, 3])
def test_every_draw_with_replacement_has_its_own_row(cls, g, parts):
    sketch = filled(make(cls, g, 3000, replace=True, seed=1, rows=True), TABLE, parts)
    rows = drawn_rows(sample(sketch, g))
    law, wrong = row_law(g), row_law(g, np.sqrt(WEIGHTS))
    assert_law(rows, law, wrong)
    # Neighbouring draws are independent, even when they are of one key.
    pairs = [{(i, j): p[i] * p[j] for i in p for j in p} for p in (law, wrong)]
    assert_law(zip(rows[::2], rows[1::2], strict=True), *pairs)


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize("g", FAMILIES[:2], ids=str)
def test_with_replacement_the_late_rows_of_a_long_stream_get_their_share(cls, g):
    """By then every replica has its final level, so a filter on levels would drop them all."""
    rows = np.arange(200_000)
    table = pa.table({"key": rows % 5, "weight": np.ones(len(rows)), "row": rows})
    sketch = make(cls, g, 1000, replace=True, seed=2, rows=True)
    for batch in table.to_batches(20_000):
        sketch.update_table(batch, key="key")
    quarters = sample(sketch, g).rows["row"].to_numpy() // 50_000
    early = {0: 0.35, 1: 0.25, 2: 0.25, 3: 0.15}
    assert_law(quarters.tolist(), dict.fromkeys(range(4), 0.25), early)


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize("g", FAMILIES[:4], ids=str)
@pytest.mark.parametrize(("k", "distinct"), [(5, 3), (5, 40), (60, 2000)])
def test_the_row_is_that_of_the_least_a(cls, g, k, distinct):
    keys, weights = stream(k, 6000, distinct)
    least = {}
    updates = zip(keys.tolist(), weights, naive.words(7, keys.tolist()), strict=True)
    for row, (key, weight, (_, word)) in enumerate(updates):
        if weight > 0:
            candidate = (naive.exponential(word) / weight, row)
            least[key] = min(least.get(key, candidate), candidate)
    table = pa.table({"key": keys, "weight": weights, "row": range(len(keys))})
    plain = sample(filled(make(cls, g, k, seed=7), table, 1), g)

    def check(feed):
        sketch = make(cls, g, k, seed=7, rows=True)
        feed(sketch)
        drawn = sample(sketch, g)
        assert drawn.keys == plain.keys
        assert drawn.rows["row"].to_pylist() == [least[key][1] for key in plain.keys]

    def singly_and_then_at_once(sketch):
        for row in table.slice(0, 300).to_pylist():
            sketch.update(row["key"], row["weight"], row=row)
        sketch.update_many(keys[300:], weights[300:], rows=table.slice(300))

    check(singly_and_then_at_once)
    for size in (70, len(table)):
        batches = table.to_batches(size)
        check(lambda it, batches=batches: it.update_table(batches, key="key", weight="weight"))


@pytest.mark.parametrize("cls", CLASSES)
@pytest.mark.parametrize("replace", [False, True])
def test_threads_and_fast_paths_change_no_row(cls, replace, tune):
    keys, weights = stream(3, 300_000, 5000)
    # Skipped rows and chunks of odd sizes shift the positions of all that follow.
    columns = {"key": pa.array(keys, mask=weights == 1), "weight": weights, "row": range(len(keys))}
    table = pa.Table.from_batches(pa.table(columns).to_batches(140_001))

    def draw(threads, rows=True):
        sketch = make(cls, ls.Distinct(), 50, replace=replace, seed=1, rows=rows)
        sketch.update_table(table, key="key", weight="weight", missing="skip", threads=threads)
        return sample(sketch, ls.Distinct())

    drawn = draw(1)
    assert drawn.keys == draw(1, rows=False).keys
    assert drawn.rows["key"].to_pylist() == keys[drawn.rows["row"]].tolist() == drawn.keys
    assert min(drawn.rows["weight"].to_pylist()) > 0
    assert draw(3).rows == drawn.rows
    if not replace:
        tune(filter=False, tables=False)
        assert draw(1).rows == drawn.rows
