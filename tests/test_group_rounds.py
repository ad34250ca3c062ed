"""A long batch with groups is read in rounds, behind a filter, and must give the same sketch."""

import numpy as np
import pytest
from support import naive
from support.kinds import stream

import levysketch as ls
from levysketch import _core

LOG = ls.Log()
# With groups a task has this many updates. The tests make a round of each task, or of each two.
TASK = 8192
N = 6 * TASK
KEYS, WEIGHTS = stream(3, N, 2**40)
RNG = np.random.default_rng(4)
GROUPS = {
    "few and skewed": RNG.zipf(1.5, N) % 9,
    "hundreds": RNG.integers(0, 300, N),
    # The filter's table grows between rounds.
    "more and more": RNG.integers(0, np.arange(N) // 16 + 1) * (np.arange(N) % 2),
}
TEMPLATES = {
    "log": lambda: ls.Sampler(LOG, 4, seed=5),
    "distinct": lambda: ls.Sampler(ls.Distinct(), 40, seed=5),
    "a multiple of a cap": lambda: ls.Sampler(1e-9 * ls.SoftCap(cap=3), 9, seed=5),
    "universal": lambda: ls.UniversalSampler(3, seed=5),
}


def fed(template, groups, size=N, threads=None, weights=WEIGHTS, times=None):
    grouped = ls.GroupedSampler(template)
    for start in range(0, N, size):
        part = slice(start, start + size)
        options = {} if times is None else {"times": times[part]}
        grouped.update_many(KEYS[part], weights[part], by=groups[part], threads=threads, **options)
    return grouped


def has_filtered():
    return "GroupFilter" in _core.paths_run()


@pytest.mark.parametrize("template", TEMPLATES)
@pytest.mark.parametrize("shape", GROUPS)
def test_rounds_give_the_bytes_of_short_batches(shape, template, tune):
    """The bytes hold each group's points, count, total weight and checksum."""
    make, groups = TEMPLATES[template], GROUPS[shape]
    tune(filter=False)
    expected = fed(make(), groups, TASK).to_bytes()
    assert not has_filtered()
    for threads, backend in enumerate(_core.backends(), 1):
        tune(backend=backend, round_tasks=min(threads, 2))
        assert fed(make(), groups, N, threads).to_bytes() == expected, backend
        assert has_filtered()
    # The second of two long batches starts from the thresholds of the first.
    tune(round_tasks=1)
    assert fed(make(), groups, N // 2).to_bytes() == expected
    assert has_filtered()


@pytest.mark.parametrize("template", ["log", "universal"])
def test_rounds_of_the_usual_size_with_too_many_groups_to_filter(template, tune):
    """Group 0 is heavy, so its shard also takes its records of a round in several parts."""
    rows = np.arange(400_000)
    keys, weights = stream(3, len(rows), 2**40)
    groups = np.where((rows > 150_000) & (rows % 3 == 0), rows, 0)

    def stored(**switches):
        tune(**switches)
        grouped = ls.GroupedSampler(TEMPLATES[template]())
        grouped.update_many(keys, weights, by=groups)
        return grouped.to_bytes()

    expected = stored(filter=False)
    for round_tasks in (None, 4):
        assert stored(round_tasks=round_tasks) == expected
        assert has_filtered()


def test_rounds_with_replacement_give_the_bytes_of_one_round(tune):
    def stored(round_tasks):
        tune(round_tasks=round_tasks)
        return fed(ls.Sampler(LOG, 4, replace=True, seed=5), GROUPS["few and skewed"]).to_bytes()

    assert stored(1) == stored(N)


def test_rounds_and_small_groups_give_the_naive_sample(tune):
    # Some groups have about twenty updates, all in one round, and the others a thousand.
    groups = np.where(np.arange(N) % 3 == 0, np.arange(N) // 60 + 100, GROUPS["hundreds"] % 30)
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
        tune(round_tasks=1)
        drawn = fed(ls.Sampler(g, 3, seed=5), groups).sample()
        assert has_filtered()
        for group, least in points.items():
            keys, levels = naive.sample(g, 3, least)
            assert drawn[group].keys == keys
            np.testing.assert_allclose(drawn[group].levels, levels, rtol=1e-9)


def test_a_slow_g_goes_from_frontiers_to_levels_between_rounds(tune):
    g, groups = LOG + ls.SoftCap(tau=1), GROUPS["few and skewed"] % 2
    tune(round_tasks=1)
    drawn = fed(ls.Sampler(g, 700, seed=5), groups).sample()
    assert has_filtered()
    expected = fed(ls.UniversalSampler(700, seed=5), groups, TASK).sample(g)
    assert dict(drawn) == dict(expected)


def test_the_filter_keeps_decayed_totals(tune):
    tune(round_tasks=1)
    groups, times = GROUPS["more and more"] % 50, RNG.uniform(0, 20, N)
    long, short = (
        fed(ls.UniversalSampler(5, half_life=1, seed=5), groups, size, times=times)
        for size in (N, TASK)
    )
    assert has_filtered()
    assert dict(long.sample(LOG)) == dict(short.sample(LOG))
    # The estimate for Linear is the decayed total itself.
    totals = np.bincount(groups, WEIGHTS * 2 ** (times - times.max()))
    found = [estimate.value for estimate in long.estimate(ls.Linear()).values()]
    np.testing.assert_allclose(found, totals, rtol=1e-11)
    ours = groups == 7
    recount = long.sample(LOG)[7].recount()
    recount.update_many(KEYS[ours], WEIGHTS[ours], times=times[ours])
    assert recount.estimate().value > 0


def test_rounding_errors_do_not_build_up_in_a_total(tune):
    tune(round_tasks=1)
    groups = GROUPS["few and skewed"] % 2
    grouped = fed(TEMPLATES["log"](), groups, weights=np.full(N, 0.1))
    assert has_filtered()
    for group, count in enumerate(np.bincount(groups)):
        assert grouped[group].total_weight == pytest.approx(0.1 * count, rel=1e-14, abs=0)
