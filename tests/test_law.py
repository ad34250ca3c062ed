"""Samples without replacement follow the exact law."""

import itertools

import numpy as np
import pytest
from support.laws import assert_exponential, assert_law, ordered, shares

import levysketch as ls

FAMILIES = [
    ls.Distinct(),
    ls.Linear(),
    ls.Sqrt(),
    ls.Power(0.25),
    ls.Power(0.75),
    ls.Log(),
    3 * ls.Log(scale=4),
    ls.SoftCap(tau=0.25),
    ls.SoftCap(cap=2),
]
COMBINED = [
    ls.Log() + ls.Sqrt(),
    ls.Log() + 2 * ls.Distinct(),
    0.2 * ls.Linear() + ls.SoftCap(tau=1),
    ls.Log().of(ls.Sqrt()),
    ls.Levy(kill=0.1, drift=0.05, jumps={0.5: 1, 2: 0.5}),
]
KEYS = ["a", "b", "c", "d", "b", "c", "d", "d"]
WEIGHTS = [0.3, 0.5, 3.0, 4.0, 0.5, 1.0, 7.0, 1.0]
TOTALS = {"a": 0.3, "b": 1.0, "c": 4.0, "d": 12.0}


def draws(keys, weights=None, g=ls.Linear(), k=1, seeds=3000):  # noqa: B008
    for seed in range(seeds):
        sketch = ls.Sampler(g, k, seed=seed)
        sketch.update_many(keys, weights)
        yield sketch.sample()


def tuples(samples):
    return [tuple(drawn.keys) for drawn in samples]


@pytest.fixture(scope="module")
def universal_sketches():
    sketches = [ls.UniversalSampler(2, seed=seed) for seed in range(8000)]
    for sketch in sketches:
        sketch.update_many(KEYS, WEIGHTS)
    return sketches


@pytest.mark.parametrize("g", FAMILIES + COMBINED, ids=str)
def test_ordered_pairs_and_the_rate_of_the_first_level(g, universal_sketches):
    samples = [sketch.sample(g) for sketch in universal_sketches]
    # A Sampler draws the very same sample. If it strayed on one seed in a hundred, which is less
    # than a test of its law could show, this would find it.
    assert list(draws(KEYS, WEIGHTS, g, k=2, seeds=1000)) == samples[:1000]
    weights = {key: g(total) for key, total in TOTALS.items()}
    tilted = {key: weight * TOTALS[key] ** 0.15 for key, weight in weights.items()}
    assert_law(tuples(samples), ordered(weights, 2), ordered(tilted, 2))
    assert_exponential([drawn.levels[0] for drawn in samples], sum(weights.values()))


@pytest.mark.parametrize("g", [ls.Log(), ls.Power(0.75), ls.SoftCap(cap=3)], ids=str)
def test_long_streams_where_the_filter_does_the_work(g):
    classes = np.array([0.2, 1.0, 5.0, 25.0])
    keys = np.tile(np.arange(20_000), 3)
    weights = classes[keys % 4] / 3
    samples = list(draws(keys, weights, g, k=3, seeds=2500))
    law = shares(dict(enumerate(g(classes))))
    tilted = shares(dict(enumerate(g(classes) * classes**0.2)))
    assert_law([drawn.keys[0] % 4 for drawn in samples], law, tilted)
    assert_exponential([drawn.levels[0] for drawn in samples], 5000 * g(classes).sum(), 1.3)


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
@pytest.mark.parametrize("order", [(1, 2, 3), (3, 2, 1), (2, 3, 1)])
@pytest.mark.slow
def test_weights_of_any_scale(scale, order):
    found = tuples(draws(order, [weight * scale for weight in order]))
    assert_law(found, ordered({1: 1, 2: 2, 3: 3}, 1), ordered({1: 1, 2: 1.5, 3: 2}, 1))


@pytest.mark.parametrize("scale", [1e-300, 1e300])
@pytest.mark.parametrize("g", FAMILIES, ids=str)
@pytest.mark.slow
def test_every_family_at_extreme_weights(g, scale):
    weights = {key: g(key * scale) / g(scale) for key in (1, 2, 9)}
    found = tuples(draws([1, 2, 9], [scale, 2 * scale, 9 * scale], g))
    assert_law(found, ordered(weights, 1), ordered({**weights, 1: 2 * weights[1]}, 1))


@pytest.mark.parametrize("g", FAMILIES + COMBINED, ids=str)
def test_the_ends_of_the_float_range(g):
    sketch = ls.Sampler(g, 2, seed=0)
    with pytest.raises(ValueError, match="position 0: the weight 5e-324 is below"):
        sketch.update_many(["tiny", "huge"], [5e-324, 1e308])
    sketch.update_many(["tiny", "huge", "huge"], [1e-300, 1e308, 1e308])
    assert sorted(sketch.sample().keys) == ["huge", "tiny"]
    assert np.isfinite(sketch.sample().levels).all()
    assert sketch.total_weight == np.inf
    # G of the first total is its limit at 0, which is not 0 if the process can be killed.
    keys, weights = ["tiny", "huge"], [1e-300, 1e300]
    law = dict(zip(keys, g(weights), strict=True))
    found = [drawn.keys[0] for drawn in draws(keys, weights, g, seeds=1500)]
    if shares(law)["tiny"] < 1e-9:
        assert set(found) == {"huge"}
    else:
        assert_law(found, shares(law), shares({**law, "tiny": 40 * law["tiny"]}))


