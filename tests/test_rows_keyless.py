"""`sample_rows` without a key, its warning, and generators as seeds."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from support.laws import assert_law, independent, ordered
from test_rows_sampling import RECORDS, TABLE, TABLES, names

import levysketch as ls

KINDS = TABLES | RECORDS
WEIGHTS = [0.5, 3.0, 0.0, 1.0, 8.0]
GROUPS = 6000


def in_each_group(k, **options):
    """The rows drawn from each of many groups, which all hold the same five rows."""
    rows = np.tile(np.arange(5), GROUPS)
    table = pa.table({"group": np.arange(len(rows)) // 5, "row": rows, "w": WEIGHTS * GROUPS})
    drawn = ls.sample_rows(table.to_batches(999), k, by="group", seed=1, **options)
    return list(map(tuple, drawn["row"].to_numpy().reshape(GROUPS, k).tolist()))


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("weight", [None, "w"])
def test_rows_are_drawn_in_proportion_to_their_weights(weight, replace):
    law = independent if replace else ordered
    weights = dict(enumerate(WEIGHTS if weight else [1.0] * 5))
    wrong = {row: value**0.8 for row, value in weights.items()} if weight else {**weights, 0: 1.4}
    outcomes = in_each_group(2, weight=weight, replace=replace)
    assert_law(outcomes, law(weights, 2), law(wrong, 2))


def test_the_law_without_groups():
    table, rng = pa.table({"row": range(5), "w": WEIGHTS}), np.random.default_rng(1)
    samples = (ls.sample_rows(table, 2, weight="w", seed=rng) for _ in range(1500))
    outcomes = [tuple(rows["row"].to_pylist()) for rows in samples]
    weights = dict(enumerate(WEIGHTS))
    assert_law(outcomes, ordered(weights, 2), ordered(dict(enumerate(np.log1p(WEIGHTS))), 2))


def test_the_draws_of_groups_are_independent():
    rows = [row for (row,) in in_each_group(1)]
    pairs = list(itertools.product(range(5), repeat=2))
    # The wrong law has a fifth of the pairs of groups share their draw.
    shared = {(a, b): 0.8 / 25 + 0.2 / 5 * (a == b) for a, b in pairs}
    assert_law(zip(rows[::2], rows[1::2], strict=True), dict.fromkeys(pairs, 1 / 25), shared)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("by", "weight", "replace"),
    [(None, None, False), ("group", None, False), (["group"], "weight", True)],
)
def test_every_table_gives_the_rows_of_a_sketch_of_row_numbers(kind, by, weight, replace):
    sketch = ls.Sampler(ls.Linear(), 7, replace=replace, seed=1, rows=True)
    sketch = sketch if by is None else ls.GroupedSampler(sketch)
    sketch.update_table(TABLE, key="id", weight=weight, by=by, threads=1)
    make, result = KINDS[kind]
    for columns in (None, ["id"]):
        options = {"by": by, "weight": weight, "replace": replace, "columns": columns}
        rows = ls.sample_rows(make(TABLE), 7, seed=1, **options)
        assert (type(rows), names(rows)) == (result, columns or TABLE.column_names)
        assert np.asarray(rows["id"]).tolist() == sketch.sample().rows["id"].to_pylist()


@pytest.mark.parametrize("kind", TABLES)
def test_an_empty_table_keeps_its_columns(kind):
    rows = ls.sample_rows(TABLES[kind][0](TABLE.slice(0, 0)), 7)
    assert (len(rows), names(rows)) == (0, TABLE.column_names)


def test_threads_and_chunks_change_nothing():
    ids = np.arange(400_000)
    table = pa.table({"id": ids, "group": ids % 3})
    forms = [table, table.to_pandas(), table.to_batches(5001)]
    samples = [ls.sample_rows(form, 50, by="group", seed=1)["id"].to_numpy() for form in forms]
    assert samples[0].tolist() == samples[1].tolist() == samples[2].tolist()


def test_equal_rows_are_different_keys_and_small_groups_are_kept_whole():
    frame = pd.DataFrame({"country": ["NZ"] * 20 + ["PE"] * 3})
    rows = ls.sample_rows(frame, 5, by="country")
    assert rows["country"].tolist() == ["NZ"] * 5 + ["PE"] * 3
    assert rows.index.is_unique


@pytest.mark.parametrize("g", [ls.Log(), ls.Linear(), "sqrt"], ids=str)
def test_g_needs_a_key(g):
    with pytest.raises(ValueError, match="pass key="):
        ls.sample_rows(TABLE, 5, g=g)


def test_a_sketch_needs_a_key():
    with pytest.raises(TypeError, match="key must name a column"):
        ls.UniversalSampler().update_table(TABLE, key=None)


@pytest.mark.filterwarnings("error")
def test_a_warning_names_balance_when_keys_are_few():
    table = pa.table({"language": np.arange(200) % 12, "all": np.zeros(200, int)})
    with pytest.warns(UserWarning, match=r"one row of each key.* 12 of the 121.*balance") as caught:
        assert len(ls.sample_rows(table, 121, key="language")) == 12
    assert [warning.filename for warning in caught] == [__file__]
    ls.sample_rows(table, 120, key="language")
    ls.sample_rows(table, 201, key="language")
    ls.sample_rows(table, 121, key="language", by="all")
    ls.sample_rows(table, 121, key="language", replace=True)


def test_a_generator_gives_up_one_integer_as_the_seed(kind):
    rng, twin = np.random.default_rng(5), np.random.default_rng(5)
    seeds = twin.integers(2**64, size=2, dtype=np.uint64).tolist()
    assert seeds[0] != seeds[1]
    for seed in seeds:
        assert kind.make(seed=rng).to_bytes() == kind.make(seed=seed).to_bytes()
    assert rng.random() == twin.random()
