"""Overlaps of two sketches: unbiased, with intervals that cover, and exact where they can be."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats
from support import naive
from support.laws import LEVEL, REJECTED

import levysketch as ls

K = 64
SEEDS = 600
MEASURES = ["both", "only_a", "only_b", "either", "jaccard"]


def filled(keys, k=K, **options):
    sketch = ls.UniversalSampler(k, **options)
    sketch.update_many(keys)
    return sketch


def sets(only_a, both, only_b):
    return np.arange(only_a + both), np.arange(only_a, only_a + both + only_b)


def truth(a, b, where=lambda key: True):
    a, b = set(filter(where, a.tolist())), set(filter(where, b.tolist()))
    sizes = [len(a & b), len(a - b), len(b - a), len(a | b)]
    return dict(zip(MEASURES, [*sizes, sizes[0] / max(sizes[3], 1)], strict=True))


def over_seeds(a, b, ks=(K, K), seeds=SEEDS, **options):
    """For each measure, the arrays of its values, lows and highs."""
    found = [
        ls.overlap(filled(a, ks[0], seed=seed), filled(b, ks[1], seed=seed), **options)
        for seed in range(seeds)
    ]
    estimates = {measure: [getattr(one, measure) for one in found] for measure in MEASURES}
    return {
        measure: np.array([(e.value, e.low, e.high) for e in each]).T
        for measure, each in estimates.items()
    }


def assert_sound(found, exact):
    for measure, (values, low, high) in found.items():
        assert ((low >= 0) & (low <= values) & (values <= high)).all(), measure
        if values.std() > 0:
            assert stats.ttest_1samp(values, exact[measure]).pvalue > LEVEL, measure
        else:
            assert values[0] == exact[measure], measure
        assert np.mean((low <= exact[measure]) & (exact[measure] <= high)) >= 0.93, measure
    assert stats.ttest_1samp(found["either"][0], 1.06 * exact["either"]).pvalue < REJECTED


@pytest.mark.slow
@pytest.mark.parametrize(
    "sizes",
    [
        (1000, 0, 1000),
        (990, 10, 990),
        (960, 40, 960),
        (3000, 5, 3000),
        (500, 500, 500),
        (10, 990, 10),
        (0, 1000, 0),
        (0, 100, 900),
        (40, 40, 7960),
        (10, 10, 19_990),
        (30, 40, 30),
        (1, 65, 0),
    ],
    ids=str,
)
def test_from_disjoint_to_equal_sets_of_any_sizes(sizes):
    a, b = sets(*sizes)
    assert_sound(over_seeds(a, b), truth(a, b))


def test_unequal_k_and_a_subset():
    def where(key):
        return key % 3 > 0

    a, b = sets(600, 400, 300)
    assert_sound(over_seeds(a, b, ks=(200, 50), where=where), truth(a, b, where))


@pytest.mark.slow
def test_unbiased_at_a_tiny_k():
    """Here counting the key at theta too would be far off."""
    a, b = sets(6, 6, 12)
    found, exact = over_seeds(a, b, ks=(4, 4), seeds=3000), truth(a, b)
    for measure, (values, _, _) in found.items():
        assert stats.ttest_1samp(values, exact[measure]).pvalue > LEVEL, measure
        assert stats.ttest_1samp(values, exact[measure] * 1.2).pvalue < REJECTED, measure


def test_it_is_the_theta_estimate_of_the_documented_hash():
    a, b = sets(700, 300, 2000)
    hashes = [{naive.uniform(naive.key_hash(key, 7)) for key in x.tolist()} for x in (a, b)]
    theta = min(sorted(each)[K] for each in hashes)
    first, second = ({value for value in each if value < theta} for each in hashes)
    # Weights, merges and the kind of sketch make no difference.
    parts = ls.UniversalSampler(K, hash_seed=7).spawn(2)
    for part, keys in zip(parts, np.array_split(a, 2), strict=True):
        part.update_many(keys, 1.5 ** (keys % 50))
    plain = ls.Sampler(3 * ls.Distinct(), K, hash_seed=7)
    plain.update_many(b)
    for pair in [(filled(a, hash_seed=7), filled(b, hash_seed=7)), (ls.merge(parts), plain)]:
        found = ls.overlap(*pickle.loads(pickle.dumps(pair)))
        assert found.both.value == pytest.approx(len(first & second) / theta)
        assert found.only_a.value == pytest.approx(len(first - second) / theta)
        assert found.only_b.value == pytest.approx(len(second - first) / theta)
        assert found.jaccard.value == len(first & second) / len(first | second)


@pytest.mark.parametrize("sizes", [(0, 0, 0), (3, 0, 0), (1, 2, 4), (0, K, 0), (K, 0, K)], ids=str)
def test_exact_when_both_hold_every_key(sizes):
    a, b = sets(*sizes)
    found = ls.overlap(filled(a, seed=1), filled(b, seed=1), confidence=0.9)
    for measure, exact in truth(a, b).items():
        assert getattr(found, measure) == ls.Estimate(exact, exact, exact, 0.9)


def test_a_region_with_no_sampled_key_has_a_bound():
    a, b = (filled(keys, seed=1) for keys in sets(1000, 0, 1000))
    found = ls.overlap(a, b)
    assert found.both.value == found.both.low == 0 < found.both.high < 100
    assert found.jaccard.value == found.jaccard.low == 0 < found.jaccard.high < 0.05
    assert ls.overlap(a, b, where=lambda key: False).jaccard == ls.Estimate(0, 0, 1)
    # A sketch that holds every key bounds its own regions.
    assert ls.overlap(filled([-1, -2], seed=1), b).only_a.high == 2


def test_groups_of_one_sketch_and_a_table():
    grouped = ls.GroupedSampler(ls.UniversalSampler(10))
    grouped.update_many(list("abcbcde"), [1, 1, 1, 1, 1, 1, 0], by=list("xxxyyyy"))
    table = ls.overlap(grouped["x"], grouped["y"]).to_arrow().to_pydict()
    values = [2, 1, 1, 4, 0.5]
    assert table == {"measure": MEASURES, "value": values, "low": values, "high": values}


def test_keys_of_unlike_types_are_reported():
    with pytest.warns(UserWarning, match="type int and the other of type str"):
        assert ls.overlap(filled([1, 2], seed=1), filled(["1", "2"], seed=1)).both.value == 0


@pytest.mark.parametrize(
    ("other", "error", "message"),
    [
        (ls.UniversalSampler(hash_seed=2), ValueError, "different hash seeds"),
        (ls.UniversalSampler(hash_seed=1, replace=True), ValueError, "replace=False"),
        (ls.UniversalSampler(hash_seed=1, half_life=1), ValueError, "sketches that decay"),
        (ls.Sampler(ls.Log(), hash_seed=1), ValueError, "cannot count distinct"),
        (ls.GroupedSampler(ls.UniversalSampler(hash_seed=1)), TypeError, r"grouped\[x\]"),
        ({1, 2}, TypeError, "not a set"),
    ],
)
def test_what_cannot_be_compared_is_refused(other, error, message):
    sketch = ls.UniversalSampler(hash_seed=1)
    for pair in ((sketch, other), (other, sketch)):
        with pytest.raises(error, match=message):
            ls.overlap(*pair)


@pytest.mark.parametrize("confidence", [0, 1, 95, math.nan])
def test_a_bad_confidence_is_refused(confidence):
    sketch = filled(range(100))
    with pytest.raises(ValueError, match="between 0 and 1"):
        ls.overlap(sketch, sketch, confidence=confidence)
