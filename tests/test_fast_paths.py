"""The filter, tables, instruction sets, batches and threads never change a sample.

A test of a fast path also asserts that it ran, by `_core.paths_run()`, which `tune` resets.
"""

import numpy as np
import pytest
from support import naive
from support.kinds import sample, stream

import levysketch as ls
from levysketch import _core

SWITCHES = [
    *({"backend": name} for name in _core.backends()),
    {"filter": False},
    {"tables": False},
    {"filter": False, "tables": False},
]
FUNCTIONS = [
    ls.Distinct(),
    ls.Linear(),
    ls.Sqrt(),
    ls.Power(0.75),
    ls.Log(),
    ls.SoftCap(tau=0.25),
    ls.Log() + ls.Linear(),
    ls.Log().of(ls.Sqrt()),
]
N = 12_000
# The kinds that are not circuits, which have limits of their own in place of the filter.
KEY_SAMPLERS = ("Sampler", "UniversalSampler")


def awkward_streams():
    rng = np.random.default_rng(0)
    zipf, weights = rng.zipf(1.2, N) % 2**62, rng.exponential(1, N)
    candidates = range(3000)
    least = min(
        candidates, key=lambda key: naive.key_hash(key, ls.Sampler(ls.Log(), seed=5).hash_seed)
    )
    return {
        "zipf": (zipf, weights),
        "sorted": (np.sort(zipf), weights),
        "few keys": (zipf % 7 - 3, weights),
        "growing": (zipf, np.geomspace(1e-4, 1e9, N)),
        "heavy key with the least hash": (np.where(weights < 2, least, zipf % 3000), weights),
        "small weights": (zipf, weights * 1e-3),
        "huge weights": (zipf, weights * 1e290),
    }


STREAMS = awkward_streams()


@pytest.mark.slow
@pytest.mark.parametrize("name", STREAMS)
def test_both_sketches_give_the_naive_sample(name, tune):
    keys, weights = STREAMS[name]
    points = naive.points(5, keys.tolist(), weights.tolist())
    # Fewer keys than k give no thresholds, and the filter's least limit passes huge weights.
    path = {"few keys": "Cache", "huge weights": None}.get(name, "Filter")
    for g in FUNCTIONS:
        expected_keys, expected_levels = naive.sample(g, 20, points)
        for switches in SWITCHES:
            tune(**switches)
            for sketch in (ls.Sampler(g, 20, seed=5), ls.UniversalSampler(20, seed=5)):
                sketch.update_many(keys, weights)
                drawn = sample(sketch, g)
                assert drawn.keys == expected_keys, (g, switches)
                np.testing.assert_allclose(drawn.levels, expected_levels, rtol=1e-9)
            if path:
                assert (path in _core.paths_run()) == switches.get("filter", True), (g, switches)


def test_the_cache_drops_a_heavy_key_that_passes_the_filter(tune):
    keys, weights = stream(0, 200_000, 2**62)
    for replace in (False, True):
        stored = set()
        for is_on in (True, False):
            tune(filter=is_on)
            sketch = ls.UniversalSampler(300, replace=replace, seed=5)
            sketch.update_many(keys % 20 if replace else keys, weights)
            stored.add(sketch.to_bytes())
            assert _core.paths_run() & {"Filter", "Cache"} == (
                {"Filter", "Cache"} if is_on else set()
            )
        assert len(stored) == 1


@pytest.mark.parametrize("k", [20, 600], ids=["on the frontier", "beyond a small frontier"])
def test_a_slow_g_gives_the_naive_sample(k):
    g, (keys, weights) = ls.Log() + ls.SoftCap(tau=1), (np.arange(N), STREAMS["zipf"][1])
    expected_keys, expected_levels = naive.sample(
        g, k, naive.points(5, keys.tolist(), weights.tolist())
    )
    for size in (N, 100):
        sketch = ls.Sampler(g, k, seed=5)
        for start in range(0, N, size):
            sketch.update_many(keys[start : start + size], weights[start : start + size])
        for drawn in (sketch.sample(), ls.from_bytes(sketch.to_bytes()).sample()):
            assert (drawn.keys, drawn.levels.tolist()) == (expected_keys, expected_levels)


