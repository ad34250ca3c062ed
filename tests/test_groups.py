"""Each group is sampled as if it were alone, and the groups add up to the whole."""

import copy
import datetime as dt
import functools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import naive
from support.kinds import KINDS, sample, stream, totals
from support.laws import assert_law, ordered

import levysketch as ls
from levysketch import _core

LOG = ls.Log()


@pytest.fixture(
    params=[kind for kind in KINDS if kind.name in ("Sampler", "UniversalSampler")], ids=str
)
def kind(request):
    """The templates that can be grouped."""
    return request.param


def updates(seed, n=3000, groups=7, keys=200):
    return *stream(seed, n, keys), np.random.default_rng(seed + 100).zipf(1.5, n) % groups


def filled(kind, data, **options):
    grouped = ls.GroupedSampler(kind.make(**options))
    grouped.update_many(data[0], data[1], by=data[2])
    return grouped


def samples(grouped):
    universal = isinstance(grouped.template, ls.UniversalSampler)
    return grouped.sample(LOG) if universal else grouped.sample()


@functools.cache
def naive_points_of(group):
    keys, weights, groups = updates(0, 6000, keys=900)
    # Weight 0 keeps the positions, and so the random numbers, of the other groups' updates.
    return naive.points(5, keys.tolist(), (weights * (groups == group)).tolist())


@pytest.mark.parametrize("k", [1, 5, 70])
@pytest.mark.parametrize("g", [ls.Distinct(), LOG, ls.SoftCap(cap=3), ls.Power(0.75)], ids=str)
def test_each_group_gives_the_naive_sample(g, k):
    keys, weights, groups = updates(0, 6000, keys=900)
    expected = [naive.sample(g, k, naive_points_of(group)) for group in range(7)]
    for template in (ls.Sampler(g, k, seed=5), ls.UniversalSampler(k, seed=5)):
        grouped = ls.GroupedSampler(template)
        for part in np.array_split(np.arange(len(keys)), 3):
            grouped.update_many(keys[part], weights[part], by=groups[part])
        drawn = grouped.sample(g) if isinstance(template, ls.UniversalSampler) else grouped.sample()
        assert list(drawn) == list(range(7))
        for group, found in drawn.items():
            expected_keys, expected_levels = expected[group]
            assert found.keys == expected_keys
            np.testing.assert_allclose(found.levels, expected_levels, rtol=1e-9)


def test_a_group_is_the_ungrouped_sketch_of_its_updates(kind):
    keys, weights, groups = data = updates(1)
    grouped = filled(kind, data, seed=2)
    for group in grouped:
        ours = groups == group
        alone = kind.filled((keys, weights * ours), seed=2)
        assert samples(grouped)[group] == sample(grouped[group]) == sample(alone)
        assert type(grouped[group]) is type(alone)
        assert (grouped[group].count, grouped[group].total_weight) == (
            ours.sum(),
            alone.total_weight,
        )


def test_rollup_is_the_ungrouped_sketch(kind):
    keys, weights, groups = data = updates(1)
    grouped = filled(kind, data, seed=2)
    assert grouped.rollup().to_bytes() == kind.filled((keys, weights), seed=2).to_bytes()
    some, ours = grouped.rollup([4, 1, 4]), np.isin(groups, [1, 4])
    assert sample(some) == sample(kind.filled((keys, weights * ours), seed=2))
    assert some.count == ours.sum()
    assert (grouped.rollup([]).count, sample(grouped.rollup([])).keys) == (0, [])


def test_the_law_within_a_group():
    keys, weights = list("abcabcb"), [1, 2, 9, 30, 1, 1, 4]
    found = []
    for seed in range(4000):
        grouped = ls.GroupedSampler(ls.Sampler(LOG, 2, seed=seed))
        grouped.update_many(keys, weights, by=list("xxxyyyx"))
        found.append(tuple(grouped.sample()["x"].keys))
    law = {"a": LOG(1), "b": LOG(6), "c": LOG(9)}
    assert_law(found, ordered(law, 2), ordered({**law, "a": LOG(2)}, 2))


def test_batches_threads_and_switches_do_not_matter(kind, tune):
    keys, weights, groups = data = updates(2, 400 if kind.replace else 100_000, groups=40)
    expected = filled(kind, data, seed=1).to_bytes()
    for threads, switches in [(1, {"backend": "portable"}), (3, {}), (2, {"tables": kind.replace})]:
        tune(**switches)
        grouped = ls.GroupedSampler(kind.make(seed=1))
        for update in zip(keys[:50], weights[:50], groups[:50], strict=True):
            grouped.update(*update[:2], by=update[2])
        grouped.update_many(keys[50:], weights[50:], by=groups[50:], threads=threads)
        assert grouped.to_bytes() == expected


def test_producers_share_one_grouped_sketch():
    keys, weights, groups = updates(3, 80_000, groups=500)
    grouped = ls.GroupedSampler(ls.UniversalSampler(300))

    def produce(part):
        grouped.update_many(keys[part], weights[part], by=groups[part])
        return len(grouped.sample(LOG))

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(produce, np.array_split(np.arange(len(keys)), 16)))
    for group in (0, 1, 7):
        ours = groups == group
        assert grouped[group].count == ours.sum()
        assert set(grouped.sample(LOG)[group]) == set(totals(keys[ours], weights[ours]))


