"""The shares, the rows and the counts of `balance`, against a reference that counts every key."""

import math

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats
from support.balance import ideal_shares, keys_of_sizes, means_agree, reference

import levysketch as ls
from levysketch.balancing import counting

SIZES = [3000, 700, 150, 40, 9, 3, 1]
FUNCTIONS = [ls.Log(), ls.Distinct(), ls.Power(0.3), ls.Linear(), ls.SoftCap(cap=20)]
# The small budgets of these tests are there on purpose.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:one row weighs")]


def table_of(keys, **columns):
    return pa.table({"id": np.arange(len(keys)), "key": keys, **columns})


def tokens(count, seed=1):
    return np.ceil(np.random.default_rng(seed).lognormal(2, 0.8, count))


def ids_and_counts(rows):
    return rows["id"].to_numpy(), rows["represents"].to_numpy()


# 6,000 keys, of which a budget of 100 rows samples 1,024.
MANY_SIZES = np.minimum(np.random.default_rng(2).zipf(1.9, 6000), 400)
MANY_KEYS = keys_of_sizes(MANY_SIZES)
BANDS = np.digitize(MANY_SIZES, [2, 4, 16, 100])


@pytest.mark.parametrize("g", FUNCTIONS, ids=str)
@pytest.mark.parametrize("max_repeats", [1, 3])
@pytest.mark.parametrize("weighted", [False, True])
def test_each_of_few_keys_is_within_one_row_of_its_share(g, max_repeats, weighted):
    keys = keys_of_sizes(SIZES)
    weights = tokens(len(keys)) if weighted else None
    table = table_of(keys, **({"tokens": weights} if weighted else {}))
    options = {"g": g, "max_repeats": max_repeats, "weight": "tokens" if weighted else None}
    for seed, n in enumerate([1, 5, 100, 1234, 3903, 9000, 20_000]):
        rows = ls.balance(table, n, key="key", seed=seed, **options)
        ids, represents = ids_and_counts(rows)
        ideal = reference(keys, g, n=n, weights=weights, max_repeats=max_repeats)
        assert len(ids) == min(n, max_repeats * len(keys))
        assert rows.drop_columns("represents") == table.take(ids)
        assert np.all(np.diff(ids) >= 0)
        assert np.abs(np.bincount(keys[ids], minlength=len(SIZES)) - ideal).max() < 1
        copies = np.bincount(ids, minlength=len(keys))
        assert copies.max() <= max_repeats
        for key, size in enumerate(SIZES):
            assert np.ptp(copies[keys == key]) <= 1
            if ideal[key] >= 1:
                assert represents[keys[ids] == key].sum() == pytest.approx(size, rel=1e-12)


def test_the_mean_count_of_a_key_is_its_share_even_below_one_row():
    keys = keys_of_sizes(SIZES)
    table = table_of(keys)
    drawn = [ls.balance(table, 6, key="key", seed=seed)["key"] for seed in range(1000)]
    counts = [np.bincount(found, minlength=len(SIZES)) for found in drawn]
    ideal = reference(keys, ls.Log(), n=6)
    assert ideal.min() < 0.2
    assert means_agree(counts, ideal)
    assert not means_agree(counts, reference(keys, ls.Power(0.3), n=6))


@pytest.mark.parametrize(
    ("g", "wrong"),
    [
        (ls.Log(), ls.Log(2)),
        (ls.Distinct(), ls.Power(0.05)),
        (ls.Power(0.75), ls.Power(0.7)),
    ],
    ids=str,
)
@pytest.mark.parametrize("weighted", [False, True])
def test_mean_shares_of_bands_of_many_keys(g, wrong, weighted):
    weights = tokens(len(MANY_KEYS)) / 10 if weighted else np.ones(len(MANY_KEYS))
    table, weight = table_of(MANY_KEYS, tokens=weights), "tokens" if weighted else None
    assert not ls.BalancePlan(table, 100, key="key", g=g, weight=weight).complete
    runs = []
    for seed in range(500):
        ids = ls.balance(table, 100, key="key", g=g, weight=weight, seed=seed)["id"].to_numpy()
        assert len(set(ids)) == 100
        runs.append(np.bincount(BANDS[MANY_KEYS[ids]], minlength=5))

    def by_band(g):
        return np.bincount(BANDS, reference(MANY_KEYS, g, n=100, weights=weights))

    assert means_agree(runs, by_band(g))
    assert not means_agree(runs, by_band(wrong))


