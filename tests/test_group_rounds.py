"""A long batch with groups is read in rounds, behind a filter, and must give the same sketch."""

import numpy as np
import pytest
from support import naive
from support.kinds import stream

import levysketch as ls
from levysketch import _core

LOG = ls.Log()
N = 600_000
# A batch of this many updates is a single round, which has no filter.
ROUND = 100_000
KEYS, WEIGHTS = stream(3, N, 2**40)
RNG = np.random.default_rng(4)
GROUPS = {
    "few and skewed": RNG.zipf(1.5, N) % 9,
    "thousands": RNG.integers(0, 3000, N),
    "more and more": RNG.integers(0, np.arange(N) // 100 + 1),
    "too many to filter in the end": np.where(np.arange(N) < N // 2, 0, np.arange(N) // 3),
}
TEMPLATES = {
    "log": lambda: ls.Sampler(LOG, 4, seed=5),
    "distinct": lambda: ls.Sampler(ls.Distinct(), 40, seed=5),
    "a multiple of a cap": lambda: ls.Sampler(1e-9 * ls.SoftCap(cap=3), 9, seed=5),
    "universal": lambda: ls.UniversalSampler(3, seed=5),
}


def fed(template, groups, size, threads=None, weights=WEIGHTS, times=None):
    grouped = ls.GroupedSampler(template)
    for start in range(0, N, size):
        part = slice(start, start + size)
        options = {} if times is None else {"times": times[part]}
        grouped.update_many(KEYS[part], weights[part], by=groups[part], threads=threads, **options)
    return grouped


@pytest.mark.parametrize("template", TEMPLATES)
@pytest.mark.parametrize("shape", GROUPS)
def test_rounds_give_the_bytes_of_short_batches(shape, template, tune):
    """The bytes hold each group's points, count, total weight and checksum."""
    make, groups = TEMPLATES[template], GROUPS[shape]
    tune(filter=False)
    expected = fed(make(), groups, ROUND).to_bytes()
    for threads, backend in enumerate(_core.backends(), 1):
        tune(backend=backend)
        assert fed(make(), groups, N, threads).to_bytes() == expected, backend
    # The second of two long batches starts from the thresholds of the first.
    assert fed(make(), groups, N // 2).to_bytes() == expected


def test_rounds_and_small_groups_give_the_naive_sample():
    # Some groups have about twenty updates, all in one round, and the others thousands.
    groups = np.where(np.arange(N) % 3 == 0, np.arange(N) // 60 + 100, GROUPS["thousands"] % 100)
    points = {}
    updates = zip(groups.tolist(), KEYS.tolist(), WEIGHTS.tolist(), strict=True)
    for (group, key, weight), (hashed, word) in zip(
        updates, naive.words(5, KEYS.tolist()), strict=True
    ):
        if weight > 0 and group % 10 == 0:
            point = (naive.exponential(word) / weight, naive.uniform(hashed))
            least = points.setdefault(group, {})
            least[key] = min(least.get(key, point), point)
    for g in (LOG, ls.Power(0.75), ls.SoftCap(cap=3)):
        drawn = fed(ls.Sampler(g, 3, seed=5), groups, N).sample()
        for group, least in points.items():
            keys, levels = naive.sample(g, 3, least)
            assert drawn[group].keys == keys
            np.testing.assert_allclose(drawn[group].levels, levels, rtol=1e-9)


def test_a_slow_g_goes_from_frontiers_to_levels_between_rounds():
    g, groups = LOG + ls.SoftCap(tau=1), GROUPS["few and skewed"] % 3
    drawn = fed(ls.Sampler(g, 400, seed=5), groups, N).sample()
    expected = fed(ls.UniversalSampler(400, seed=5), groups, ROUND).sample(g)
    assert dict(drawn) == dict(expected)


def test_the_filter_keeps_decayed_totals():
    groups, times = GROUPS["more and more"] % 50, RNG.uniform(0, 20, N)
    long, short = (
        fed(ls.UniversalSampler(5, half_life=1, seed=5), groups, size, times=times)
        for size in (N, ROUND)
    )
    assert dict(long.sample(LOG)) == dict(short.sample(LOG))
    # The estimate for Linear is the decayed total itself.
    totals = np.bincount(groups, WEIGHTS * 2 ** (times - times.max()))
    found = [estimate.value for estimate in long.estimate(ls.Linear()).values()]
    np.testing.assert_allclose(found, totals, rtol=1e-11)
    ours = groups == 7
    recount = long.sample(LOG)[7].recount()
    recount.update_many(KEYS[ours], WEIGHTS[ours], times=times[ours])
    assert recount.estimate().value > 0


def test_rounding_errors_do_not_build_up_in_a_total():
    groups = GROUPS["few and skewed"] % 2
    grouped = fed(TEMPLATES["log"](), groups, N, weights=np.full(N, 0.1))
    for group, count in enumerate(np.bincount(groups)):
        assert grouped[group].total_weight == pytest.approx(0.1 * count, rel=1e-14)
