"""Estimates from draws and from a second pass: unbiased, with intervals that cover."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats
from support.kinds import KINDS, sample, stream, totals
from support.laws import LEVEL, REJECTED

import levysketch as ls
from levysketch import _core
from levysketch.estimates import from_draws

DATA = stream(0, 4000, 1500)
TOTALS = totals(*DATA)
SEEDS = 1200


def third(key):
    return key % 3 == 0


def truth(f, where=lambda key: True):
    return sum(f(total) for key, total in TOTALS.items() if where(key))


def assert_sound(estimates, exact, confidence=0.95):
    values = np.array([estimate.value for estimate in estimates])
    assert stats.ttest_1samp(values, exact).pvalue > LEVEL
    assert stats.ttest_1samp(values, 1.08 * exact).pvalue < REJECTED
    covered = sum(estimate.low <= exact <= estimate.high for estimate in estimates)
    assert stats.binomtest(covered, len(estimates), confidence).pvalue > LEVEL


@pytest.mark.parametrize("shape", [0.5, 1, 3, 25.5, 1024, 10**5, 10**7])
@pytest.mark.parametrize("p", [1e-6, 0.025, 0.5, 0.975, 1 - 1e-6])
def test_gamma_quantiles(shape, p):
    expected = stats.gamma(shape).ppf(p)
    if shape > 10**6:  # where SciPy's lower tail is off, and Wilson and Hilferty's formula is not
        expected = shape * (1 - 1 / (9 * shape) + stats.norm.ppf(p) / (9 * shape) ** 0.5) ** 3
    assert _core.gamma_quantile(shape, p) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_one_pass():
    k, g = 40, ls.Log()
    sketches = [ls.Sampler(g, k, replace=True, seed=seed) for seed in range(SEEDS)]
    for sketch in sketches:
        sketch.update_many(*DATA)
    whole = [sketch.estimate() for sketch in sketches]
    assert_sound(whole, truth(g))
    assert_sound([sketch.estimate(confidence=0.5) for sketch in sketches], truth(g), 0.5)
    assert_sound([sketch.estimate(where=third) for sketch in sketches], truth(g, third))
    error = np.sqrt(np.mean([(float(estimate) / truth(g) - 1) ** 2 for estimate in whole]))
    assert error == pytest.approx((k - 2) ** -0.5, rel=0.1)


def test_draws_follow_the_gamma_law():
    levels = np.array([0.5, 9, 1.5, 9, 2.0, 9, 4.0, 9])[::2]
    found = from_draws(levels, np.ones(4, dtype=bool), 0.9)
    assert found.value == 3 / 8
    assert (found.low, found.high) == pytest.approx(stats.gamma(4, scale=1 / 8).interval(0.9))


def test_the_universal_sketch_answers_for_any_g():
    sketch = ls.UniversalSampler(5000, replace=True, seed=0)
    sketch.update_many(*DATA)
    for g in (ls.Distinct(), ls.Linear(), 3 * ls.Sqrt(), ls.SoftCap(cap=5), ls.Log() + ls.Sqrt()):
        estimate = sketch.estimate(g, confidence=1 - LEVEL)
        assert 0.88 * truth(g) < estimate.low < truth(g) < estimate.high < 1.12 * truth(g)


@pytest.mark.parametrize("kind", [k for k in KINDS if str(k) != "UniversalSampler"], ids=str)
def test_every_kind_estimates_or_says_what_to_do(kind):
    g = [ls.Log()] if kind.name == "UniversalSampler" else []
    sketch = kind.filled(stream(0), k=2000, seed=0)
    if not kind.replace:
        with pytest.raises(ValueError, match=r"replace=True.*recount\(\)"):
            sketch.estimate(*g)
        return
    exact = sum(map(ls.Log(), totals(*stream(0)).values()))
    assert sketch.estimate(*g).value == pytest.approx(exact, rel=4 / 2000**0.5)
    nothing = sketch.estimate(*g, where=lambda key: False)
    assert nothing.value == nothing.low == 0 < nothing.high < exact / 100
    assert kind.make().estimate(*g) == ls.Estimate(0, 0, 0)
    with pytest.raises(ValueError, match=r"k=2 is too small.*at least 3"):
        kind.make(k=2).estimate(*g)
    with pytest.raises(ValueError, match="between 0 and 1"):
        sketch.estimate(*g, confidence=95)
    with pytest.raises(ValueError, match="without replacement"):
        sample(sketch).recount()


def test_two_passes():
    g, recounts = ls.Log(), []
    for seed in range(SEEDS):
        sketch = ls.Sampler(g, 100, seed=seed)
        sketch.update_many(*DATA)
        recounts.append(sketch.sample().recount())
        recounts[-1].update_many(*DATA)

    def capped(z):
        return min(z, 5)

    def signed(z):
        return min(z, 5) - 1

    assert_sound([recount.estimate() for recount in recounts], truth(g))
    for f in (capped, signed, ls.Distinct()):
        assert_sound([recount.estimate(f) for recount in recounts], truth(f))
    subset = [recount.estimate(capped, where=third) for recount in recounts]
    assert_sound(subset, truth(capped, third))


def test_two_passes_are_unbiased_at_a_tiny_k():
    """Here the wrong threshold, the last level inside the sample, would be far off."""
    keys, values = np.arange(12), []
    for seed in range(6000):
        sketch = ls.Sampler(ls.Sqrt(), 4, seed=seed)
        sketch.update_many(keys, keys**2)
        recount = sketch.sample().recount()
        recount.update_many(keys, keys**2)
        values.append(recount.estimate().value)
    assert stats.ttest_1samp(values, keys.sum()).pvalue > LEVEL
    assert stats.ttest_1samp(values, keys.sum() * 1.06).pvalue < REJECTED


def recounted(g, k, seed, keys, weights=None):
    sketch = ls.Sampler(g, k, seed=seed)
    sketch.update_many(keys, weights)
    recount = sketch.sample().recount()
    recount.update_many(keys, weights)
    return recount


# A third of the samples of 100 hold none of the 40 heavy keys.
FEW_HEAVY = np.arange(20_000), np.where(np.arange(20_000) < 40, 200.0, 1.0)


def test_an_f_that_is_zero_on_the_whole_sample_has_no_bound():
    recounts = [recounted(ls.SoftCap(cap=5), 100, seed, *FEW_HEAVY) for seed in range(200)]
    counts = [recount.estimate(lambda total: total >= 100) for recount in recounts]
    assert sum(count.low <= 40 <= count.high for count in counts) >= 0.92 * len(counts)
    missed = next(r for r, count in zip(recounts, counts, strict=True) if count.value == 0)
    assert missed.estimate(lambda total: total >= 100) == ls.Estimate(0, 0, math.inf)
    # A number, unlike a bool, could be negative on the keys that were left out.
    assert missed.estimate(lambda total: 1 - min(total, 2)) == ls.Estimate(0, -math.inf, math.inf)


@pytest.mark.parametrize("where", [None, third, lambda key: key < 40, lambda key: False])
@pytest.mark.parametrize("f", [lambda total: 1, lambda total: 1.5 - min(total, 2)])
def test_minus_f_is_the_mirror_image(f, where):
    for seed in range(10):
        recount = recounted(ls.SoftCap(cap=5), 100, seed, *FEW_HEAVY)
        plus = recount.estimate(f, where=where)
        minus = recount.estimate(lambda total: -f(total), where=where)
        assert (minus.value, minus.low, minus.high) == (-plus.value, -plus.high, -plus.low)
        assert plus.low < plus.high


def test_keys_that_were_sure_to_be_sampled_do_not_make_it_exact():
    keys, weights = np.arange(50), np.where(np.arange(50) < 5, 1e9, 1.0)
    recount = recounted(ls.Linear(), 5, 0, keys, weights)
    assert set(recount.inclusion.values()) == {1}
    found = recount.estimate()
    assert found.low <= weights.sum() <= found.high


def test_keys_that_were_nearly_sure_to_be_sampled_may_be_all_there_are():
    keys, weights = np.arange(500), np.where(np.arange(500) < 5, 40.0, 1.0)
    for seed in range(20):
        found = recounted(ls.Linear(), 100, seed, keys, weights).estimate(lambda total: total > 1)
        assert found.low == pytest.approx(5, abs=1e-12)
        assert 5 < found.value < found.high


@pytest.mark.parametrize("confidence", [1e-12, 0.01, 0.3, 0.95, 1 - 1e-15])
@pytest.mark.parametrize("k", [3, 4, 50])
def test_the_value_is_inside_an_interval_of_some_width(k, confidence):
    for seed in range(10):
        draws = ls.Sampler(ls.Log(), k, replace=True, seed=seed)
        draws.update_many(*DATA)
        for source in (draws, recounted(ls.Log(), k - 2, seed, *DATA)):
            for where in (None, third, lambda key: False):
                found = source.estimate(where=where, confidence=confidence)
                assert found.low <= found.value <= found.high < math.inf
                assert found.low < found.high


def outcome(recount, f, exact):
    """Whether the interval covers, and whether a warning came with it."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = recount.estimate(f)
    assert all("f outruns" in str(warning.message) for warning in caught)
    return found.low <= exact <= found.high, bool(caught)


