"""Races, Ctrl-C and years of use leave a sketch sound."""

import signal
import sys
import time

import numpy as np
import pytest
from support.kinds import KINDS, sample, stream
from support.racing import PATIENCE, repeating

import levysketch as ls

posix = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's timers")


def scribbler(column, offsets):
    """A function that rewrites `column` many times, each time adding one of `offsets`.

    It is one NumPy call, so it goes on writing even while another thread holds the GIL.
    """
    original = column.copy()
    rewrites = 4_000_000 // len(column)
    every_rewrite = np.lib.stride_tricks.as_strided(column, (rewrites, len(column)), (0, 8))
    added = np.resize(offsets, (rewrites, 1))
    return lambda: np.add(original, added, out=every_rewrite)


@pytest.mark.parametrize("size", [400, 150_000])
@pytest.mark.parametrize("column", ["keys", "weights", "groups"])
def test_what_is_saved_loads_though_another_thread_writes_to_the_input(column, size):
    data = {"keys": np.arange(size), "weights": np.zeros(size), "groups": np.zeros(size, int)}
    if column == "weights":
        scribble = scribbler(data["weights"], [np.nan, 0.0, 1e6])
    else:
        data["weights"] += 1
        scribble = scribbler(data[column], np.arange(50))

    def is_raced(number):
        """Feeds one of several kinds of sketch, and says whether the column changed meanwhile."""
        sketch, by = ls.UniversalSampler(20, replace=number % 4 == 2), None
        if column == "groups" or (column == "keys" and number % 2):
            sketch = ls.GroupedSampler(ls.UniversalSampler(2))
            by = data["groups"] if column == "groups" else np.arange(size) % 2
        first_cell, refusal = data[column][:1].tobytes(), None
        try:
            sketch.update_many(data["keys"], data["weights"], by=by, missing="skip")
        except ValueError as error:
            refusal = str(error)
        changed = data[column][:1].tobytes() != first_cell
        if refusal is not None:
            assert "changed while it was being read" in refusal
            assert sketch.count == 0
        assert ls.from_bytes(sketch.to_bytes()).count == sketch.count
        return changed

    deadline = time.monotonic() + PATIENCE
    with repeating(scribble):
        for number in range(12):
            while not is_raced(number):
                assert time.monotonic() < deadline, "the writer never overlapped with a call"


@posix
@pytest.mark.parametrize("grouped", [False, True])
def test_signal_handlers_run_while_the_table_of_a_slow_g_fills(grouped):
    g = ls.Levy(density=lambda r: (3 + grouped) ** -r / r)
    # With a smaller k, the frontier would stand in for the table.
    sketch = ls.Sampler(g, 1000, seed=0)
    sketch = ls.GroupedSampler(sketch) if grouped else sketch
    rng = np.random.default_rng(0)
    # Weights of every size reach a new part of the table with nearly every update.
    keys, weights = np.arange(20_000), 10 ** rng.uniform(-3, 1, 20_000)
    before = sketch.to_bytes()

    def stop(*_):
        raise KeyboardInterrupt

    old = signal.signal(signal.SIGVTALRM, stop)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
        with pytest.raises(KeyboardInterrupt):
            sketch.update_many(keys, weights, by=keys % 3 if grouped else None)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, old)
    assert sketch.to_bytes() == before


def test_a_merge_of_seeded_sketches_takes_its_own_workers(kind):
    a, b = (kind.filled(stream(seed), hash_seed=1, seed=seed) for seed in range(2))
    for expected in (1800, 2400):
        merged = ls.merge([a, b])
        (worker,) = merged.spawn(1)
        worker.update_many(*stream(2))
        merged.merge(worker)
        assert merged.count == expected
        a.merge(worker)


@pytest.mark.parametrize("grouped", [False, True])
def test_compact_keeps_a_long_lived_sketch_small(grouped):
    sketch = ls.UniversalSampler(3)
    sketch, by = (ls.GroupedSampler(sketch), {"by": "x"}) if grouped else (sketch, {})
    for day in range(300):
        sketch = ls.from_bytes(sketch.to_bytes())
        sketch.update(day % 3, 0.5, **by)
        drawn = sketch.sample(ls.Log())
        sketch.compact()
        assert (sketch.count, sketch.total_weight) == (day + 1, (day + 1) / 2)
        assert sketch.sample(ls.Log()) == drawn
    assert len(sketch.to_bytes()) < 150
    assert ls.merge([sketch, sketch.copy()]).count == 300
    recount = (drawn["x"] if grouped else drawn).recount()
    recount.update_many(np.arange(300) % 3, 0.5)
    assert recount.complete


def test_compact_changes_no_later_draw_of_a_seeded_sketch(kind):
    sketch = kind.filled(stream(0), seed=1)
    for seed, worker in enumerate(sketch.spawn(5)):
        worker.update_many(*stream(seed))
        sketch.merge(worker)
    compacted = sketch.copy()
    compacted.compact()
    assert len(compacted.to_bytes()) < len(sketch.to_bytes()) - 120
    compacted = ls.from_bytes(compacted.to_bytes())
    for both in (sketch, compacted):
        (worker,) = both.spawn(1)
        worker.update_many(*stream(7))
        both.merge(worker)
        both.update_many(*stream(8))
    assert (sample(compacted), compacted.count) == (sample(sketch), 8 * 600)


def test_a_copy_does_not_see_later_updates():
    sketch = KINDS[1].filled(stream(0), seed=1)
    twin, drawn, before = sketch.copy(), sample(sketch), sketch.to_bytes()
    sketch.update("new", 1e300)
    assert sketch.sample(ls.Linear()).keys[0] == "new"
    assert (twin.to_bytes(), drawn) == (before, sample(twin))
