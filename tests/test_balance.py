"""The contract of `balance` and `BalancePlan`: tables, seeds, errors and the stored form."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.arrow_types import every_type
from support.balance import keys_of_sizes, reference

import levysketch as ls
from levysketch.balancing import picking

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

KEYS = keys_of_sizes([900, 300, 60, 8, 1])
DOCS = pa.table(
    {
        "id": np.arange(len(KEYS)),
        "language": np.array(["en", "de", "sw", "mi", "la"])[KEYS],
        "tokens": np.arange(len(KEYS)) % 7 + 1,
        "site": np.arange(len(KEYS)) % 3,
    }
)
BUDGETS = {
    "n": {"n": 200},
    "repeats": {"n": 400, "max_repeats": 3, "by": "site", "weight": "tokens"},
    "total": {"total": 600, "weight": "tokens", "by": "site"},
}
each_budget = pytest.mark.parametrize("budget", BUDGETS.values(), ids=BUDGETS)


def batches(table=DOCS, size=100):
    return table.to_batches(max_chunksize=size)


CONTAINERS = {
    "pandas": (lambda: DOCS.to_pandas(), pd.DataFrame),
    "polars": (lambda: pl.from_arrow(DOCS), pl.DataFrame),
    "lazy": (lambda: pl.from_arrow(DOCS).lazy(), pl.DataFrame),
    "chunked": (lambda: pa.Table.from_batches(batches()), pa.Table),
    "batch": (lambda: DOCS.to_batches()[0], pa.Table),
    "duckdb": (lambda: duckdb.from_arrow(DOCS), pa.Table),
    "dict": (DOCS.to_pydict, pa.Table),
    "records": (DOCS.to_pylist, pa.Table),
    "list": (batches, pa.Table),
    "list of frames": (lambda: [batch.to_pandas() for batch in batches()], pa.Table),
    "single rows": (lambda: batches(size=1), pa.Table),
    "function": (lambda: lambda: iter(batches(size=7)), pa.Table),
    "function of a reader": (lambda: DOCS.to_reader, pa.Table),
}


def columns_of(rows):
    if isinstance(rows, pd.DataFrame):
        return rows.to_dict("list")
    return rows.to_dict(as_series=False) if isinstance(rows, pl.DataFrame) else rows.to_pydict()


@each_budget
@pytest.mark.parametrize("container", CONTAINERS)
def test_one_seed_gives_one_result_from_every_kind_of_table(container, budget):
    make, kind = CONTAINERS[container]
    rows = ls.balance(make(), key="language", seed=1, **budget)
    assert type(rows) is kind
    assert columns_of(rows) == ls.balance(DOCS, key="language", seed=1, **budget).to_pydict()
    kept = ls.BalancePlan(make(), key="language", seed=1, **budget).filter(make(), seed=2)
    expected = ls.BalancePlan(DOCS, key="language", seed=1, **budget).filter(DOCS, seed=2)
    assert type(kept) is kind
    assert columns_of(kept) == expected.to_pydict()


@pytest.mark.parametrize("budget", [{"n": 3000}, {"total": 5000.5}], ids=str)
def test_threads_and_chunks_change_nothing(budget):
    rng, count = np.random.default_rng(0), 600_000
    table = pa.table(
        {"id": np.arange(count), "key": rng.zipf(1.3, count), "w": rng.lognormal(size=count)}
    )
    options = {"key": "key", "weight": "w", "seed": 3, **budget}
    on_all_cores = ls.balance(table, **options)
    # A batch of this size is read by one thread.
    assert ls.balance(batches(table, 20_011), **options) == on_all_cores
    assert ls.balance(table, **{**options, "seed": 4}) != on_all_cores


def test_seeds():
    def ids(seed):
        return ls.balance(DOCS, 50, key="language", seed=seed)["id"]

    assert ids(None) != ids(None)
    assert ids(np.random.default_rng(1)) == ids(np.random.default_rng(1))
    plan = ls.BalancePlan(DOCS, 200, key="language")
    assert plan.filter(DOCS) != plan.filter(DOCS)


def test_a_stream_holds_few_more_rows_than_it_returns(monkeypatch):
    monkeypatch.setattr(picking, "_LEAST_SPARE_ROWS", 0)
    sizes, add = [], picking._HeldRows.add
    monkeypatch.setattr(
        picking._HeldRows, "add", lambda held, *args: (add(held, *args), sizes.append(len(held)))
    )
    rows = ls.balance(batches(size=1), 10, key="language", seed=1)
    assert min(np.diff(sizes)) < 0
    assert max(sizes) <= 2 * 10 + 5 + 1
    assert rows == ls.balance(DOCS, 10, key="language", seed=1)


def test_pandas_keeps_its_index_and_types_and_is_left_alone():
    frame = DOCS.to_pandas().set_index("id").astype({"language": "category", "tokens": "Int8"})
    frame["object"] = [object() for _ in range(len(frame))]
    before = frame.copy()
    rows = ls.balance(frame, 300, key="language", max_repeats=2, seed=1)
    pd.testing.assert_frame_equal(rows.drop(columns="represents"), frame.loc[rows.index])
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("in_parts", [False, True])
def test_rows_of_every_arrow_type(in_parts):
    table = every_type()
    source = batches(table, 2) if in_parts else table
    rows = ls.balance(source, 1000, key="key", count_column=None)
    assert (rows.schema, rows.to_pylist()) == (table.schema, table.to_pylist())


def test_columns_and_the_count_column():
    def names(**options):
        return ls.balance(DOCS, 5, key="language", **options).column_names

    assert names(columns=["tokens", "id"]) == ["tokens", "id", "represents"]
    assert names(columns="id", count_column="site") == ["id", "site"]
    assert names(count_column=None) == DOCS.column_names
    for table in (DOCS, batches()):
        with pytest.raises(ValueError, match="already has a column 'site'"):
            ls.balance(table, 5, key="language", count_column="site")
    with pytest.raises(ValueError, match="no column 'text'"):
        names(columns=["text"])


@pytest.mark.parametrize(
    "labels",
    [
        [True, False],
        [4.5, 0.1],
        [Decimal("9.99"), Decimal("10.01")],
        pd.cut([1, 9], [0, 5, 10]),
    ],
    ids=["bool", "float", "decimal", "bins"],
)
def test_a_key_may_be_whatever_a_group_may_be(labels):
    frame = pd.DataFrame({"label": pd.Series(labels).take([0] * 90 + [1] * 10)})
    frame["group"] = frame["label"]
    rows = ls.balance(frame, 16, key="label", g=ls.Distinct())
    assert rows["label"].tolist() == [labels[0]] * 8 + [labels[1]] * 8
    rows = ls.balance(frame, 16, key="label", shares={labels[0]: 3, labels[1]: 1})
    assert rows["label"].tolist() == [labels[0]] * 12 + [labels[1]] * 4
    plan = pickle.loads(pickle.dumps(ls.BalancePlan(frame, 4, key="label", by="group")))
    assert set(plan.to_pandas()["key"]) == set(plan.to_pandas()["group"]) == set(labels)


def test_each_group_gets_the_whole_budget_and_null_is_a_group():
    table = {"key": [1, 2, 3] * 10, "a": [None] * 15 + ["x"] * 15, "b": [0] * 27 + [1] * 3}
    rows = ls.balance(table, 6, key="key", by=["a", "b"]).to_pandas().fillna("none")
    sizes = rows.groupby(["a", "b"])["represents"].agg(["size", "sum"])
    assert sizes.to_dict("index") == {
        ("none", 0): {"size": 6, "sum": 15},
        ("x", 0): {"size": 6, "sum": 12},
        ("x", 1): {"size": 3, "sum": 3},
    }


def test_rows_of_weight_zero_and_missing_rows_are_left_out():
    table = {"id": range(7), "key": [1, 1, 1, 2, None, 3, 3], "w": [0, 2, 2, 0, 5, None, 1]}
    with pytest.raises(ValueError, match="position 4: the key is missing"):
        ls.balance(table, 9, key="key", weight="w")
    for budget in ({"n": 9}, {"total": 99}):
        rows = ls.balance(table, key="key", weight="w", missing="skip", **budget)
        assert rows.select(["id", "represents"]).to_pydict() == {
            "id": [1, 2, 6],
            "represents": [1, 1, 1],
        }


@pytest.mark.parametrize("by", [None, "site"])
@pytest.mark.parametrize("container", ["pandas", "polars", "lazy", "duckdb", "list"])
def test_a_budget_of_nothing(container, by):
    for budget in ({"n": 0}, {"total": 0, "weight": "tokens"}):
        rows = ls.balance(CONTAINERS[container][0](), key="language", by=by, **budget)
        assert columns_of(rows) == {name: [] for name in [*DOCS.column_names, "represents"]}


@pytest.mark.parametrize("by", [None, "site"])
def test_an_empty_table(by):
    empty = DOCS.slice(0, 0)
    for table in (empty, empty.to_pandas(), pl.from_arrow(empty).lazy(), [empty]):
        rows = ls.balance(table, 5, key="language", by=by)
        assert columns_of(rows) == {name: [] for name in [*DOCS.column_names, "represents"]}
    assert len(ls.balance([], 5, key="language", by=by)) == 0
    plan = ls.BalancePlan(empty, 5, key="language", by=by)
    assert len(plan.to_pandas()) == len(plan.filter(empty)) == 0
    with pytest.raises(ValueError, match="made from no rows"):
        plan.filter(DOCS)


def test_one_giant_key():
    count = 1_000_000
    rows = ls.balance({"id": np.arange(count), "key": np.zeros(count, int)}, 1000, key="key")
    assert set(rows["represents"].to_pylist()) == {1000}
    # Neighbours compete, so the rows come from all over the input.
    assert np.array_equal(rows["id"].to_numpy() // 1000, np.arange(1000))


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({}, ValueError, "give one budget"),
        ({"n": 5, "total": 5, "weight": "tokens"}, ValueError, "give one budget"),
        ({"n": -1}, ValueError, "n must be from 0"),
        ({"n": 10**30}, ValueError, "n must be from 0"),
        ({"n": 2.5}, TypeError, "n must be an integer"),
        ({"n": True}, TypeError, "n must be an integer"),
        ({"total": 5}, ValueError, "name its column with weight"),
        ({"total": -1, "weight": "tokens"}, ValueError, "total must be finite and at least 0"),
        ({"total": np.nan, "weight": "tokens"}, ValueError, "total must be finite"),
        ({"total": 10**400, "weight": "tokens"}, ValueError, "total must be finite"),
        ({"total": "5", "weight": "tokens"}, TypeError, "total must be a number"),
        ({"n": 5, "max_repeats": 0}, ValueError, "max_repeats must be from 1"),
        ({"n": 5, "shares": {"en": 1}, "g": ls.Log()}, ValueError, "g or shares"),
        ({"n": 5, "shares": {}}, ValueError, "at least one key a positive share"),
        ({"n": 5, "shares": {"en": 0}}, ValueError, "at least one key a positive share"),
        ({"n": 5, "shares": {"en": -1}}, ValueError, "the share of 'en' must be finite"),
        ({"n": 5, "shares": {"en": np.inf}}, ValueError, "the share of 'en' must be finite"),
        ({"n": 5, "shares": ["en"]}, TypeError, "shares must be a dict"),
        ({"n": 5, "shares": {"en": 1, "EN": 1}}, ValueError, "'EN', which never occurs"),
        ({"n": 5, "shares": {"en": 1, 1: 1}, "by": "site"}, ValueError, "1, which never occurs"),
        ({"n": 5, "count_column": 3}, TypeError, "count_column must be a str"),
        ({"n": 5, "missing": "drop"}, ValueError, "missing must be"),
        ({"n": 5, "weight": "size"}, ValueError, "no column 'size'"),
        ({"n": 2**53, "max_repeats": 2**53}, MemoryError, "out of memory"),
    ],
)
def test_bad_arguments(options, error, text):
    with pytest.raises(error, match=text):
        ls.balance(DOCS, key="language", **options)


def test_totals_beyond_the_range_of_floats_are_refused():
    with pytest.raises(ValueError, match="range of floats"):
        ls.balance({"key": [1, 1, 2], "w": [1e308, 1e308, 1]}, 2, key="key", weight="w")


def test_an_iterator_is_refused_before_it_is_touched():
    for iterator in (iter(batches()), DOCS.to_reader(100)):
        with pytest.raises(TypeError, match="a function that returns a new iterator"):
            ls.balance(iterator, 5, key="language")
        assert sum(map(len, iterator)) == len(DOCS)


def readings(*tables):
    """A table that is each of these in turn, and that cannot be read more often."""
    return iter(tables).__next__


def replaced(name, values):
    return DOCS.set_column(DOCS.column_names.index(name), name, [values])


CHANGES = {
    "a row less": DOCS.slice(1),
    "a row more": pa.concat_tables([DOCS, DOCS.slice(0, 1)]),
    "no rows": DOCS.slice(0, 0),
    "another key": replaced("language", ["xx", *DOCS["language"].to_pylist()[1:]]),
    "weights of other keys": replaced("tokens", DOCS["tokens"].to_numpy()[::-1]),
    "groups of other keys": replaced("site", np.sort(DOCS["site"].to_numpy())),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("passes_before", [1, 2])
@pytest.mark.parametrize("budget", [{"n": 50}, {"total": 500}], ids=str)
def test_data_that_changes_between_passes(change, passes_before, budget):
    table = readings(*[DOCS] * passes_before, *[CHANGES[change]] * 2)
    with pytest.raises(ValueError, match="the data changed between the passes"):
        ls.balance(table, key="language", weight="tokens", by="site", seed=1, **budget)


def test_rows_may_come_in_another_order():
    orders = [DOCS.take(np.random.default_rng(seed).permutation(len(DOCS))) for seed in range(3)]
    rows = ls.balance(readings(*orders), 100, key="language", weight="tokens", by="site")
    assert len(set(rows["id"].to_pylist())) == 300
    assert rows.drop_columns("represents") == DOCS.take(rows["id"])


def test_shares_need_two_readings_and_warn_of_other_keys():
    with pytest.warns(UserWarning, match="left out. They hold 24.3% of the total weight") as caught:
        rows = ls.balance(readings(DOCS, DOCS), 70, key="language", shares={"en": 5, "sw": 2})
    assert caught[0].filename == __file__
    assert rows.to_pandas()["language"].value_counts().to_dict() == {"en": 50, "sw": 20}


def test_a_key_of_shares_may_be_absent_from_a_group():
    table = {"key": list("aaaabbbbaaaa"), "group": [0] * 8 + [1] * 4}
    rows = ls.balance(table, 4, key="key", by="group", shares={"a": 1, "b": 1})
    assert "".join(rows["key"].to_pylist()) == "aabbaaaa"
    plan = ls.BalancePlan(table, 4, key="key", by="group", shares={"a": 1, "b": 1})
    with pytest.raises(ValueError, match="position 1: the group is new"):
        plan.filter({"key": ["a", "a"], "group": [0, 2]})


def test_a_heavy_row_warns_only_if_something_is_left_to_chance():
    table = {"key": [1] * 101, "w": [1] * 100 + [30]}
    with pytest.warns(UserWarning, match="one row weighs 30, over a tenth of total=100"):
        ls.balance(table, total=100, key="key", weight="w")
    assert len(ls.balance(table, total=130, key="key", weight="w")) == 101


def test_a_plan_as_a_table():
    plan = ls.BalancePlan(DOCS, 200, key="language", weight="tokens", g=ls.Sqrt())
    tokens, rows = DOCS["tokens"].to_numpy(), np.bincount(KEYS)
    rates = reference(KEYS, ls.Sqrt(), n=200, weights=tokens) / rows
    expected = {
        "key": ["en", "de", "sw", "mi", "la"],
        "rows": rows.tolist(),
        "total": np.bincount(KEYS, tokens).tolist(),
        "rate": pytest.approx(rates),
        "represents": pytest.approx(1 / rates),
    }
    for table in (plan.to_pandas(), plan.to_polars(), plan.to_arrow()):
        assert columns_of(table) == expected
    assert plan.complete
    assert repr(plan) == "<BalancePlan(n=200, key='language'): 5 keys>"
    grouped = ls.BalancePlan(DOCS, 200, key="language", by="site").to_pandas()
    assert list(grouped.columns) == ["group", *expected]
    assert grouped.groupby("group")["rows"].sum().tolist() == [423] * 3


def test_a_new_key_is_as_light_as_the_lightest_known():
    known = {"key": ["a"] * 800 + ["b"] * 200 + ["a"] * 400, "group": [0] * 1000 + [1] * 400}
    plan = ls.BalancePlan(known, 100, key="key", by="group", g=ls.Distinct())
    later = {"key": ["new"] * 3000, "group": [0, 1, 2] * 1000}
    kept = plan.filter(later, seed=1).to_pandas()
    assert kept.groupby("group")["represents"].unique().map(list).tolist() == [[4], [4], [4]]
    plan = ls.BalancePlan(known, 50, key="key", by="group", shares={"a": 3, "b": 1})
    assert len(plan.filter({"key": ["new"], "group": [0]})) == 0
    plan = ls.BalancePlan(known, 100, key="key", by="group", g=ls.Linear())
    kept = plan.filter(later, seed=1).to_pandas()
    assert kept.groupby("group")["represents"].mean().tolist() == pytest.approx([10, 4, 10])


def test_a_filter_reads_an_iterator_and_serves_many_threads():
    plan = ls.BalancePlan(DOCS, 200, key="language")
    with ThreadPoolExecutor(4) as pool:
        kept = list(pool.map(lambda _: plan.filter(iter(batches()), seed=1), range(8)))
    assert all(rows == plan.filter(DOCS, seed=1) for rows in kept)


@pytest.mark.parametrize(
    "options",
    [
        *BUDGETS.values(),
        {"n": 9, "shares": dict.fromkeys(["en", "de", "sw", "mi", "la"], 1), "columns": ["id"]},
        {"n": 9, "key": ["id", "site"], "count_column": None, "g": ls.Log() + ls.Sqrt()},
    ],
)
def test_a_plan_is_stored_whole(options, tmp_path):
    plan = ls.BalancePlan(DOCS, **{"key": "language", **options})
    plan.save(tmp_path / "plan.lsk")
    for again in (
        ls.load(tmp_path / "plan.lsk"),
        pickle.loads(pickle.dumps(plan)),
        copy.copy(plan),
    ):
        assert repr(again) == repr(plan)
        assert again.to_bytes() == plan.to_bytes()
        assert again.to_arrow() == plan.to_arrow()
        assert again.filter(DOCS, seed=1) == plan.filter(DOCS, seed=1)


def test_a_stored_plan_keeps_column_names_that_are_not_text():
    frame = pd.DataFrame({0: [1, 1, 2], 1: [2.0, 1, 1], (2, "b"): [7, 8, 9]})
    plan = ls.BalancePlan(frame, 9, key=[0], weight=1, columns=[(2, "b")])
    assert pickle.loads(pickle.dumps(plan)).filter(frame)[(2, "b")].tolist() == [7, 8, 9]
    plan = ls.BalancePlan(frame[[0]], 9, key=np.int64(0))
    assert len(pickle.loads(pickle.dumps(plan)).filter(frame[[0]])) == 3


def test_a_plan_with_a_damaged_layout_is_refused():
    native = ls.BalancePlan(DOCS, 9, key="language")._native
    for layout in (b"", b"[]", b"{}", b"\xff", b"[" * 100_000):
        with pytest.raises(ValueError, match="the plan's columns are unusable"):
            ls.from_bytes(native.to_bytes(layout))