def test_a_warning_comes_where_f_outruns_g():
    keys = np.random.default_rng(0).zipf(1.2, 20_000)
    counts = np.unique(keys, return_counts=True)[1].astype(float)
    recounts = [recounted(ls.Log(), 100, seed, keys) for seed in range(200)]
    for f in (lambda total: total, lambda total: -total, lambda total: total**2):
        covers, warns = np.array([outcome(r, f, f(counts).sum()) for r in recounts]).T
        assert covers.mean() < 0.8
        assert np.mean(~covers & ~warns) <= 0.05
    for f in (ls.Log(), ls.Distinct(), lambda total: np.minimum(total, 5)):
        assert not any(outcome(recount, f, 0)[1] for recount in recounts)
    # The warning's advice works.
    linear = [recounted(ls.Linear(), 100, seed, keys) for seed in range(200)]
    covers, warns = np.array([outcome(r, lambda total: total, len(keys)) for r in linear]).T
    assert covers.mean() >= 0.92
    assert not warns.any()


def test_the_total_weight_shows_a_heavy_key_that_the_sample_lacks():
    keys, weights = np.arange(5000), np.where(np.arange(5000) == 0, 1e6, 1.0)
    recount = recounted(ls.Distinct(), 50, 0, keys, weights)
    assert 0 not in recount.keys
    with pytest.warns(RuntimeWarning, match="the total weight shows"):
        recount.estimate("linear")
    # An f that knows only the totals that occur is no error.
    assert recount.estimate({1.0: 2.0}.__getitem__).value == 2 * recount.estimate().value


def test_a_sum_that_overflows_is_refused():
    recount = recounted(ls.Linear(), 40, 0, np.arange(200), np.full(200, 1e307))
    with pytest.raises(ValueError, match="too large for a float"):
        recount.estimate()


def test_f_may_be_spelled():
    recount = recounted(ls.Log(), 100, 0, *DATA)
    assert recount.estimate("2*log:10") == recount.estimate(2 * ls.Log(10))
    with pytest.raises(ValueError, match="not a weight function"):
        recount.estimate("lug")
    with pytest.raises(TypeError, match="f must be a function"):
        recount.estimate(5)
