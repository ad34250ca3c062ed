"""Every documented way of making workers gives the exact law, in real pools."""

import copy
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from support.workers import G, K, assert_unbiased, fill, fill_new

import levysketch as ls

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork.*:DeprecationWarning")
METHODS = [name for name in ("fork", "spawn") if name in multiprocessing.get_all_start_methods()]


@pytest.fixture(scope="module", params=["threads", *METHODS])
def pool(request):
    if request.param == "threads":
        executor = ThreadPoolExecutor(2)
    else:
        executor = ProcessPoolExecutor(2, multiprocessing.get_context(request.param))
    with executor:
        yield executor


@pytest.mark.parametrize("seed", [None, 7])
def test_spawn(pool, seed):
    assert_unbiased(list(pool.map(fill, ls.Sampler(G, K, seed=seed).spawn(2), range(2))))


def test_one_unseeded_sketch_sent_to_every_worker(pool):
    # Threads get the sketch itself, and so update it together.
    assert_unbiased(list(pool.map(fill, [ls.Sampler(G, K)] * 2, range(2))))


def test_one_hash_seed(pool):
    assert_unbiased(list(pool.map(fill_new, range(2), [{"hash_seed": 42}] * 2)))


def test_one_hash_seed_and_a_seed_each(pool):
    options = [{"hash_seed": 42, "seed": worker} for worker in range(2)]
    assert_unbiased(list(pool.map(fill_new, range(2), options)))


def test_one_seed_is_refused(pool):
    with pytest.raises(ValueError, match="same fresh randomness"):
        ls.merge(pool.map(fill_new, range(2), [{"seed": 42}] * 2))


def test_copies_and_loads_of_a_sketch_in_use(tmp_path):
    sketch = ls.Sampler(G, K)
    with pytest.raises(ValueError, match="negative"):
        sketch.update_many([1], [-1])
    sketch.save(tmp_path / "template")
    assert_unbiased([fill(ls.load(tmp_path / "template"), worker) for worker in range(2)])
    twin = copy.copy(sketch)
    assert_unbiased([fill(sketch, 0), fill(twin, 1)])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
@pytest.mark.parametrize("seed", [None, 42])
def test_a_sketch_inherited_by_a_fork(tmp_path, seed):
    sketch = ls.Sampler(G, K, seed=seed)
    # A failed batch leaves the sketch empty, but with its random stream already drawn.
    with pytest.raises(ValueError, match="negative"):
        sketch.update_many([1], [-1])
    path = tmp_path / "part"
    child = multiprocessing.get_context("fork").Process(target=lambda: fill(sketch, 1).save(path))
    child.start()
    child.join()
    parts = [fill(sketch, 0), ls.load(path)]
    if seed is None:
        assert_unbiased(parts)
    else:
        with pytest.raises(ValueError, match="same fresh randomness"):
            ls.merge(parts)
