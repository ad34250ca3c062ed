"""A large k takes other paths, which must give the naive sample too."""

import numpy as np
import pytest
from support import naive
from support.kinds import sample

import levysketch as ls
from levysketch import _core

K, N = 17_000, 90_000
RNG = np.random.default_rng(0)
KEYS, WEIGHTS = RNG.zipf(1.02, N) % 2**62, RNG.exponential(1, N)
HASH_SEED = ls.UniversalSampler(seed=5).hash_seed
# The keys from which a batch's thresholds are guessed.
PROBED = np.array([naive.key_hash(key, HASH_SEED) >> 20 & 15 == 0 for key in KEYS.tolist()])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("probed_factor", "paths"),
    [(1, {"Guess"}), (1e3, {"Guess", "Retry"}), (0, set())],
    ids=["a good guess", "too tight a guess", "no guess"],
)
def test_guessed_thresholds_give_the_naive_sample(probed_factor, paths, tune):
    weights = WEIGHTS * np.where(PROBED, probed_factor, 1)
    points = naive.points(5, KEYS.tolist(), weights.tolist())

    def fed(sketch, **options):
        tune()
        sketch.update_many(KEYS, weights, **options)
        return sketch, _core.paths_run() & {"Guess", "Retry"}

    universal, ran = fed(ls.UniversalSampler(K, seed=5), threads=2)
    assert ran == paths
    for g in (ls.Log(), ls.SoftCap(cap=3), ls.Power(0.75), ls.Distinct()):
        expected_keys, expected_levels = naive.sample(g, K, points)
        sketch, ran = fed(ls.Sampler(g, K, seed=5))
        # Distinct ignores weights, so they cannot mislead its guess.
        assert ran == (paths - {"Retry"} if g == ls.Distinct() else paths)
        for drawn in (sample(sketch), sample(universal, g)):
            assert drawn.keys == expected_keys
            np.testing.assert_allclose(drawn.levels, expected_levels, rtol=1e-9)


def test_small_batches_and_single_updates_give_the_same_bytes():
    keys, weights = KEYS[:20_000], np.round(WEIGHTS[:20_000] * 8) / 8
    for make in (
        lambda: ls.Sampler(ls.Log(), 200, seed=1),
        lambda: ls.UniversalSampler(200, seed=1),
    ):
        whole, mixed = make(), make()
        whole.update_many(keys, weights)
        for start in range(0, len(keys), 100):
            mixed.update(int(keys[start]), weights[start])
            mixed.update_many(keys[start + 1 : start + 100], weights[start + 1 : start + 100])
        assert mixed.to_bytes() == whole.to_bytes()
