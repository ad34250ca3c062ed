"""The second pass of a grouped sample, and the row counts of any second pass."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import golden
from support.balance import means_agree

import levysketch as ls

RNG = np.random.default_rng(0)
EVENTS = pd.DataFrame(
    {
        "key": RNG.zipf(1.3, 6000) % 700,
        "weight": RNG.integers(0, 4, 6000).astype(float),
        "group": RNG.choice(["a", "b", "tiny"], 6000, p=[0.6, 0.397, 0.003]),
    }
)
COLUMNS = {"key": "key", "weight": "weight", "by": "group"}
POSITIVE = EVENTS[EVENTS.weight > 0].groupby(["group", "key"]).weight


def grouped_sample(seed=1, **options):
    sketch = ls.GroupedSampler(ls.Sampler(ls.SoftCap(cap=3), 60, seed=seed, **options))
    sketch.update_table(EVENTS, **COLUMNS)
    return sketch.sample()


def fed(recount, events=EVENTS):
    recount.update_table(events, **COLUMNS)
    return recount


def test_each_group_is_recounted_as_it_would_be_alone():
    sample = grouped_sample()
    recount = fed(sample.recount())
    assert recount.complete
    assert list(recount.totals) == ["a", "b", "tiny"]
    for group, part in sample.items():
        alone = part.recount()
        alone.update_table(EVENTS[EVENTS.group == group], key="key", weight="weight")
        assert recount.totals[group] == alone.totals == dict(POSITIVE.sum()[group][part.keys])
        assert recount.row_counts[group] == alone.row_counts
        assert alone.row_counts == dict(POSITIVE.size()[group][part.keys])
        assert recount.inclusion[group] == alone.inclusion
        options = {"f": lambda total: min(total, 3), "where": lambda key: key % 2}
        assert recount.estimate(**options)[group] == alone.estimate(**options)
    assert list(recount.to_pandas().columns) == ["group", "key", "total", "inclusion"]


def test_hard_caps_are_unbiased_in_each_group():
    estimates = [
        fed(grouped_sample(seed).recount()).estimate(lambda total: min(total, 3)).to_pandas().value
        for seed in range(200)
    ]
    totals = POSITIVE.sum()
    assert means_agree(estimates, totals.clip(upper=3).groupby("group").sum().to_numpy())
    soft = pd.Series(ls.SoftCap(cap=3)(totals.to_numpy()), totals.index).groupby("group").sum()
    assert not means_agree(np.array(estimates)[:, :2], soft.to_numpy()[:2])


def test_parts_are_stored_and_merge():
    sample = grouped_sample()
    whole = fed(sample.recount())
    first = fed(sample.recount().spawn(1)[0], EVENTS[:1000])
    second = fed(pickle.loads(pickle.dumps(sample)).recount(), EVENTS[1000:-1])
    second.update(EVENTS.key.iloc[-1], EVENTS.weight.iloc[-1], by=EVENTS.group.iloc[-1])
    merged = ls.merge([ls.from_bytes(first.to_bytes()), pickle.loads(pickle.dumps(second))])
    assert type(merged) is ls.GroupedRecount
    assert merged.to_bytes() == whole.to_bytes()
    with pytest.raises(ValueError, match="different samples"):
        whole.merge(grouped_sample(seed=2).recount())
    with pytest.raises(ValueError, match="different samples"):
        whole.merge(sample["a"].recount())


def test_updates_in_other_groups_are_noticed():
    sample = grouped_sample()
    unsampled = EVENTS[~EVENTS.key.isin(sample.to_pandas().key) & (EVENTS.weight > 0)]
    moved = EVENTS.copy()
    moved.loc[unsampled.index[unsampled.group == "a"][0], "group"] = "b"
    recount = fed(sample.recount(), moved)
    assert not recount.complete
    with pytest.raises(ValueError, match="second pass differs"):
        recount.estimate()
    with pytest.warns(RuntimeWarning, match="second pass differs"):
        assert len(recount.totals) == 3


def test_decayed_totals_by_group():
    sketch = ls.GroupedSampler(ls.UniversalSampler(5, half_life=1.0, seed=1))
    updates = {"keys": [1, 1, 1], "by": ["a", "a", "b"], "times": [0, 1, 2]}
    sketch.update_many(**updates)
    recount = sketch.sample(ls.Log()).recount()
    recount.update_many(**updates)
    assert recount.complete
    assert recount.totals == {"a": {1: 0.75}, "b": {1: 1}}


def test_refusals():
    with pytest.raises(ValueError, match="without replacement"):
        grouped_sample(replace=True).recount()
    with pytest.raises(ValueError, match="pass by="):
        grouped_sample().recount().update_many([1])


def test_single_updates_count_rows_of_positive_weight():
    sketch = ls.Sampler(ls.Log(), 5)
    sketch.update_many([1, 1, 1], [2, 0, 3])
    recount = sketch.sample().recount()
    for weight in (2, 0, 3):
        recount.update(1, weight)
    assert recount.row_counts == {1: 2}


def test_a_dict_does_not_hide_true_behind_one():
    sketch = ls.Sampler(ls.Log(), 5)
    sketch.update_many([True, 1, 1])
    recount = sketch.sample().recount()
    recount.update_many([True, 1, 1])
    with pytest.raises(ValueError, match="call to_pandas"):
        _ = recount.totals
    assert sorted(recount.to_pandas().total) == [1, 2]


def test_a_recount_that_version_2_stored_half_fed_merges_but_has_no_row_counts():
    sketch = ls.load(golden.FOLDER / "v2" / "Sampler.0.lsk")
    keys, weights = golden.updates(sketch, 0)
    recount = sketch.sample().recount()
    recount.update_many(keys[100:], weights[100:])
    recount.merge(ls.load(golden.FOLDER / "v2" / "Sampler.half-recount.lsk"))
    recount = ls.from_bytes(recount.to_bytes())
    assert recount.complete
    with pytest.raises(ValueError, match="stored without row counts"):
        _ = recount.row_counts
