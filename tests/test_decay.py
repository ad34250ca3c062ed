"""Under a half-life, a sample has the law of G(decayed total)."""

import datetime as dt
import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import naive
from support.kinds import stream, totals
from support.laws import assert_exponential, assert_law, independent, ordered

import levysketch as ls
from levysketch import _core

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*are forgotten")
LOG = ls.Log()
HOUR = dt.timedelta(hours=1)
KEYS = list("abcabcc")
WEIGHTS = np.array([40, 1, 9, 3, 2.5, 0.5, 100])
TIMES = np.array([0, 11, 7, 3, 9.5, 12, -4])


def decayed(keys, weights, times, half_life, at):
    return totals(keys, weights * 2 ** (-(at - times) / half_life))


def timed(seed, n=2000, span=300):
    return *stream(seed, n, 300), np.random.default_rng(seed + 100).uniform(0, span, n)


def filled(data, k=10, half_life=1.5, **options):
    sketch = ls.UniversalSampler(k, half_life=half_life, **options)
    sketch.update_many(data[0], data[1], times=data[2])
    return sketch


@pytest.mark.parametrize(
    ("g", "replace"),
    [
        (LOG, False),
        (ls.Power(0.75), False),
        (ls.SoftCap(cap=2), False),
        (LOG + ls.Sqrt(), False),
        (LOG, True),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_law_of_decayed_totals(g, replace):
    samples = []
    for seed in range(1500 if replace else 4000):
        parts = ls.UniversalSampler(2, replace=replace, half_life=3, seed=seed).spawn(2)
        for start, part in enumerate(parts):
            part.update_many(KEYS[start::2], WEIGHTS[start::2], times=TIMES[start::2])
        samples.append(ls.merge(parts).sample(g, at=14))
    law = independent if replace else ordered
    weights = {key: g(total) for key, total in decayed(KEYS, WEIGHTS, TIMES, 3, 14).items()}
    tilted = {**weights, "a": 1.6 * weights["a"]}
    assert_law([tuple(drawn) for drawn in samples], law(weights, 2), law(tilted, 2))
    assert_exponential([drawn.levels[0] for drawn in samples], sum(weights.values()), 1.4)


@pytest.mark.parametrize("origin", [0, -1e4, 1.7e9])
def test_the_naive_sample_of_decayed_weights(origin, tune):
    keys, weights, times = timed(0)
    times = np.round(times * 64) / 64
    points = naive.points(5, keys.tolist(), (weights * 2 ** ((times - 310) / 1.5)).tolist())
    for switches in [*({"backend": name} for name in _core.backends()), {"filter": False}]:
        tune(**switches)
        sketch = filled((keys, weights, times + origin), seed=5)
        for g in (LOG, ls.Distinct(), ls.Linear()):
            expected_keys, expected_levels = naive.sample(g, 10, points)
            drawn = sketch.sample(g, at=origin + 310)
            assert drawn.keys == expected_keys
            np.testing.assert_allclose(drawn.levels, expected_levels, rtol=1e-9)


def test_with_replacement_it_is_the_sample_of_decayed_weights():
    keys, weights, times = data = timed(0, span=40)
    plain = ls.UniversalSampler(10, replace=True, seed=5)
    plain.update_many(keys, weights * 2 ** ((times - 41) / 1.5))
    assert filled(data, replace=True, seed=5).sample(LOG, at=41).keys == plain.sample(LOG).keys


@pytest.mark.parametrize("span", [300, 5000])
@pytest.mark.parametrize("order", [np.argsort, lambda times: np.argsort(-times), np.flatnonzero])
def test_batches_and_threads_do_not_matter(order, span):
    keys, weights, times = timed(1, 80_000, span)
    keys, weights, times = (column[order(times)] for column in (keys, weights, times))
    whole = filled((keys, weights, times), seed=1)
    parts = ls.UniversalSampler(10, half_life=1.5, seed=1)
    with warnings.catch_warnings(action="ignore"):
        for key, weight, time in zip(keys[:30], weights[:30], times[:30], strict=True):
            parts.update(key, weight, time=time)
    for part in np.array_split(np.arange(30, len(keys)), 37):
        parts.update_many(keys[part], weights[part], times=times[part], threads=2)
        parts = pickle.loads(pickle.dumps(parts))
    assert len(parts) == len(whole)
    for g in (LOG, ls.Distinct()):
        assert parts.sample(g) == whole.sample(g)


def test_merges_in_any_grouping():
    a, b, c = parts = ls.UniversalSampler(10, half_life=1.5, seed=1).spawn(3)
    for seed, part in enumerate(parts):
        keys, weights, times = timed(seed)
        part.update_many(keys, weights, times=times + 100 * seed)
    whole = ls.merge(parts)
    assert whole.latest_time == c.latest_time
    for other in (ls.merge([c, b, a]), ls.merge([b, ls.merge([a, c])])):
        assert other.sample(LOG) == whole.sample(LOG)
        assert other.sample(ls.Distinct()) == whole.sample(ls.Distinct())


def test_one_instant_is_one_time_in_any_unit_and_container():
    seconds = 1_750_000_000 + np.arange(50) % 7
    stamps = seconds.astype("datetime64[s]")
    columns = [
        *(stamps.astype(f"datetime64[{unit}]") for unit in ("s", "ms", "us", "ns")),
        stamps.tolist(),
        pd.Series(stamps),
        pd.Series(stamps).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        pl.Series(stamps.astype("datetime64[us]")),
        pa.array(seconds, pa.timestamp("s", "UTC")),
    ]
    lives = [dt.timedelta(seconds=1), np.timedelta64(1000, "ms"), pd.Timedelta("1s")]
    keys = np.arange(50)
    expected = filled((keys, None, seconds), half_life=1, seed=0).sample(LOG)
    for number, times in enumerate(columns):
        assert (
            filled((keys, None, times), half_life=lives[number % 3], seed=0).sample(LOG) == expected
        )


def test_nanoseconds_count():
    times = np.datetime64("2026-01-01", "ns") + np.arange(3)
    sketch = filled(([0, 1, 2], None, times), half_life=np.timedelta64(1, "us"))
    recount = sketch.sample(LOG).recount()
    recount.update_many([0, 1, 2], times=times)
    assert recount.totals == pytest.approx({0: 2**-0.002, 1: 2**-0.001, 2: 1}, rel=1e-12)


def test_a_million_half_lives_in_bounded_memory():
    sketch, sizes = ls.UniversalSampler(5, half_life=1, seed=0), []
    for start in range(0, 10**6, 10**4):
        times = np.arange(start, start + 10**4)
        sketch.update_many(times, times=times)
        sizes.append(len(sketch.to_bytes()))
    assert max(sizes) < 1500
    assert min(sketch.sample(LOG).keys) > 10**6 - 30
    # Distinct does not fade, until a total is beyond the range of floats.
    assert 10**6 - 1100 < min(sketch.sample(ls.Distinct()).keys) < 10**6 - 100
    assert sketch.sample(LOG, at=10**7).keys == []


def test_old_keys_leave_the_estimate_of_recent_ones_but_still_fill_a_sample():
    data = np.arange(20), np.full(20, 1000), np.where(np.arange(20) < 17, 0, 60)
    sketch, recent = filled(data, half_life=1, seed=0), ls.SoftCap(cap=1)
    assert sketch.estimate(recent).value == pytest.approx(3)
    drawn = sketch.sample(recent)
    assert (len(drawn), sorted(drawn.keys[:3])) == (10, [17, 18, 19])


def test_a_recount_gives_decayed_totals():
    keys, weights, times = data = timed(0, span=10)
    recount = filled(data, seed=0).sample(LOG, at=12).recount()
    first, second = recount.spawn(2)
    first.update_many(keys[1:], weights[1:], times=times[1:])
    second.update(keys[0], weights[0], time=times[0])
    recount = pickle.loads(pickle.dumps(ls.merge([first, second])))
    expected = decayed(keys, weights, times, 1.5, 12)
    assert recount.complete
    assert recount.totals == pytest.approx({key: expected[key] for key in recount.keys}, rel=1e-12)
    shifted = recount.spawn(1)[0]
    shifted.update_many(keys, weights, times=times - 1)
    assert not shifted.complete
    with pytest.raises(ValueError, match="later than that of the sample"):
        shifted.update(1, time=13)
    with pytest.raises(ValueError, match="needs its time"):
        shifted.update(1)


def test_estimates_are_of_decayed_totals():
    keys, weights, times = data = timed(0, span=10)
    expected = decayed(keys, weights, times, 1.5, 12)
    total = filled(data).estimate(ls.Linear(), at=12)
    assert total.value == pytest.approx(sum(expected.values()), rel=1e-12)
    found = filled(data, k=200, replace=True, seed=0).estimate(LOG, at=12, confidence=0.999)
    assert found.low < sum(map(LOG, expected.values())) < found.high < 2 * found.low


def test_groups_and_rows_decay_too():
    keys, weights, times = timed(0)
    table = pa.table({"key": keys, "weight": weights, "time": times, "group": keys % 3})
    options = {"key": "key", "weight": "weight", "time": "time"}
    plain = ls.UniversalSampler(10, half_life=1.5, rows=True, seed=1)
    grouped = ls.GroupedSampler(plain)
    plain.update_table(table, **options)
    grouped.update_table(table.to_batches(300), by="group", **options)
    grouped = ls.from_bytes(grouped.to_bytes())
    assert grouped.rollup().sample(LOG).rows == plain.sample(LOG).rows
    assert min(plain.sample(LOG).rows["time"].to_pylist()) > 270
    alone = filled((keys, weights * (keys % 3 == 1), times), seed=1)
    assert grouped.sample(LOG, at=305)[1] == alone.sample(LOG, at=305)
    found = grouped.estimate(ls.Linear())[1].value
    assert found == pytest.approx(alone.estimate(ls.Linear()).value, rel=1e-12)


def test_a_skipped_row_does_not_move_the_clock():
    sketch = ls.UniversalSampler(5, half_life=1, seed=0)
    sketch.update_many([1, None, 2, 3], [1, 1, None, 1], times=[5, 1e9, 1e9, None], missing="skip")
    assert (sketch.count, sketch.latest_time) == (1, 5)
    assert sketch.to_bytes() == filled(([1], [1], [5]), 5, half_life=1, seed=0).to_bytes()


def test_a_time_far_in_the_future_is_reported_before_it_does_harm():
    now, absurd = dt.datetime(2026, 1, 1), dt.datetime(9999, 12, 31)
    sketch = filled(([1, 2], None, [now, now]), half_life=HOUR)
    before, stray = sketch.to_bytes(), sketch.spawn(1)[0]
    stray.update(3, time=absurd)
    for call in [
        lambda: sketch.update(3, time=absurd),
        lambda: sketch.update_many([3, 4, 5], times=[now, absurd, now]),
        lambda: sketch.spawn(1)[0].update_many([3, 4], times=[absurd, now]),
        lambda: sketch.update_many(iter([3]), times=iter([absurd])),
        lambda: sketch.merge(stray),
        lambda: stray.merge(sketch),
        lambda: ls.merge([sketch, stray]),
    ]:
        with pytest.raises(RuntimeWarning, match="far in the future"):
            call()
    assert sketch.to_bytes() == before
    with pytest.warns(RuntimeWarning, match="faded to nothing") as caught:
        sketch.update_many([3], times=[absurd])
    assert caught[0].filename == __file__
    assert (sketch.sample(LOG).keys, sketch.latest_time) == ([3], absurd)


def test_misuse_is_named():
    now = dt.datetime(2026, 1, 1)
    numeric, stamped = filled(([1], None, [5])), filled(([1], None, [now]), half_life=HOUR)
    plain, other = ls.UniversalSampler(), ls.UniversalSampler(half_life=2)
    before = numeric.to_bytes(), stamped.to_bytes()
    for call, error, message in [
        (lambda: ls.Sampler(LOG, half_life=1), ValueError, "use UniversalSampler"),
        (lambda: ls.UniversalSampler(half_life=0), ValueError, "positive and finite"),
        (lambda: ls.UniversalSampler(half_life=-HOUR), ValueError, "positive and finite"),
        (lambda: ls.UniversalSampler(half_life="1h"), TypeError, "must be a timedelta"),
        (lambda: ls.UniversalSampler(half_life=np.timedelta64(1, "M")), ValueError, "no fixed"),
        (lambda: numeric.update(1), ValueError, "needs its time"),
        (
            lambda: numeric.update_many([1, 2], times=[6, None]),
            ValueError,
            "1: the time is missing",
        ),
        (lambda: numeric.update(1, time=np.inf), ValueError, "half-lives from zero"),
        (lambda: numeric.update(1, 1e250, time=6), ValueError, "the most that can decay"),
        (lambda: numeric.update(1, time=now), TypeError, "give half_life as a timedelta"),
        (lambda: stamped.update(1, time=5), TypeError, "convert them to timestamps"),
        (lambda: stamped.update(1, time=now.replace(tzinfo=dt.UTC)), TypeError, "time zone"),
        (lambda: numeric.sample(LOG, at=4.9), ValueError, "before the latest update"),
        (lambda: stamped.estimate(LOG, at=now - HOUR), ValueError, "before the latest update"),
        (lambda: numeric.merge(other), ValueError, "different half_life: 1.5 and 2"),
        (lambda: plain.merge(other), ValueError, "different half_life: none and 2"),
        (lambda: plain.update(1, time=1), ValueError, "a sketch that decays"),
        (lambda: plain.sample(LOG, at=1), ValueError, "a sketch that decays"),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert (numeric.to_bytes(), stamped.to_bytes()) == before
    assert (numeric.half_life, stamped.half_life, plain.half_life) == (1.5, HOUR, None)


def daily_users(k=100):
    """One new user a day for 60 days, with a half-life of an hour, through a save and a merge."""
    early, late = ls.UniversalSampler(k, half_life=1, seed=1).spawn(2)
    early.update_many(range(30), times=np.arange(30) * 24)
    late.update_many(range(30, 60), times=np.arange(30, 60) * 24)
    return ls.from_bytes(ls.merge([late, ls.from_bytes(early.to_bytes())]).to_bytes())


@pytest.mark.parametrize(
    "ask",
    [
        lambda: daily_users().estimate("distinct"),
        lambda: daily_users().estimate("power:0.01"),
        lambda: daily_users(5).sample("distinct+log"),
        lambda: daily_users().sample("log"),
        lambda: daily_users(5).sample("log", at=10**4),
    ],
)
def test_an_answer_that_lacks_forgotten_keys_says_so(ask):
    with pytest.warns(RuntimeWarning, match="forgotten"):
        ask()


def test_forgotten_keys_that_change_nothing_bring_no_warning():
    warnings.simplefilter("error")  # pytest restores the filters.
    assert len(daily_users(5).sample("log")) == 5
    assert daily_users().estimate("softcap:1").value > 0
    young = ls.UniversalSampler(100, half_life=1)
    young.update_many(range(30), times=np.arange(30) * 24)
    assert young.estimate("distinct").value == 30