@pytest.mark.parametrize("replace", [False, True])
def test_circuits_give_the_naive_sample(replace, tune):
    x = [ls.Input(key) for key in range(60)]
    outputs = {
        n: ls.Log()(ls.Sqrt()(x[n]) + ls.Sqrt()(x[n - 1])) + 2 * ls.SoftCap(tau=1)(x[n] + x[n - 1])
        for n in range(60)
    }
    keys, weights = stream(1, 700, 60)
    expected = naive.circuit_sample(outputs, 6, replace, 2, keys.tolist(), weights.tolist())
    for switches in SWITCHES:
        tune(**switches)
        sketch = ls.CircuitSampler(outputs, 6, replace=replace, seed=2)
        sketch.update_many(keys, weights)
        assert sketch.sample().keys == expected[0]
        np.testing.assert_allclose(sketch.sample().levels, expected[1], rtol=1e-9)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e9])
def test_a_circuit_whose_inputs_can_seldom_matter(scale, tune):
    """With k far below the number of outputs, most updates end at their input's limit."""
    x = [ls.Input(key) for key in range(5000)]
    shapes = [
        lambda a, b: ls.Log()(ls.Sqrt()(a) + ls.Sqrt()(b)),
        lambda a, b: 2 * ls.SoftCap(tau=1)(a + b) + ls.Log()(a),
    ]
    outputs = {n: shapes[n % 2](x[n], x[n - 1]) for n in range(len(x))}
    rng = np.random.default_rng(3)
    keys, weights = rng.integers(0, len(x), 40_000), scale * rng.exponential(1, 40_000)
    samples = []
    for switches in ({}, {"filter": False}):
        tune(**switches)
        sketch = ls.CircuitSampler(outputs, 30, seed=2)
        sketch.update_many(keys, weights)
        samples.append(sketch.sample())
    assert samples[0].keys == samples[1].keys
    assert list(samples[0].levels) == list(samples[1].levels)


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("g", [ls.Distinct(), ls.Log(), ls.Power(0.75)], ids=str)
def test_replacement_agrees_between_sketches_and_back_ends(g, name, tune):
    universal = ls.UniversalSampler(30, replace=True, seed=5)
    universal.update_many(*STREAMS[name])
    for backend in _core.backends():
        tune(backend=backend)
        sketch = ls.Sampler(g, 30, replace=True, seed=5)
        sketch.update_many(*STREAMS[name])
        assert sketch.sample() == universal.sample(g)


def test_every_switch_gives_the_same_bytes(kind, tune):
    # With no switch on, each update with replacement makes thousands of points.
    stored, n = set(), 20 if kind.replace else 600
    for switches in SWITCHES:
        tune(**switches)
        # The first batch leaves thresholds for the second to be filtered by.
        sketch = kind.filled(stream(0, n), seed=1)
        sketch.update_many(*stream(1, n))
        stored.add(sketch.to_bytes())
        if kind.name in KEY_SAMPLERS and switches.get("tables", True):
            assert ("Filter" in _core.paths_run()) == switches.get("filter", True)
    assert len(stored) == 1


def test_batch_sizes_do_not_matter(kind, tune):
    tune()
    keys, weights = stream(0)
    whole = kind.filled((keys, weights), seed=1)
    singly, sevens = kind.make(seed=1), kind.make(seed=1)
    for key, weight in zip(keys, weights, strict=True):
        singly.update(key, weight)
    for start in range(0, len(keys), 7):
        sevens.update_many(keys[start : start + 7], weights[start : start + 7])
    assert sample(singly) == sample(sevens) == sample(whole)
    assert singly.to_bytes() == sevens.to_bytes() == whole.to_bytes()
    has_short_cuts = kind.name in KEY_SAMPLERS and not kind.replace
    assert ({"SingleUpdate", "SmallBatch"} <= _core.paths_run()) == has_short_cuts


@pytest.mark.slow
@pytest.mark.parametrize("missing", ["raise", "skip"])
def test_threads_do_not_matter(kind, missing):
    keys, weights = stream(0, 300_000)
    weights = weights * 0.1
    if missing == "skip":
        weights[::11] = np.nan
    stored = set()
    for threads in (1, 2, 5, None):
        sketch = kind.make(seed=1)
        sketch.update_many(keys, weights, threads=threads, missing=missing)
        stored.add(sketch.to_bytes())
    assert len(stored) == 1
    kept = ~np.isnan(weights)
    assert sample(sketch) == sample(kind.filled((keys[kept], weights[kept]), seed=1))


