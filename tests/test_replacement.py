"""With replacement, the draws are independent of each other and of their levels."""

import numpy as np
import pytest
from scipy import stats
from support.kinds import KINDS, sample
from support.laws import LEVEL, assert_exponential, assert_law, independent, ordered, shares

import levysketch as ls

KEYS, WEIGHTS = [0, 1, 2, 1, 2], [0.5, 1.0, 4.0, 1.0, 5.0]
TOTALS = {0: 0.5, 1: 2.0, 2: 9.0}


def sticky(weights, k):
    """Like independent draws, but a little more likely to repeat a key."""
    law = independent(weights, k)
    return shares({keys: p * 1.25 ** (k - len(set(keys))) for keys, p in law.items()})


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind.replace], ids=str)
@pytest.mark.slow
def test_the_joint_law_over_seeds(kind):
    weights = {key: ls.Log()(total) for key, total in TOTALS.items()}
    workers = (kind.make(k=3, seed=seed) for seed in range(6000))
    draws, levels = [], []
    for sketch in workers:
        sketch.update_many(KEYS, WEIGHTS)
        drawn = sample(sketch)
        draws.append(tuple(kind.keys_behind(drawn)))
        levels.append(drawn.levels)
    assert_law(draws, independent(weights, 3), sticky(weights, 3))
    rate = sum(weights.values())
    for copy in np.transpose(levels):
        assert_exponential(copy, rate, 1.2)
    # The least of independent exponentials has the sum of their rates.
    assert_exponential(np.min(levels, axis=1), 3 * rate, 1.2)


@pytest.mark.parametrize(
    "g",
    [ls.Distinct(), ls.Linear(), ls.Power(0.75), ls.Log(), ls.SoftCap(cap=2), ls.Log() + ls.Sqrt()],
    ids=str,
)
def test_the_draws_of_one_large_sample(g):
    """Few keys and a large k are where too few replicas, unthinned, would show."""
    sketch = ls.Sampler(g, 65_536, replace=True, seed=3)
    sketch.update_many(KEYS, WEIGHTS)
    drawn = sketch.sample()
    weights = {key: g(total) for key, total in TOTALS.items()}
    triples = zip(drawn.keys[::3], drawn.keys[1::3], drawn.keys[2::3], strict=False)
    assert_law(triples, independent(weights, 3), sticky(weights, 3))
    assert_exponential(drawn.levels, sum(weights.values()), 1.05)
    by_key = [drawn.levels[np.array(drawn.keys) == key] for key in TOTALS]
    assert stats.kruskal(*by_key).pvalue > LEVEL
    assert stats.spearmanr(drawn.levels[1:], drawn.levels[:-1]).pvalue > LEVEL


def test_counts_vary_as_a_binomial_does():
    """Any dependence among all the draws, however slight for a pair, changes this variance."""
    counts = []
    for seed in range(4000):
        sketch = ls.Sampler(ls.Distinct(), 256, replace=True, seed=seed)
        sketch.update_many([0, 1])
        counts.append(sum(sketch.sample().keys))
    values = range(257)
    wider = stats.betabinom(256, 400, 400).pmf(values)
    law = dict(enumerate(stats.binom(256, 0.5).pmf(values)))
    assert_law(counts, law, dict(enumerate(wider)))


@pytest.mark.parametrize("universal", [False, True])
@pytest.mark.slow
def test_a_long_stream_merged_from_workers(universal):
    g, k = ls.Log(), 20_000
    classes = np.array([0.2, 1.0, 5.0, 25.0])
    keys = np.arange(200_000)
    make = ls.UniversalSampler if universal else lambda *a, **o: ls.Sampler(g, *a, **o)
    parts = make(k, replace=True, seed=1).spawn(2)
    for part in parts:
        part.update_many(keys, classes[keys % 4] / 2)
    drawn = sample(ls.merge(parts), g)
    law, tilted = (shares(dict(enumerate(g(classes) * classes**p))) for p in (0, 0.08))
    assert_law([key % 4 for key in drawn.keys], law, tilted)
    assert_exponential(drawn.levels, 50_000 * g(classes).sum(), 1.1)
    p = g(classes) / g(classes).sum() / 50_000
    repeats = k - 50_000 * (1 - (1 - p) ** k).sum()
    assert abs(k - len(set(drawn.keys)) - repeats) < 4 * repeats**0.5


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_weights_of_any_scale(scale):
    sketch = ls.Sampler(ls.Linear(), 4000, replace=True, seed=0)
    sketch.update_many([1, 2, 3], [scale, 2 * scale, 3 * scale])
    found = [(key,) for key in sketch.sample().keys]
    assert_law(found, ordered({1: 1, 2: 2, 3: 3}, 1), ordered({1: 1, 2: 1.5, 3: 2}, 1))
    assert sketch.estimate().value == pytest.approx(6 * scale, rel=0.07, abs=0)
