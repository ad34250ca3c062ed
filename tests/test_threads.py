"""Sharing a sketch between threads, forking beside it, and interrupting it.

Time limits here only turn a hang into a failure.
"""

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.kinds import sample, stream
from support.racing import PATIENCE, repeating

import levysketch as ls

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
unix = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork or timers")
# More rows than could be read in a day, in no memory.
ENDLESS = np.broadcast_to(np.int64(1), 10**14)


def test_eight_producers_beside_readers(kind):
    sketch = kind.make(k=45, seed=1)
    keys, weights = stream(0, 300)

    def produce(worker):
        for turn in range(10):
            if turn == worker + 1:
                await_round()
            sketch.update_many(keys, weights)
            sketch.update_many(keys.tolist(), weights.tolist())
            sketch.update(worker, 2)
            with pytest.raises(ValueError, match="negative"):
                sketch.update_many([1, 2], [1e9, -1])
            part = sketch.spawn(1)[0]
            part.update(worker, 1)
            sketch.merge(part)

    readers = (lambda: sample(pickle.loads(pickle.dumps(sketch))), lambda: sample(sketch))
    with repeating(*readers) as await_round, ThreadPoolExecutor(8) as pool:
        list(pool.map(produce, range(8), timeout=PATIENCE))
    assert sketch.count == 80 * 602
    assert sketch.total_weight == 80 * (2 * weights.sum() + 3)


@pytest.mark.parametrize(
    "make", [ls.UniversalSampler, lambda k, seed: ls.Sampler(ls.Distinct(), k, seed=seed)]
)
def test_no_key_is_lost_between_producers(make):
    """A distinct sample depends on the hash alone, so the order of the batches cannot change it."""
    shared, alone = make(500, seed=1), make(500, seed=1)
    alone.update_many(np.arange(400_000))
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(shared.update_many, np.arange(400_000).reshape(400, -1)))
    assert sample(shared, ls.Distinct()) == sample(alone, ls.Distinct())


def test_merges_that_race(kind):
    a, b = kind.make().spawn(2)
    with repeating(lambda: a.merge(b), lambda: b.merge(a), lambda: a.merge(a)) as await_round:
        for seed in range(20):
            a.update_many(*stream(seed))
            await_round()
            b.update_many(*stream(seed))
    a.merge(b)
    b.merge(a)
    assert a.count == b.count == 40 * 600
    assert sample(a) == sample(b)


@unix
@pytest.mark.slow
def test_forking_while_other_threads_use_the_sketch():
    sketch = ls.UniversalSampler(2000)
    keys = np.arange(600_000)
    sketch.update_many(keys, threads=2)

    def in_child():
        before = sketch.count
        sketch.update_many(keys, threads=2)
        assert sketch.count == before + len(keys)
        assert len(sketch.sample(ls.Power(0.3))) == 2000

    busy = (lambda: sketch.update_many(keys, threads=2), lambda: sketch.merge(sketch.copy()))
    with repeating(*busy) as await_round:
        await_round()
        for _ in range(15):
            child = multiprocessing.get_context("fork").Process(target=in_child, daemon=True)
            child.start()
            child.join(PATIENCE)
            child.kill()
            assert child.exitcode == 0


@unix
@pytest.mark.parametrize("attribute", ["keys", "levels"])
def test_forking_while_another_thread_reads_a_sample(attribute):
    sketch = ls.Sampler(ls.Log(), 3)
    sketch.update_many(range(10))
    inside, forked = threading.Event(), threading.Event()

    class SlowNative:
        def __getattr__(self, name):
            inside.set()
            forked.wait(PATIENCE)
            return list

    slow = sketch.sample()
    slow._native = SlowNative()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(getattr, slow, attribute)
        assert inside.wait(PATIENCE)
        fork = multiprocessing.get_context("fork")
        child = fork.Process(target=getattr, args=(sketch.sample(), attribute), daemon=True)
        child.start()
        forked.set()
    child.join(PATIENCE)
    child.kill()
    assert child.exitcode == 0


@unix
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("missing", ["raise", "skip"])
def test_ctrl_c_stops_a_batch_and_undoes_it(kind, threads, missing):
    """The signal comes from another Python thread, which also shows that the GIL is released."""
    sketch = kind.filled(stream(0), seed=1)
    before = sketch.to_bytes()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            sketch.update_many(ENDLESS, threads=threads, missing=missing)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert sketch.to_bytes() == before


@unix
def test_after_ctrl_c_at_any_moment_the_count_says_whether_the_batch_went_in():
    """A signal that comes while the batch is being committed is raised after the commit."""
    groups = np.arange(30_000)
    first = ls.GroupedSampler(ls.UniversalSampler(2, seed=1))
    first.update_many(groups, by=groups)
    second = first.copy()
    second.update_many(-groups, by=groups)
    expected = {sketch.count: sketch.to_bytes() for sketch in (first, second)}

    def stop(*_):
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGALRM, stop)
    interrupted, delay = 0, 1e-4
    try:
        # The delay grows until the call ends before the signal.
        while True:
            sketch = first.copy()
            try:
                signal.setitimer(signal.ITIMER_REAL, delay)
                sketch.update_many(-groups, by=groups)
                signal.setitimer(signal.ITIMER_REAL, 0)
                break
            except KeyboardInterrupt:
                assert sketch.to_bytes() == expected[sketch.count]
                interrupted, delay = interrupted + 1, 1.5 * delay
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert interrupted > 0