@pytest.mark.parametrize("replace", [False, True])
def test_a_long_stream_of_many_keys(replace, tune):
    keys, weights = stream(0, 1_500_000, 2**62)
    samples = []
    for threads, backend in enumerate(_core.backends(), start=1):
        tune(backend=backend)
        options = {"k": 300, "replace": replace, "seed": 1}
        for sketch in (ls.Sampler(ls.Log(), **options), ls.UniversalSampler(**options)):
            sketch.update_many(keys, weights, threads=threads)
            samples.append(sample(sketch))
        assert "Filter" in _core.paths_run()
    assert all(drawn == samples[0] for drawn in samples)
    assert len(samples[0]) == 300


def forecast_streams():
    rng, n = np.random.default_rng(0), 150_000
    keys, weights, early = rng.zipf(1.2, n) % 2**62, rng.exponential(1, n), np.arange(n) < 600
    ends = (np.arange(n) < 2**15) | (np.arange(n) >= 4 * 2**15)
    return {
        "steady": (keys, weights),
        "few keys": (keys % 5, weights),
        "heavy at the ends": (keys, weights * np.where(early | early[::-1], 1e4, 1)),
        "growing": (keys, np.geomspace(1, 1e30, n)),
        "one key but at the ends": (np.where(ends, np.arange(n), 0), weights),
    }


@pytest.mark.parametrize("name", forecast_streams())
def test_a_forecast_changes_nothing_even_if_it_is_misled(name, tune):
    keys, weights = forecast_streams()[name]

    def stored(threads=None, **switches):
        tune(**switches)
        sketch = ls.UniversalSampler(100, replace=True, seed=2)
        sketch.update_many(keys, weights, threads=threads)
        return sketch.to_bytes()

    expected = stored(filter=False)
    assert "Forecast" not in _core.paths_run()
    assert all(stored(backend=backend) == expected for backend in _core.backends())
    # Whether a forecast is misled can depend on the threads' timing.
    assert stored(threads=1) == expected
    assert "Forecast" in _core.paths_run()
    assert ("Retry" in _core.paths_run()) == (name != "steady")


@pytest.mark.parametrize("k", [2500, 40_000], ids=["while ranking", "when asked for"])
@pytest.mark.parametrize("scale", [0.1, 1, 1e6])
def test_levels_in_bulk_are_the_single_levels_to_the_bit(scale, k, tune):
    keys, weights = np.arange(k + 500), np.geomspace(0.1, 10, k + 500) * scale
    sketch = ls.Sampler(2 * ls.Log(), k, seed=1)
    sketch.update_many(keys, weights)
    tune(tables=False)
    expected = sketch.sample().levels
    for backend in _core.backends():
        tune(backend=backend)
        np.testing.assert_array_equal(sketch.sample().levels, expected)


def key_columns():
    words = np.random.default_rng(0).integers(0, 2**63, 1100)
    large = words.astype("uint64")
    large[[700, 1099]] += np.uint64(2**63)
    return {
        **{name: (words - 2**62).astype(name) for name in ("int8", "uint32", "int64", ">i8")},
        "float64": (words % 2**40).astype(float) - 2**39,
        "strided": np.repeat(words, 2)[::2],
        "uint64, large in some blocks": large,
        "swapped uint64": large.astype(">u8"),
        "text": words.astype(str),
    }


@pytest.mark.parametrize("name", key_columns())
def test_a_column_is_hashed_as_its_single_keys_are(name, tune):
    column = key_columns()[name]
    for length in (7, 107, len(column)):
        expected = ls.Sampler(ls.Log(), 2000, seed=1)
        for key in column[:length].tolist():
            expected.update(key)
        for backend in _core.backends():
            tune(backend=backend)
            sketch = ls.Sampler(ls.Log(), 2000, seed=1)
            sketch.update_many(column[:length])
            assert sketch.to_bytes() == expected.to_bytes(), (backend, length)
