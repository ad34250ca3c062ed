"""The second pass counts exactly, merges, and notices a different stream."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from support.kinds import KINDS, sample, stream, totals

import levysketch as ls

DATA = stream(0, 300_000)
TOTALS = totals(*DATA)
each_kind = pytest.mark.parametrize("kind", [kind for kind in KINDS if not kind.replace], ids=str)


@each_kind
def test_totals_and_inclusion(kind):
    sketch = kind.filled(DATA, k=6, seed=0)
    recount = sample(sketch).recount()
    recount.update_many(*DATA, threads=2)
    exact = np.array([TOTALS[key] for key in kind.drawn(sketch)])
    expected = ls.Log()(exact) if kind.name in ("EdgeSampler", "CircuitSampler") else exact
    assert recount.totals == dict(zip(sample(sketch).keys, expected, strict=True))
    threshold = sample(kind.filled(DATA, k=7, seed=0)).levels[6]
    inclusion = list(recount.inclusion.values())
    np.testing.assert_allclose(inclusion, 1 - np.exp(-threshold * np.log1p(exact)))
    assert recount.complete
    assert repr(recount) == "<Recount of 6 keys: 300000 of 300000 updates>"


@each_kind
@pytest.mark.parametrize("k", [40, 100])
def test_with_every_key_it_is_exact(kind, k):
    recount = sample(kind.filled(DATA, k=k)).recount()
    recount.update_many(*DATA)
    estimate = recount.estimate()
    assert estimate.low == estimate.value == estimate.high
    assert estimate.value == pytest.approx(np.log1p(list(TOTALS.values())).sum(), rel=1e-14)
    assert set(recount.inclusion.values()) == {1}
    assert sample(kind.make()).recount().estimate() == ls.Estimate(0, 0, 0)


@each_kind
def test_parts_merge_and_pickle(kind):
    drawn = sample(kind.filled(DATA))
    whole = drawn.recount()
    whole.update_many(*DATA)
    keys, weights = DATA
    parts = [drawn.recount(), pickle.loads(pickle.dumps(drawn)).recount(), *whole.spawn(1)]
    for key, weight in zip(keys[:50], weights[:50], strict=True):
        parts[0].update(key, weight)
    parts[1].update_many(keys[50:9000].tolist(), weights[50:9000])
    parts[2].update_table({"k": keys[9000:], "w": weights[9000:]}, key="k", weight="w")
    merged = ls.merge(pickle.loads(pickle.dumps(part)) for part in parts)
    assert merged.to_bytes() == whole.to_bytes()
    parts[0].merge(ls.merge(parts[1:]))
    assert parts[0].estimate() == whole.estimate()
    with pytest.raises(ValueError, match="different samples"):
        whole.merge(sample(kind.filled(DATA)).recount())
    with pytest.raises(ValueError, match="count twice"):
        whole.merge(whole)
    with pytest.raises(ValueError, match="a sketch and a recount"):
        whole.merge(kind.make())


def first_pass(keys, weights=None, k=3):
    sketch = ls.Sampler(ls.Log(), k, seed=0)
    sketch.update_many(keys, weights)
    return sketch.sample()


@pytest.mark.parametrize(
    ("keys", "weights", "message"),
    [
        ([1, 2], [1, 5], "a count of 2 .* against 3"),
        ([1, 2, 3], [1, 2, 3.001], r"total weight of 6\.00.* and 6\.0"),
        (["1", "2", "3"], [1, 2, 3], "never came up"),
        ([1, 2, 3], [2, 1, 3], "as much weight, but other keys, weights or times"),
    ],
)
def test_a_different_second_pass_is_reported(keys, weights, message):
    recount = first_pass([1, 2, 3], [1, 2, 3]).recount()
    recount.update_many(keys, weights)
    assert not recount.complete
    with pytest.raises(ValueError, match=message):
        recount.estimate()
    for read in (
        lambda: recount.totals,
        lambda: recount.inclusion,
        recount.to_pandas,
        recount.to_arrow,
    ):
        with pytest.warns(RuntimeWarning, match=message):
            read()


def test_a_shard_replaced_by_another_of_its_size_is_reported():
    shards = [np.arange(100) % 50, np.arange(100) % 70]
    drawn = first_pass(np.concatenate(shards), k=1)
    a, b, twin = drawn.recount().spawn(3)
    for part, shard in ((a, shards[0]), (b, shards[1]), (twin, shards[0])):
        part.update_many(shard)
    assert ls.merge([a, b]).complete
    with pytest.raises(ValueError, match="second pass differs"):
        ls.merge([a, twin]).estimate()
    with pytest.raises(ValueError, match="twice"):
        ls.merge([a, a])


def test_decayed_totals():
    keys, times = np.arange(300) % 30, np.linspace(1.7e9, 1.7e9 + 50, 300)
    sketch = ls.UniversalSampler(30, seed=0, half_life=10)
    sketch.update_many(keys, times=times)
    recount = sketch.sample(ls.Log(), at=1.7e9 + 70).recount()
    recount.update_many(keys[::-1], times=times[::-1])
    exact = np.bincount(keys, 2 ** ((times - 1.7e9 - 70) / 10))
    assert recount.totals == pytest.approx(dict(enumerate(exact)), rel=1e-6)
    assert recount.estimate("sqrt").value == pytest.approx(np.sqrt(exact).sum(), rel=1e-6)


def test_to_arrow():
    recount = first_pass(["a", "b", "a"]).recount()
    recount.update_many(["a", "b", "a"])
    assert recount.to_arrow().to_pydict() == {
        "key": recount.keys,
        "total": list(recount.totals.values()),
        "inclusion": [1, 1],
    }


def test_another_order_is_no_difference():
    weights = np.random.default_rng(0).lognormal(0, 6, 200_000)
    keys = np.arange(len(weights)) % 1000
    recount = first_pass(keys, weights).recount()
    for row in range(1, 2001):
        recount.update(keys[-row], weights[-row])
    recount.update_many(keys[-2001::-1], weights[-2001::-1])
    assert recount.complete


def test_a_pass_over_the_sampled_keys_alone():
    drawn = first_pass(*DATA)
    whole, narrow = drawn.recount(), drawn.recount()
    whole.update_many(*DATA)
    rows = np.isin(DATA[0], drawn.keys)
    narrow.update_many(DATA[0][rows], DATA[1][rows])
    assert narrow.estimate(check=False) == whole.estimate()


def test_a_failed_batch_changes_nothing():
    recount = first_pass([1, 2]).recount()
    with pytest.raises(ValueError, match="position 1"):
        recount.update_many([1, 2], [1, -1])
    recount.update_many([1, 2])
    assert recount.totals == {1: 1, 2: 1}
    with pytest.raises(ValueError, match="f is not finite"):
        recount.estimate(lambda z: np.inf)


@pytest.mark.parametrize(
    "keys",
    [
        [],
        [1, -2],
        [2**64 - 1, 1],
        [2**64 - 1, -1],
        ["a", "b"],
        [b"a"],
        [7, "7"],
        [(1, "a"), (2, "b")],
        [(1,), (1, 2)],
    ],
    ids=repr,
)
def test_frames_keep_the_keys(keys):
    drawn = first_pass(keys)
    recount = drawn.recount()
    recount.update_many(keys)
    for result, columns in ((drawn, ["key", "level"]), (recount, ["key", "total", "inclusion"])):
        for frame, library in ((result.to_pandas(), pd), (result.to_polars(), pl)):
            assert isinstance(frame, library.DataFrame)
            assert list(frame.columns) == columns
            found = [
                tuple(x.values()) if isinstance(x, dict) else x for x in frame["key"].to_list()
            ]
            assert found == drawn.keys
    assert drawn.to_polars()["level"].to_list() == drawn.levels.tolist()
    assert recount.to_pandas()["total"].to_list() == [1] * len(keys)
