"""Estimates from a universal sketch without replacement: unbiased for every G, with honest
intervals, and exact where they can be."""

import functools
import math
import pickle
import re
import runpy

import numpy as np
import pytest
from scipy import stats
from support import golden
from support.kinds import totals
from support.laws import LEVEL, REJECTED
from support.pages import ROOT

import levysketch as ls

K = 30
SEEDS = 1500
CAP = ls.SoftCap(cap=5)
FUNCTIONS = {
    "distinct": ls.Distinct(),
    "softcap": CAP,
    "log": ls.Log(),
    "sqrt": ls.Sqrt(),
    "power": ls.Power(0.75),
    "sum": 2 * ls.Log(10) + CAP + 0.5 * ls.Distinct(),
    "atoms": ls.Levy(kill=0.5, jumps={0.1: 2, 0.25: 1}),
    "density": ls.Levy(density=lambda r: float(0.1 < r < 0.6)),
    "smooth composition": ls.Log().of(ls.Sqrt()),
    "composition with an atom": ls.Sqrt().of(CAP),
    "composition with killing": ls.Sqrt().of(ls.Distinct() + ls.Linear()),
}
KEYS = np.random.default_rng(0).zipf(1.2, 2000) % 1000
STREAMS = {
    "zipf": (KEYS, np.ones(len(KEYS))),
    "30 keys": (np.arange(30), 30 / np.arange(1, 31)),
}


def third(key):
    return key % 3 == 0


def truth(g, data, where=None):
    found = totals(*data)
    return g([total for key, total in found.items() if where is None or where(key)]).sum()


def filled(data, k=K, **options):
    sketch = ls.UniversalSampler(k, **options)
    sketch.update_many(*data)
    return sketch


@functools.cache
def sketches(stream):
    return [filled(STREAMS[stream], seed=seed) for seed in range(SEEDS)]


def assert_sound(estimates, exact, least_coverage=0.92):
    """The mean is right, and rules out an estimator that is 12% off; the intervals cover."""
    values, low, high = np.array([(e.value, e.low, e.high) for e in estimates]).T
    assert stats.ttest_1samp(values, exact).pvalue > LEVEL
    assert stats.ttest_1samp(values * 1.12, exact).pvalue < REJECTED
    assert ((low <= values) & (values <= high) & (low < high)).all()
    assert np.mean((low <= exact) & (exact <= high)) >= least_coverage


@pytest.mark.parametrize("where", [None, third], ids=["all", "subset"])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_family(name, where):
    g = FUNCTIONS[name]
    estimates = [sketch.estimate(g, where=where) for sketch in sketches("zipf")]
    assert_sound(estimates, truth(g, STREAMS["zipf"], where))


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "distinct"])
def test_with_every_key_only_the_totals_are_uncertain(name):
    g = FUNCTIONS[name]
    estimates = [sketch.estimate(g) for sketch in sketches("30 keys")]
    assert_sound(estimates, truth(g, STREAMS["30 keys"]))


@pytest.mark.parametrize(
    ("name", "limit"), [("distinct", 0.8), ("softcap", 0.8), ("log", 0.6), ("power", 1.0)]
)
def test_the_error_is_small_and_the_interval_no_wider_than_it_calls_for(name, limit):
    g = FUNCTIONS[name]
    exact = truth(g, STREAMS["zipf"])
    estimates = [sketch.estimate(g) for sketch in sketches("zipf")]
    error = math.sqrt(np.mean([(e.value - exact) ** 2 for e in estimates]))
    assert error / exact * math.sqrt(K - 2) < limit
    assert np.mean([e.high - e.low for e in estimates]) < 1.3 * 2 * 1.96 * error


@pytest.mark.parametrize("confidence", [0.5, 0.8, 0.99])
def test_other_confidences(confidence):
    g = FUNCTIONS["log"]
    exact = truth(g, STREAMS["zipf"])
    estimates = [sketch.estimate(g, confidence=confidence) for sketch in sketches("zipf")]
    covered = sum(e.low <= exact <= e.high for e in estimates)
    assert stats.binomtest(covered, SEEDS, confidence).pvalue > LEVEL


def test_a_drift_is_added_exactly():
    for sketch in sketches("zipf")[:20]:
        plain, steep = sketch.estimate(ls.Log()), sketch.estimate(ls.Log() + 2 * ls.Linear())
        shifted = np.array([plain.value, plain.low, plain.high]) + 2 * len(KEYS)
        np.testing.assert_allclose([steep.value, steep.low, steep.high], shifted, rtol=1e-9)