def test_a_failed_batch_changes_nothing(kind):
    grouped = filled(kind, updates(0, 300), seed=1)
    before = grouped.to_bytes()
    with pytest.raises(ValueError, match="position 2: the weight -1.0 is negative"):
        grouped.update_many([1, 2, 3], [1e6, 1e6, -1], by=["new", 0, 0])
    with pytest.raises(TypeError, match="position 1: .*complex"):
        grouped.update_many([1, 2], by=[0, 1j])
    assert grouped.to_bytes() == before


def test_any_key_a_bool_or_null_is_a_group():
    groups = [None, False, True, 0, 1, -5, "1", b"1", (1, None), dt.date(2025, 1, 1)]
    grouped = ls.GroupedSampler(ls.Sampler(LOG, 3))
    grouped.update_many(range(len(groups)), by=groups)
    grouped.update(50, by=float("nan"))
    grouped.update(51, by=None)
    grouped = pickle.loads(pickle.dumps(grouped))
    assert sorted(map(repr, grouped.groups)) == sorted(map(repr, groups))
    drawn = grouped.sample()
    assert [sorted(drawn[group]) for group in groups] == [[0, 50, 51], *([n] for n in range(1, 10))]
    assert (1.0 in grouped, 2 in grouped, [] in grouped, 2 in drawn) == (True, False, False, False)
    with pytest.raises(KeyError, match="nowhere"):
        grouped["nowhere"]


def test_tables_and_lists_of_columns():
    table = {"user": [1, 2, 3, None], "land": ["b", "a", None, "c"], "day": [1, 1, 2, 2]}
    for frame in (table, pd.DataFrame(table), pl.DataFrame(table).lazy(), pa.table(table)):
        grouped = ls.GroupedSampler(ls.Sampler("log", 3))
        grouped.update_table(frame, key="user", by=["land", "day"], missing="skip")
        assert grouped.groups == [("a", 1), ("b", 1), (None, 2)]
        assert [drawn.keys for drawn in grouped.sample().values()] == [[2], [1], [3]]


def test_results_as_tables(kind):
    drawn = samples(filled(kind, updates(0, 300), seed=0))
    pairs = [
        (group, *draw)
        for group in drawn
        for draw in zip(drawn[group], drawn[group].levels, strict=True)
    ]
    expected = dict(
        zip(["group", "key", "level"], map(list, zip(*pairs, strict=True)), strict=True)
    )
    for result in (drawn, pickle.loads(pickle.dumps(drawn))):
        assert result == drawn
        assert result.to_arrow().to_pydict() == expected
        assert result.to_pandas().to_dict("list") == expected
        assert result.to_polars().to_dict(as_series=False) == expected
    assert samples(ls.GroupedSampler(kind.make())).to_arrow().column_names == list(expected)


@pytest.mark.parametrize("replace", [False, True])
def test_estimates_are_those_of_each_group(replace):
    keys, weights, groups = updates(0)
    grouped = ls.GroupedSampler(ls.UniversalSampler(20, replace=replace, seed=0))
    grouped.update_many(keys, weights, by=groups)
    for where in (None, lambda key: key % 2):
        found = grouped.estimate("log", where=where, confidence=0.9)
        assert found == {x: grouped[x].estimate(LOG, where=where, confidence=0.9) for x in grouped}
    table = pickle.loads(pickle.dumps(found)).to_arrow()
    assert table.column_names == ["group", "value", "low", "high"]
    assert table["high"].to_pylist() == [estimate.high for estimate in found.values()]


def test_a_group_has_its_own_recount():
    keys, weights, groups = data = updates(0)
    recount = samples(filled(KINDS[0], data))[2].recount()
    recount.update_many(keys[groups == 2], weights[groups == 2])
    assert recount.complete
    assert recount.totals.items() <= totals(keys[groups == 2], weights[groups == 2]).items()


def test_workers_merge_in_any_order(kind):
    workers = ls.GroupedSampler(kind.make(seed=3)).spawn(3)
    plain = kind.make(seed=3).spawn(3)
    for seed, (worker, twin) in enumerate(zip(workers, plain, strict=True)):
        keys, weights, groups = updates(seed, 300)
        worker.update_many(keys, weights, by=groups + seed)
        twin.update_many(keys, weights)
    merged = ls.merge(workers)
    assert merged.to_bytes() == ls.merge(map(copy.deepcopy, workers[::-1])).to_bytes()
    assert merged.rollup().to_bytes() == ls.merge(plain).to_bytes()
    assert sum(merged[group].count for group in merged) == 900
    with pytest.raises(ValueError, match="different kinds: GroupedSampler and"):
        merged.merge(plain[0])