def frequencies_fit(copies, rates, runs):
    """Whether each row came as often as its rate says, by a binomial test of each."""
    whole = np.floor(rates + 1e-9)
    extra, chance = copies - runs * whole, np.maximum(rates - whole, 0)
    tail = np.minimum(stats.binom.cdf(extra, runs, chance), stats.binom.sf(extra - 1, runs, chance))
    return tail.min() > 1e-4 / 2 / len(copies)


@pytest.mark.parametrize(
    "budget", [{"n": 25}, {"n": 70, "max_repeats": 4}, {"total": 400.0}], ids=str
)
def test_the_rows_of_a_key_are_equally_likely_whatever_their_place_and_weight(budget):
    keys, runs = keys_of_sizes([60, 25, 7]), 1500
    weights = tokens(len(keys))
    table = table_of(keys, tokens=weights)
    options = {"key": "key", "weight": "tokens", "count_column": None, **budget}
    copies = np.zeros(len(keys))
    for seed in range(runs):
        np.add.at(copies, ls.balance(table, seed=seed, **options)["id"].to_numpy(), 1)
    sizes = np.bincount(keys, weights if "total" in budget else None)
    rates = (reference(keys, ls.Log(), weights=weights, **budget) / sizes)[keys]
    if "total" in budget:
        # The row that is undecided at the end is dropped, and it is one of its key's last rows.
        is_late = np.arange(len(keys)) >= len(keys) * 2 // 3
        rates = np.where(is_late, np.minimum(copies / runs, rates), rates)
    assert frequencies_fit(copies, rates, runs)
    tilted = rates * np.linspace(0.8, 1.2, len(keys))
    assert not frequencies_fit(copies, tilted, runs)


