"""Dask, on a real cluster of worker processes on the loopback interface."""

import os

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from distributed import Client, LocalCluster
from support import workers
from support.distributed import BUDGET, DOCS, PARTITIONS, RATES, SIZE, assert_filtered
from support.kinds import sample, stream, totals
from support.laws import assert_law, ordered

import levysketch as ls
import levysketch.dask

pytestmark = pytest.mark.cluster
KEYS, WEIGHTS = stream(0, 20_000)
FRAME = pd.DataFrame({"key": KEYS, "text": [f"k{key}" for key in KEYS], "weight": WEIGHTS})


@pytest.fixture(scope="module", autouse=True)
def client():
    addresses = {"host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **addresses) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("seed", [None, 1])
def test_keys_that_overlap_across_partitions(seed):
    parts = [pd.DataFrame({"key": np.arange(n)}) for n in (workers.K, 0, workers.PAIRS)]
    frame = dd.from_map(lambda part: part, parts)
    template = ls.Sampler(workers.G, workers.K, seed=seed)
    workers.assert_unbiased([ls.dask.sketch(frame, template, key="key")])


def test_a_seeded_template_repeats(kind):
    frame, template = dd.from_pandas(FRAME, npartitions=11), kind.make(seed=1)
    before = template.to_bytes()
    first = ls.dask.sketch(frame, template, key="key", weight="weight")
    again = ls.dask.sketch(frame, template, key="key", weight="weight", scheduler="sync")
    assert first.to_bytes() == again.to_bytes()
    assert (first.count, first.total_weight) == (len(KEYS), WEIGHTS.sum())
    assert template.to_bytes() == before


def test_empty_partitions_change_nothing():
    template = ls.UniversalSampler(9, seed=1)
    parts = [FRAME[:5000], FRAME[:0], FRAME[5000:]]
    padded = parts + [FRAME[:0]] * 9
    frames = [dd.from_map(lambda part: part, frames) for frames in (parts, padded, [FRAME[:0]])]
    plain, with_gaps, empty = (ls.dask.sketch(frame, template, key="text") for frame in frames)
    assert plain.to_bytes() == with_gaps.to_bytes()
    assert plain.count == len(FRAME)
    assert (empty.count, sample(empty).keys) == (0, [])


def test_a_worker_killed_in_the_middle(client, tmp_path):
    marker = str(tmp_path / "killed")

    def die_once(part, partition_info=None):
        if partition_info and partition_info["number"] == 13 and not os.path.exists(marker):
            open(marker, "x").close()
            os._exit(1)
        return part

    frame, template = dd.from_pandas(FRAME, npartitions=24), ls.UniversalSampler(9, seed=1)
    options = {"key": ["key", "text"], "weight": "weight"}
    survived = ls.dask.sketch(frame.map_partitions(die_once, meta=frame), template, **options)
    assert os.path.exists(marker)
    client.wait_for_workers(2)
    assert survived.to_bytes() == ls.dask.sketch(frame, template, **options).to_bytes()


def test_two_passes():
    frame, options = dd.from_pandas(FRAME, npartitions=5), {"key": "key", "weight": "weight"}
    drawn = ls.dask.sketch(frame, ls.Sampler(ls.Log(), 7), **options).sample()
    exact = totals(KEYS, WEIGHTS)
    assert ls.dask.recount(frame, drawn, **options).totals == {key: exact[key] for key in drawn}


@pytest.mark.parametrize("columns", [None, ["row"]])
def test_groups_and_rows(columns):
    # Each partition has categories of its own, and in the first the notes are all missing.
    table = FRAME.assign(row=FRAME.index, group=FRAME.index % 3, note=FRAME["text"][5000:])
    parts = [table[start:end] for start, end in ((0, 5000), (5000, 5000), (5000, None))]
    frame = dd.from_map(lambda part: part.astype({"text": "category"}), parts)
    template, options = (
        ls.Sampler(ls.Log(), 6, seed=1, rows=True),
        {"key": "key", "weight": "weight"},
    )
    grouped = ls.GroupedSampler(template)
    grouped = ls.dask.sketch(frame, grouped, by="group", columns=columns, **options)
    assert sorted(grouped.groups) == [0, 1, 2]
    for group, drawn in grouped.sample().items():
        source = table.loc[drawn.rows["row"].to_pylist()]
        assert (source["key"].tolist(), set(source["group"])) == (drawn.keys, {group})
        expected = pa.Table.from_pandas(source[columns or table.columns], preserve_index=False)
        assert drawn.rows.to_pylist() == expected.to_pylist()
    whole = ls.dask.sketch(frame, template, columns=columns, **options).sample()
    assert grouped.rollup().sample().rows.to_pylist() == whole.rows.to_pylist()


def test_decay_in_both_passes():
    hours = np.arange(len(FRAME)) / 2000
    table = FRAME.assign(time=pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h"))
    frame = dd.from_pandas(table, npartitions=5)
    template = ls.UniversalSampler(7, seed=1, half_life=pd.Timedelta(hours=1))
    options = {"key": "key", "weight": "weight", "time": "time"}
    drawn = ls.dask.sketch(frame, template, **options).sample(ls.Log())
    exact = totals(KEYS, WEIGHTS * 2 ** (hours - hours[-1]))
    assert len(drawn) == 7
    expected = {key: exact[key] for key in drawn}
    assert ls.dask.recount(frame, drawn, **options).totals == pytest.approx(expected)


@pytest.mark.parametrize(
    ("template", "options", "cause"),
    [
        (ls.UniversalSampler(), {"by": "text"}, "GroupedSampler"),
        (ls.UniversalSampler(), {"columns": ["text"]}, "rows=True"),
        (ls.UniversalSampler(), {"time": "weight"}, "half_life"),
        (ls.UniversalSampler(half_life=1), {}, "time"),
        (ls.GroupedSampler(ls.UniversalSampler()), {}, "by"),
    ],
)
def test_options_that_do_not_suit_the_template_fail_before_any_task(template, options, cause):
    def scheduler(*args, **kwargs):
        pytest.fail("tasks were started")

    with pytest.raises((TypeError, ValueError), match=cause):
        ls.dask.sketch(dd.from_pandas(FRAME), template, key="key", scheduler=scheduler, **options)


def test_errors():
    frame = dd.from_pandas(pd.DataFrame({"key": [1, None, 2]}), npartitions=2)
    template = ls.UniversalSampler()
    assert ls.dask.sketch(frame, template, key="key", missing="skip").count == 2
    with pytest.raises(ValueError, match="the key is missing"):
        ls.dask.sketch(frame, template, key="key")
    with pytest.raises(ValueError, match="no column 'user'"):
        ls.dask.sketch(frame, template, key="user")
    with pytest.raises(TypeError, match=r"use levysketch\.dask"):
        template.update_table(frame, key="key")
    template.update(1)
    with pytest.raises(ValueError, match="the template holds updates"):
        ls.dask.sketch(frame, template, key="key")


def test_sample_rows_gives_the_sketch_s_rows_with_labels_and_dtypes():
    table = FRAME.assign(
        large=pd.array([None, 2**60 + 1] * 10_000, "Int64"),
        size=pd.Categorical(["S", "L"] * 10_000, ["S", "M", "L"]),
        time=pd.date_range("2024-01-01", periods=20_000, freq="s", tz="Asia/Tokyo"),
    ).set_index(pd.Index(np.arange(20_000) + 100, name="order"))
    frame, options = dd.from_pandas(table, npartitions=5), {"key": "key", "weight": "weight"}
    rows = ls.sample_rows(frame, 9, seed=1, **options)
    sketch = ls.dask.sketch(frame, ls.Sampler(ls.Log(), 9, seed=1), **options)
    assert rows["key"].tolist() == sketch.sample().keys
    pd.testing.assert_frame_equal(rows, frame.compute().loc[rows.index])
    for source, count in ((frame, 3), (frame[frame["key"] < 0], 0)):
        rows = ls.sample_rows(source, 3, key="order", columns=["size", "order"])
        assert len(rows) == count
        pd.testing.assert_frame_equal(rows, table.loc[rows.index, ["size"]])


def test_the_index_as_the_key():
    frame = dd.from_pandas(FRAME.set_index("key"), npartitions=3)
    drawn = ls.dask.sketch(frame, ls.Sampler(ls.Log(), 10**4), key="key").sample()
    assert set(drawn) == set(KEYS.tolist())


def test_without_a_key_the_rows_of_different_partitions_do_not_collide():
    # Each group has one row in each partition, at the same place in all three.
    parts = [pd.DataFrame({"group": range(3000), "part": n, "weight": 1.0 + n}) for n in range(3)]
    frame, weights = dd.from_map(lambda part: part, parts), {0: 1, 1: 2, 2: 3}
    assert len(ls.sample_rows(frame, 10**4)) == 9000
    rows = ls.sample_rows(frame, 2, by="group", weight="weight", seed=1)
    outcomes = map(tuple, rows["part"].to_numpy().reshape(-1, 2).tolist())
    assert_law(outcomes, ordered(weights, 2), ordered({0: 1, 1: 2, 2: 4.5}, 2))
    with pytest.raises(TypeError, match="key must name a column"):
        ls.dask.sketch(frame, ls.UniversalSampler(), key=None)


def test_a_plan_and_its_lazy_filter():
    docs = DOCS.assign(large=pd.array([None, 2**60 + 1] * 6000, "Int64")).set_axis(DOCS.index + 50)
    frame = dd.from_pandas(docs, npartitions=PARTITIONS)
    plan = ls.BalancePlan(frame, BUDGET, key="language", g=ls.Distinct(), seed=1)
    assert plan.to_pandas().set_index("key")["rate"].to_dict() == pytest.approx(RATES)
    with dask.config.set(scheduler=lambda *args, **kwargs: pytest.fail("tasks were started")):
        kept, unseeded = plan.filter(frame, seed=1), plan.filter(frame)
    rows = kept.compute()
    assert_filtered(rows)
    pd.testing.assert_frame_equal(rows.drop(columns="represents"), docs.loc[rows.index])
    assert (kept.dtypes.to_dict(), kept.divisions) == (rows.dtypes.to_dict(), frame.divisions)
    assert plan.filter(frame, seed=1).compute().equals(rows)
    assert kept.partitions[2].compute().equals(rows[rows["id"] >= 2 * SIZE])
    assert unseeded.compute().equals(unseeded.compute())
    assert not unseeded.compute().equals(rows)


def test_a_plan_with_groups_on_files_whose_partitions_dask_fuses(tmp_path):
    docs = DOCS.assign(**{f"unused{number}": 0.5 for number in range(20)})
    dd.from_pandas(docs, npartitions=12).to_parquet(tmp_path)
    frame = dd.read_parquet(tmp_path)
    options = {"key": "language", "by": "site", "columns": ["id"], "count_column": None}
    for budget in ({"g": "sqrt"}, {"shares": {0: 1, 1: 2}}):
        plan, local = (ls.BalancePlan(table, 600, **budget, **options) for table in (frame, docs))
        order = ["group", "key"]
        tables = [each.to_pandas().set_index(order).sort_index() for each in (plan, local)]
        pd.testing.assert_frame_equal(*tables)
    rows = plan.filter(frame, seed=1).compute()
    assert (list(rows.columns), rows["id"].is_unique) == (["id"], True)
    assert len(rows) == pytest.approx(1200, abs=130)


def test_balance_shows_how_to_use_a_plan():
    frame = dd.from_pandas(DOCS, npartitions=2)
    lines = r"plan = ls.BalancePlan\(df, 5, key='language'\)\n +kept = plan.filter\(df\)"
    with pytest.raises(TypeError, match=lines):
        ls.balance(frame, 5, key="language")
    with pytest.raises(ValueError, match="already has a column 'represents'"):
        ls.BalancePlan(DOCS, 5, key="language").filter(frame.assign(represents=1))


def test_the_recount_of_groups():
    frame, options = dd.from_pandas(DOCS, npartitions=3), {"key": "language", "by": "site"}
    drawn = ls.dask.sketch(frame, ls.GroupedSampler(ls.Sampler(ls.Log(), 2)), **options).sample()
    totals = ls.dask.recount(frame, drawn, **options).totals
    assert dict(totals) == {site: {0: 5400, 1: 600} for site in (0, 1)}