def test_a_smaller_k_wins_a_merge():
    data = updates(0), updates(1)
    large, small = (
        filled(KINDS[1], data[n], k=k, hash_seed=1, seed=n) for n, k in enumerate([9, 3])
    )
    expected = ls.merge([filled(KINDS[1], data[0], k=3, hash_seed=1, seed=0), small]).to_bytes()
    assert ls.merge([large, small]).to_bytes() == ls.merge([small, large]).to_bytes() == expected


def test_grouped_updates_in_common_count_once_or_are_refused():
    a, b, c = (filled(KINDS[0], updates(seed, 100), hash_seed=1) for seed in range(3))
    early = a.copy()
    a.update(1, by="late")
    expected = ls.merge([a, b]).to_bytes()
    assert ls.merge([a, b, b, early]).to_bytes() == ls.merge([early, a, b]).to_bytes() == expected
    with pytest.raises(ValueError, match="share only some of their updates"):
        ls.merge([a, b]).merge(ls.merge([b, c]))


def stored(sketch):
    return ls.from_bytes(sketch.to_bytes())


@pytest.mark.parametrize("seed", [None, 1])
def test_different_groups_merge_with_the_right_counts(kind, seed):
    grouped = filled(kind, updates(0, 400), seed=seed)
    merged = ls.merge(stored(grouped[group]) for group in grouped)
    assert (merged.count, merged.total_weight) == (grouped.count, grouped.total_weight)
    assert sample(stored(merged)) == sample(grouped.rollup())

    first = grouped[0]
    grouped.update_many([1, 2], by=[0, 1])
    second = grouped[1]
    for part in (first, second):
        part.update(5, 2.0)
    assert ls.merge([first, second]).count == grouped.rollup([0, 1]).count + 1


@pytest.mark.parametrize("seed", [None, 1])
def test_no_group_is_counted_twice(seed):
    grouped = filled(KINDS[1], updates(0), seed=seed)
    one, pair, whole = grouped[1], grouped.rollup([1, 2]), grouped.rollup()
    grouped.update(1, by=1)
    for other in (whole, grouped[1], grouped.rollup()):
        for parts in ([one, other], [stored(other), stored(one)]):
            with pytest.raises(ValueError, match="updates in common"):
                ls.merge(parts)
    if seed is None:
        assert ls.merge([one, pair, stored(one)]).count == pair.count
    else:
        with pytest.raises(ValueError, match="updates in common"):
            ls.merge([one, pair])


def test_groups_of_two_sketches_with_one_seed_are_refused():
    keys, weights, groups = data = updates(0)
    first = filled(KINDS[0], data, seed=1)
    for other in (updates(1), (keys, weights, groups[::-1])):
        with pytest.raises(ValueError, match="two with one seed"):
            first[0].merge(filled(KINDS[0], other, seed=1)[1])


def test_a_template_that_takes_in_a_group_does_not_replay_its_random_numbers():
    wins = []
    for seed in range(3000):
        template = ls.Sampler(ls.Linear(), seed=seed)
        grouped = ls.GroupedSampler(template)
        grouped.update_many(["a", "b"], by="x")
        template.merge(grouped["x"])
        template.update("a")
        wins += template.sample().keys
    assert_law(wins, {"a": 2 / 3, "b": 1 / 3}, {"a": 0.5, "b": 0.5})


def test_misuse_is_named():
    used, grouped = ls.UniversalSampler(), ls.GroupedSampler(ls.UniversalSampler())
    used.update(1)
    keys = iter([1, 2])
    for call, error, message in [
        (lambda: ls.GroupedSampler(used), ValueError, "template holds updates"),
        (lambda: ls.GroupedSampler(grouped), TypeError, "empty Sampler or UniversalSampler"),
        (lambda: ls.GroupedSampler(KINDS[2].make()), TypeError, "empty Sampler or Universal"),
        (lambda: grouped.update(1), ValueError, "pass by="),
        (lambda: grouped.update_many(np.arange(3)), ValueError, "pass by="),
        (lambda: grouped.update_many(keys), ValueError, "pass by="),
        (lambda: grouped.update_table({"k": [1]}, key="k"), ValueError, "pass by="),
        (lambda: used.update(1, by=None), ValueError, "is for a GroupedSampler"),
        (lambda: grouped.rollup("NZ"), TypeError, r"write rollup\(\['NZ'\]\)"),
        (grouped.sample, TypeError, "weight function"),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert (list(keys), grouped.count) == ([1, 2], 0)


def test_many_groups():
    n = 200_000
    grouped = ls.GroupedSampler(ls.Sampler(LOG, 1, seed=0))
    grouped.update_many(np.arange(2 * n), np.repeat([1, 0], n), by=np.tile(np.arange(n), 2))
    table = stored(grouped).sample().to_arrow()
    assert len(grouped) == n
    assert table["group"].to_pylist() == table["key"].to_pylist() == list(range(n))


@pytest.mark.slow
def test_the_limit_on_groups():
    grouped = ls.GroupedSampler(ls.Sampler(LOG))
    groups = np.arange(_core.MAX_GROUPS + 1)
    with pytest.raises(ValueError, match="at most 10000000 groups"):
        grouped.update_many(groups, np.zeros(len(groups)), by=groups)
    assert (len(grouped), grouped.count) == (0, 0)
