"""One-pass and two-pass estimates: unbiased, with intervals that cover."""

import numpy as np
import pytest
from scipy import stats
from support.kinds import sample, stream, totals
from support.laws import LEVEL, REJECTED

import levysketch as ls
from levysketch import _core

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


def test_the_universal_sketch_answers_for_any_g():
    sketch = ls.UniversalSampler(5000, replace=True, seed=0)
    sketch.update_many(*DATA)
    for g in (ls.Distinct(), ls.Linear(), 3 * ls.Sqrt(), ls.SoftCap(cap=5), ls.Log() + ls.Sqrt()):
        estimate = sketch.estimate(g, confidence=1 - LEVEL)
        assert 0.88 * truth(g) < estimate.low < truth(g) < estimate.high < 1.12 * truth(g)


def test_every_kind_estimates_or_says_what_to_do(kind):
    g = [ls.Log()] if kind.name == "UniversalSampler" else []
    sketch = kind.filled(stream(0), k=2000, seed=0)
    if not kind.replace:
        with pytest.raises(ValueError, match=r"replace=True, or .*recount\(\)"):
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