@pytest.mark.parametrize("where", [None, third], ids=["all", "subset"])
def test_each_group(where):
    by = np.arange(len(KEYS)) % 7 // 3
    found = []
    for seed in range(600):
        grouped = ls.GroupedSampler(ls.UniversalSampler(K, seed=seed))
        grouped.update_many(KEYS, by=by)
        found.append(grouped.estimate(CAP, where=where))
    for group in (0, 1):
        data = KEYS[by == group], np.ones(np.sum(by == group))
        assert_sound([each[group] for each in found], truth(CAP, data, where))
    assert found[-1][2] == grouped[2].estimate(CAP, where=where)


@pytest.mark.parametrize("k", [1, 3])
def test_small_groups_at_a_tiny_k(k):
    """Each group has keys of its own, so that the groups' estimates are independent."""
    sizes, groups = np.array([0.5, 1, 1, 2, 9]), 20_000
    keys = np.arange(groups * len(sizes))
    grouped = ls.GroupedSampler(ls.UniversalSampler(k, seed=0))
    grouped.update_many(keys, np.tile(sizes, groups), by=keys // len(sizes))
    for g in (ls.Distinct(), CAP, ls.Log(), ls.Sqrt()):
        assert_sound(grouped.estimate(g).values(), g(sizes).sum())


@pytest.mark.parametrize("g", [ls.SoftCap(cap=1e4), ls.Log(), ls.Sqrt()], ids=str)
@pytest.mark.parametrize("surplus", [2, 3, 8])
@pytest.mark.parametrize("k", [1, 3, 10])
def test_a_few_more_heavy_keys_than_k_among_light_ones(k, surplus, g):
    """If the last heavy keys are missed, those that are seen were all sure to be seen."""
    sizes, groups = np.repeat([1e6, 1e-3], [k + surplus, 50]), 2000
    keys = np.arange(groups * len(sizes))
    grouped = ls.GroupedSampler(ls.UniversalSampler(k, seed=0))
    grouped.update_many(keys, np.tile(sizes, groups), by=keys // len(sizes))
    found, exact = grouped.estimate(g).to_pandas(), g(sizes).sum()
    assert np.mean((found["low"] <= exact) & (exact <= found["high"])) >= 0.94


@pytest.mark.parametrize(
    "g", [ls.Power(0.9), ls.Log(), 1e-10 * ls.Linear(), ls.Log() + 1e-10 * ls.Linear()], ids=str
)
@pytest.mark.parametrize("keys", [20, 200])
def test_a_total_weight_that_overflows_leaves_no_upper_bound(keys, g):
    for seed in range(20):
        sketch = filled((np.arange(keys), np.full(keys, 1e307)), 40, seed=seed)
        found = sketch.estimate(g, confidence=1 - LEVEL)
        assert 0 < found.low < keys * g(1e307) < found.high == math.inf
    assert sketch.estimate(ls.Distinct()).high < 2 * keys


def test_merged_parts():
    estimates = []
    for seed in range(600):
        parts = ls.UniversalSampler(K, seed=seed).spawn(3)
        for part, keys in zip(parts, np.array_split(KEYS, 3), strict=True):
            part.update_many(keys)
        estimates.append(ls.merge(parts).estimate(FUNCTIONS["sqrt"]))
    assert_sound(estimates, truth(ls.Sqrt(), STREAMS["zipf"]))


@pytest.mark.parametrize("at", [1.7e9 + 40, 1.7e9 + 60])
def test_decayed_totals(at):
    times = 1.7e9 + np.random.default_rng(1).uniform(0, 40, len(KEYS))
    decayed = KEYS, 2 ** ((times - at) / 10)
    made = [ls.UniversalSampler(K, seed=seed, half_life=10) for seed in range(600)]
    for sketch in made:
        sketch.update_many(KEYS, times=times)
    for g in (ls.Distinct(), ls.Log(), ls.Sqrt()):
        assert_sound([sketch.estimate(g, at=at) for sketch in made], truth(g, decayed))
    assert made[0].estimate(ls.Linear(), at=at).value == pytest.approx(decayed[1].sum(), rel=1e-9)


def test_distinct_does_not_fade():
    sketch = ls.UniversalSampler(K, seed=0, half_life=1)
    sketch.update_many(KEYS, times=np.zeros(len(KEYS)))
    assert sketch.estimate(ls.Distinct(), at=900).value == sketch.estimate(ls.Distinct()).value
    assert 0 <= sketch.estimate(ls.Log(), at=900).high <= len(KEYS) * 2**-899


def test_a_stored_sketch_of_format_1():
    folder = golden.FOLDER / "v1"
    first = ls.load(folder / "UniversalSampler.0.lsk")
    second = pickle.loads((folder / "UniversalSampler.1.pickle").read_bytes())
    again = [
        golden.feed(part, number)
        for number, part in enumerate(ls.UniversalSampler(12, seed=1).spawn(2))
    ]
    for g in FUNCTIONS.values():
        assert first.estimate(g) == again[0].estimate(g)
        assert ls.merge([first, second]).estimate(g) == ls.merge(again).estimate(g)
    keys, weights = golden.updates(first, 0)
    found = first.estimate(ls.Distinct(), confidence=1 - LEVEL)
    assert found.low < len({key for key, w in zip(keys, weights, strict=True) if w}) < found.high


def exactly(value):
    return ls.Estimate(value, value, value)


@pytest.mark.parametrize("keys", [0, 1, K - 1, K])
def test_distinct_is_exact_up_to_k_keys(keys):
    sketch = filled((np.arange(keys).repeat(3),))
    assert sketch.estimate(ls.Distinct()) == exactly(keys)
    assert sketch.estimate(ls.Distinct(), where=third) == exactly(len(range(0, keys, 3)))
    assert sketch.estimate(2 * ls.Distinct() + ls.Linear()) == exactly(5 * keys)
    assert sketch.estimate(ls.Log(), where=lambda key: False) == exactly(0)


def test_linear_and_a_lone_key_are_exact():
    assert sketches("zipf")[0].estimate(3 * ls.Linear()) == exactly(3 * len(KEYS))
    found = filled((["ada", "ada"], [1, 3])).estimate(ls.Sqrt())
    assert found == exactly(2)


@pytest.mark.parametrize("confidence", [1e-9, 0.3, 0.95, 1 - 1e-15])
@pytest.mark.parametrize("weight", [1e-300, 1e-6, 1, 1e9, 1e300])
def test_no_other_interval_lacks_width_or_its_value(weight, confidence):
    for k, keys in [(1, 2), (3, 4), (3, 200), (K, 2), (K, K + 1)]:
        for seed in range(5):
            sketch = filled((np.arange(keys), np.full(keys, weight)), k, seed=seed)
            for name, g in FUNCTIONS.items():
                if name == "distinct" and keys <= k:
                    continue
                for where in (None, third):
                    found = sketch.estimate(g, where=where, confidence=confidence)
                    assert found.low <= found.value <= found.high < math.inf
                    assert found.low < found.high


def test_a_subset_with_no_key_on_the_frontier_has_a_bound():
    for g in (*FUNCTIONS.values(), ls.SoftCap(cap=1e9)):
        found = sketches("zipf")[0].estimate(g, where=lambda key: False)
        assert found.value == found.low == 0 < found.high < truth(g, STREAMS["zipf"])


@pytest.mark.parametrize(
    "g", [ls.Linear(), ls.Log() + ls.Linear(), ls.Levy(drift=1, jumps={1: 1})], ids=str
)
def test_a_drift_is_refused_for_a_subset_and_the_advice_works(g):
    data = STREAMS["zipf"]
    for sketch in (filled(data), ls.UniversalSampler(K), ls.GroupedSampler(ls.UniversalSampler(K))):
        with pytest.raises(ValueError, match=r"linear part.*replace=True, or .*recount\(\)"):
            sketch.estimate(g, where=third)
    recount = filled(data, 200, seed=0).sample(g).recount()
    recount.update_many(*data)
    for found in (
        filled(data, 2000, seed=0, replace=True).estimate(g, where=third),
        recount.estimate(where=third),
    ):
        assert found.value == pytest.approx(truth(g, data, third), rel=0.15)


@pytest.mark.parametrize("confidence", [0, 1, 95, math.nan])
def test_a_bad_confidence_is_refused(confidence):
    with pytest.raises(ValueError, match="between 0 and 1"):
        ls.UniversalSampler(K).estimate(ls.Log(), confidence=confidence)


def test_the_capped_reach_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "capped_reach.py"))
    lines = capsys.readouterr().out.replace(",", "").splitlines()
    assert len(lines) == 12
    for line in lines:
        _, low, high, exact = map(int, re.findall(r"\d+", line))
        assert 0.8 * exact < low < exact < high < 1.2 * exact