def test_a_key_among_many_has_equally_likely_rows():
    table, key = table_of(MANY_KEYS), MANY_SIZES.argmax()
    places = np.cumsum(key == MANY_KEYS) - 1
    quarters = np.zeros(4)
    for seed in range(300):
        ids = ls.balance(table, 1000, key="key", g=ls.Linear(), seed=seed)["id"].to_numpy()
        np.add.at(quarters, places[ids[MANY_KEYS[ids] == key]] * 4 // MANY_SIZES[key], 1)
    tilted = quarters.sum() * np.array([0.31, 0.27, 0.23, 0.19])
    assert stats.chisquare(quarters).pvalue > 1e-4
    assert stats.chisquare(quarters, tilted).pvalue < 1e-4


def test_periodic_rows_do_not_move_together():
    """Systematic sampling of one row in two would take all the even rows, or all the odd ones."""
    table = table_of(np.zeros(2000, int))
    ids = ls.balance(table, 1000, key="key", seed=0)["id"].to_numpy()
    assert stats.binomtest(int((ids % 2).sum()), 1000).pvalue > 1e-4


CASES = {
    "plain": {"n": 100},
    "flat": {"n": 100, "g": ls.Power(0.2)},
    "weights": {"n": 100, "weight": "tokens", "g": ls.Sqrt()},
    "groups": {"n": 60, "by": "group"},
    "repeats and groups": {"n": 30_000, "max_repeats": 5, "by": "group", "g": ls.Distinct()},
    "total": {"total": 40_000, "weight": "tokens"},
    "total, repeats and groups": {
        "total": 200_000,
        "weight": "tokens",
        "max_repeats": 3,
        "by": "group",
    },
}


@pytest.mark.parametrize("options", CASES.values(), ids=CASES)
@pytest.mark.parametrize("call", ["balance", "filter"])
def test_weighted_sums_are_unbiased_under_filters(options, call):
    count = len(MANY_KEYS)
    weights, groups = tokens(count), np.arange(count) % 2
    table, sizes = table_of(MANY_KEYS, tokens=weights, group=groups), MANY_SIZES[MANY_KEYS]
    # Each column is a sum over some of the rows.
    terms = np.column_stack(
        [np.ones(count), sizes == 1, sizes > 30, weights * groups, np.arange(count) < count // 5]
    )
    right, without_sampling = [], []
    for seed in range(250):
        if call == "balance":
            rows = ls.balance(table, key="key", seed=seed, **options)
        else:
            rows = ls.BalancePlan(table, key="key", seed=seed, **options).filter(table, seed=seed)
        ids, represents = ids_and_counts(rows)
        right.append(represents @ terms[ids])
        # This weight forgets the keys that got no row.
        pairs = MANY_KEYS + len(MANY_SIZES) * groups * ("by" in options)
        wrong = np.bincount(pairs)[pairs[ids]] / np.bincount(pairs[ids])[pairs[ids]]
        without_sampling.append(wrong @ terms[ids])
    assert means_agree(right, terms.sum(axis=0))
    assert not means_agree(np.array(right) * 1.1, terms.sum(axis=0))
    if "max_repeats" not in options:
        assert not means_agree(without_sampling, terms.sum(axis=0))


@pytest.mark.parametrize("g", FUNCTIONS, ids=str)
@pytest.mark.parametrize("max_repeats", [1, 3])
@pytest.mark.parametrize("unit", [1.0, 0.1])
def test_a_total_is_never_exceeded_and_is_missed_by_less_than_a_row(g, max_repeats, unit):
    keys = keys_of_sizes(SIZES + [5] * 150)
    weights = unit * tokens(len(keys))
    table = table_of(keys, tokens=weights)
    heaviest = np.zeros(keys.max() + 1)
    np.maximum.at(heaviest, keys, weights)
    options = {"key": "key", "weight": "tokens", "g": g, "max_repeats": max_repeats}
    for seed, total in enumerate(unit * np.array([0, 1, 30, 999, 12_345, 40_000, 90_000, 1e9])):
        ids = ls.balance(table, total=total, seed=seed, **options)["id"].to_numpy()
        ideal = reference(keys, g, total=total, weights=weights, max_repeats=max_repeats)
        spent = math.fsum(weights[ids])
        assert ideal.sum() - weights.max() < spent <= total
        assert np.all(np.abs(np.bincount(keys[ids], weights[ids], len(ideal)) - ideal) < heaviest)


@pytest.mark.parametrize("weight", [1.0, 3.0, 0.25])
def test_a_total_of_whole_rows_is_met_exactly(weight):
    keys = keys_of_sizes(SIZES)
    table = table_of(keys, tokens=np.full(len(keys), weight))
    for seed, rows in enumerate(range(1, 3900, 97)):
        found = ls.balance(table, total=rows * weight, key="key", weight="tokens", seed=seed)
        assert len(found) == rows


def test_groups_draw_independently():
    keys = np.tile(np.arange(5000), 2)
    table = table_of(keys, group=np.repeat([0, 1], 5000))
    overlaps = []
    for seed in range(100):
        drawn = ls.balance(table, 300, key="key", by="group", seed=seed)["key"].to_numpy()
        overlaps.append(len(set(drawn[:300]) & set(drawn[300:])))
    assert means_agree(overlaps, 300 * 300 / 5000)
    # If the groups shared a hash, both would pick their 300 among the same 1,024 keys.
    assert not means_agree(overlaps, 300 * 300 / 1024)


def test_given_shares():
    keys = keys_of_sizes([500, 300, 10, 50])
    shares = {0: 5, 1: 2.5, 2: 4, 3: 0}
    drawn = [
        ls.balance(table_of(keys), 101, key="key", shares=shares, seed=seed) for seed in range(200)
    ]
    counts = np.array([np.bincount(rows["key"], minlength=4) for rows in drawn])
    ideal = np.append(ideal_shares([5, 2.5, 4], [500, 300, 10], 101), 0)
    assert np.abs(counts - ideal).max() < 1
    assert means_agree(counts, ideal)
    assert not means_agree(counts, ideal.round())
    assert sum(drawn[0]["represents"].to_pylist()) == pytest.approx(810)


def test_a_filter_keeps_rows_independently_at_their_rates():
    keys = keys_of_sizes([60, 25, 7])
    table, runs = table_of(keys), 1500
    plan = ls.BalancePlan(table, 60, key="key", max_repeats=4)
    kept = [plan.filter(table, seed=seed)["id"].to_numpy() for seed in range(runs)]
    rates = (reference(keys, ls.Log(), n=60, max_repeats=4) / np.bincount(keys))[keys]
    copies = np.bincount(np.concatenate(kept), minlength=len(keys))
    assert rates.max() > 1
    assert frequencies_fit(copies, rates, runs)
    assert not frequencies_fit(copies, rates * 1.1, runs)
    squares = (np.array([len(ids) for ids in kept]) - 60) ** 2
    variance = (rates % 1 * (1 - rates % 1)).sum()
    assert means_agree(squares, variance)
    assert not means_agree(squares, variance * 1.3)


def test_when_the_limit_cuts_the_keys_short(monkeypatch):
    monkeypatch.setattr(counting, "MOST_KEYS", 1100)
    table = table_of(MANY_KEYS)
    with pytest.warns(UserWarning, match="needs more keys than the 1,100"):
        drawn = [ls.balance(table, 2500, key="key", seed=seed) for seed in range(100)]
    assert {len(rows) for rows in drawn} == {2500}
    sums = [rows["represents"].to_numpy().sum() for rows in drawn]
    assert means_agree(sums, len(MANY_KEYS))
    with pytest.raises(ValueError, match="1100 keys that can be sampled cannot fill"):
        ls.balance(table, len(MANY_KEYS) - 1, key="key", seed=0)