def test_levels_beyond_the_float_range_are_an_error():
    sketch = ls.Sampler(1e-100 * ls.Linear(), seed=0)
    sketch.update_many([1, 2], [1e-300, 2e-300])
    with pytest.raises(ValueError, match="beyond the range of floats"):
        sketch.sample()


@pytest.mark.parametrize("g", [ls.Linear(), ls.Distinct()], ids=str)
def test_weight_zero_adds_no_key(g):
    for drawn in draws(["a", "b", "c", "d"], [0, 5, 2, 0], g, k=3, seeds=50):
        assert sorted(drawn.keys) == ["b", "c"]


def test_inclusion_is_not_proportional_to_weight():
    samples = draws([0, 1, 2], [8, 1, 1], k=2, seeds=6000)
    left_out = [3 - sum(drawn.keys) for drawn in samples]
    assert_law(left_out, {0: 1 / 45, 1: 22 / 45, 2: 22 / 45}, {0: 0.05, 1: 0.475, 2: 0.475})


def merged(shards, g, k, seed):
    parts = ls.Sampler(g, k, seed=seed).spawn(len(shards))
    for part, shard in zip(parts, shards, strict=True):
        for update in shard:
            part.update(*update)
    return ls.merge(parts).sample().keys


@pytest.mark.parametrize("g", FAMILIES + COMBINED[:2], ids=str)
@pytest.mark.parametrize(
    "shards", [[[("a", 1), ("a", 1), ("b", 2)]], [[("a", 1)], [("a", 1), ("b", 2)]]]
)
def test_only_totals_matter(g, shards):
    found = [merged(shards, g, 1, seed)[0] for seed in range(2000)]
    assert_law(found, {"a": 0.5, "b": 0.5}, {"a": 0.6, "b": 0.4})


def test_unequal_shards_give_every_pair_alike():
    shards = [[(key,) for key in "ab"], [(key,) for key in "cde"]]
    found = [frozenset(merged(shards, ls.Linear(), 2, seed)) for seed in range(4000)]
    pairs = [frozenset(pair) for pair in itertools.combinations("abcde", 2)]
    by_shard = shares({pair: 1.5 ** len(pair & set("ab")) for pair in pairs})
    assert_law(found, dict.fromkeys(pairs, 0.1), by_shard)


def test_shards_smaller_than_k():
    shards = [[], [(0,)], [(1,), (2,)], [(key,) for key in range(3, 10)]]
    samples = [merged(shards, ls.Linear(), 8, seed) for seed in range(4000)]
    pairs = [frozenset(pair) for pair in itertools.combinations(range(10), 2)]
    by_shard = shares({pair: 1.5 ** len(pair - {0, 1, 2}) for pair in pairs})
    left_out = [frozenset(range(10)) - set(keys) for keys in samples]
    assert_law(left_out, dict.fromkeys(pairs, 1 / 45), by_shard)


STRUCTURED = {
    "consecutive": list(range(6)),
    "multiples of 2**32": [n << 32 for n in range(6)],
    "top bits": [n << 61 for n in range(6)],
    "signs": [0, -1, 2**64 - 1, 2**63, -(2**63), 2**63 - 1],
    "long prefix": ["x" * 300 + str(n) for n in range(6)],
    "short text": [f"user{n:08}" for n in range(6)],
    "one spelling": [7, "7", b"7", (7,), ("7",), ((7,),)],
    "tuples": [(0, 1), (1, 0), (0, 0), (1, 1), (0, 0, 1), ()],
}


@pytest.mark.parametrize("g", [ls.Distinct(), ls.Linear()], ids=str)
@pytest.mark.parametrize("keys", STRUCTURED.values(), ids=STRUCTURED)
@pytest.mark.slow
def test_structured_keys_under_consecutive_seeds(keys, g):
    even = dict.fromkeys(keys, 1)
    found = tuples(draws(keys, g=g, k=3, seeds=12_000))
    assert_law(found, ordered(even, 3), ordered({**even, keys[0]: 1.3}, 3))


@pytest.mark.parametrize("step", [1, 2**16, 2**32, 2**44])
@pytest.mark.slow
def test_neighbouring_keys_are_sampled_independently(step):
    n, k = 400_000, 40_000
    sketch = ls.Sampler(ls.Distinct(), k, seed=step)
    sketch.update_many(np.arange(n) * step)
    taken = np.zeros(n, dtype=int)
    taken[np.array(sketch.sample().keys) // step] = 1
    law = {
        bits: 0.1 ** sum(bits) * 0.9 ** (4 - sum(bits))
        for bits in itertools.product((0, 1), repeat=4)
    }
    clumped = shares({bits: p * 1.2 ** (sum(bits) > 1) for bits, p in law.items()})
    assert_law(map(tuple, taken.reshape(-1, 4).tolist()), law, clumped)


@pytest.mark.parametrize("k", [1, 20])
def test_the_frontier_has_the_expected_size(k):
    n, sizes = 5000, []
    for seed in range(300):
        sketch = ls.UniversalSampler(k, seed=seed)
        sketch.update_many(np.arange(n), np.arange(1, n + 1))
        sizes.append(len(sketch))
    # One level more than k is kept, for inclusion probabilities.
    chances = np.minimum(1, (k + 1) / np.arange(1, n + 1))
    error = np.sqrt((chances * (1 - chances)).sum() / len(sizes))
    assert abs(np.mean(sizes) - chances.sum()) < 4 * error
    assert np.mean(sizes) < (k + 1) * (1 / np.arange(1, n + 1)).sum()
    assert np.mean(sizes) > np.minimum(1, k / np.arange(1, n + 1)).sum() + 8 * error
