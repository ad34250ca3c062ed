"""What every sketch promises, whatever its kind."""

import copy
import itertools
import pickle

import numpy as np
import pytest
from support.kinds import KINDS, Kind, sample, stream, totals

import levysketch as ls


def test_an_empty_sketch(kind):
    sketch = kind.make(k=4, hash_seed=9)
    sketch.update_many([])
    sketch.update_many(np.array([]), np.array([]))
    assert (sketch.count, sketch.total_weight, sketch.k, sketch.hash_seed) == (0, 0, 4, 9)
    sketch.update(1, 0)
    for empty in (sketch, ls.from_bytes(sketch.to_bytes())):
        assert sample(empty).keys == []
        assert sample(empty).levels.shape == (0,)


def test_a_sample(kind):
    keys, weights = stream(0)
    sketch = kind.filled((keys, weights), k=7)
    assert (sketch.count, sketch.total_weight) == (len(keys), weights.sum())
    assert sample(sketch) == sample(sketch)
    assert len(sample(sketch)) == len(sample(sketch).levels) == 7
    assert set(kind.drawn(sketch)) <= set(totals(keys, weights))
    assert kind.replace or (np.diff(sample(sketch).levels) > 0).all()
    assert repr(sketch).startswith(f"<{kind.name}(")
    assert "k=7" in repr(sketch)
    assert f"count={len(keys)}" in repr(sketch)


def test_fewer_keys_than_k(kind):
    drawn = kind.drawn(kind.filled(([3, 1, 3], [1, 2, 3]), k=60, seed=0))
    assert set(drawn) == {1, 3}
    assert len(drawn) == (60 if kind.replace else 2)


def test_a_smaller_sample_is_the_start_of_the_larger(kind):
    sketch = kind.filled(stream(0), k=7)
    g = [ls.Log()] if kind.name == "UniversalSampler" else []
    assert sketch.sample(*g, k=3).keys == sample(sketch).keys[:3]
    with pytest.raises(ValueError, match="k must be from 1 to 7"):
        sketch.sample(*g, k=8)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"k": 0}, ValueError, "k must be from 1 to 10000000"),
        ({"k": 10**30}, ValueError, "k must be from 1 to 10000000"),
        ({"k": 2.5}, TypeError, "k must be an integer"),
        ({"seed": -1}, ValueError, "seed must be at least 0"),
        ({"seed": "1"}, TypeError, "seed must be an integer"),
        ({"hash_seed": 2**64}, ValueError, "hash_seed must be from 0"),
    ],
)
def test_bad_settings(kind, options, error, message):
    with pytest.raises(error, match=message):
        kind.make(**options)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("container", [np.array, list])
def test_a_failed_batch_changes_nothing(kind, container, threads):
    keys, weights = stream(1, 100_000)
    weights[[70_000, 99_000]] = -1
    sketch, untouched = (kind.filled(stream(0), seed=1) for _ in range(2))
    with pytest.raises(ValueError, match="position 70000: the weight -1.0 is negative"):
        sketch.update_many(container(keys), container(weights), threads=threads)
    assert sketch.to_bytes() == untouched.to_bytes()
    for both in (sketch, untouched):
        both.update_many(*stream(2))
    assert sketch.to_bytes() == untouched.to_bytes()


def test_an_iterator_keeps_the_rows_before_a_fault(kind):
    keys, weights = stream(1, 50_000)
    weights[40_000] = np.inf
    sketch = kind.make(seed=1)
    with pytest.raises(ValueError, match="position 40000: the weight is infinite"):
        sketch.update_many(iter(keys), iter(weights))
    assert sketch.count == 40_000
    assert sample(sketch) == sample(kind.filled((keys[:40_000], weights[:40_000]), seed=1))


def shards(kind, **options):
    parts = kind.make(**options).spawn(3)
    for seed, part in enumerate(parts):
        part.update_many(*stream(seed))
    return parts


def test_merging_in_any_order_and_grouping(kind):
    parts = shards(kind, seed=4)
    before = [part.to_bytes() for part in parts]
    whole = ls.merge(parts)
    for a, b, c in itertools.permutations(parts):
        in_place = a.copy()
        in_place.merge(b)
        in_place.merge(c)
        for other in (in_place, ls.merge([a, ls.merge([b, c])]), ls.merge(iter([a, b, c]))):
            assert sample(other) == sample(whole)
            assert (other.count, other.total_weight) == (1800, whole.total_weight)
        assert ls.merge([a, b, c]).to_bytes() == whole.to_bytes()
    assert [part.to_bytes() for part in parts] == before


def test_a_merge_holds_the_least_levels_of_its_parts(kind):
    parts = shards(kind, seed=4)
    if kind.replace and kind.name in ("Sampler", "UniversalSampler"):
        # These levels are gaps, so the check is that two different summaries find the same ones.
        twin = Kind("Sampler" if kind.name == "UniversalSampler" else "UniversalSampler", True)
        assert sample(ls.merge(parts)) == sample(ls.merge(shards(twin, seed=4)))
    elif kind.replace:
        least = np.min([sample(part).levels for part in parts], axis=0)
        assert np.array_equal(sample(ls.merge(parts)).levels, least)
    else:
        pairs = sorted(x for p in parts for x in zip(sample(p).levels, sample(p), strict=True))
        assert sample(ls.merge(parts)).keys == list(dict.fromkeys(key for _, key in pairs))[:5]


def test_unequal_k(kind):
    small = kind.filled(stream(0), k=3, hash_seed=1, seed=1)
    large = kind.filled(stream(1), k=9, hash_seed=1, seed=2)
    if kind.replace:
        with pytest.raises(ValueError, match="all parts need the same k"):
            large.merge(small)
        return
    expected = ls.merge([small, kind.filled(stream(1), k=3, hash_seed=1, seed=2)])
    assert ls.merge([small, large]).to_bytes() == expected.to_bytes()
    assert ls.merge([large, small]).to_bytes() == expected.to_bytes()


def assert_refused(a, b, message):
    before = a.to_bytes(), b.to_bytes()
    for merge in (lambda: a.merge(b), lambda: b.merge(a), lambda: ls.merge([a, b])):
        with pytest.raises(ValueError, match=message):
            merge()
    assert (a.to_bytes(), b.to_bytes()) == before


def test_incompatible_sketches_do_not_merge(kind):
    sketch = kind.filled(stream(0), hash_seed=1)
    assert_refused(sketch, kind.filled(stream(1), hash_seed=2), "different hash seeds")
    if kind.name != "UniversalSampler":
        other = kind.filled(stream(1), g=ls.Sqrt(), hash_seed=1)
        assert_refused(sketch, other, "weight functions")
    for other in set(KINDS) - {kind}:
        message = "replace=True" if other.name == kind.name else "different kinds"
        assert_refused(sketch, other.filled(stream(1), hash_seed=1), message)
    with pytest.raises(TypeError, match="cannot merge a list"):
        sketch.merge([])


def test_shared_fresh_randomness_is_refused(kind):
    remedy = r"same fresh randomness.*spawn\(n\)"
    first = kind.filled(stream(0), seed=42)
    assert_refused(first, kind.filled(stream(1), seed=42), remedy)
    # Two workers can be meant to see equal rows.
    assert_refused(first, kind.filled(stream(0), seed=42), remedy)
    twin = pickle.loads(pickle.dumps(first))
    twin.update(1)
    assert_refused(first, twin, remedy)
    # The clash is found through other merges, and among the children of copies.
    hidden = ls.merge([kind.filled(stream(2), hash_seed=first.hash_seed), twin])
    assert_refused(first, ls.from_bytes(hidden.to_bytes()), remedy)
    assert_refused(shards(kind, seed=1)[0], shards(kind, seed=1)[0], remedy)


def test_an_empty_seeded_sketch_resumes_a_twin_that_it_merges(kind):
    resumed, whole = kind.make(seed=1), kind.filled(stream(0), seed=1)
    resumed.merge(whole)
    for both in (resumed, whole):
        both.update_many(*stream(1))
    assert resumed.to_bytes() == whole.to_bytes()


def test_updates_in_common_count_once(kind):
    a, b, _ = shards(kind)
    early = a.copy()
    a.update_many(*stream(5))
    expected = ls.merge([a, b]).to_bytes()
    a.merge(a)
    assert ls.merge([a, b, b, early, a]).to_bytes() == expected
    early.merge(a)
    assert early.count == a.count == 1200


def test_spawning_again_gives_new_workers(kind):
    parent = kind.make(seed=1)
    workers = [parent, *parent.spawn(2), *ls.from_bytes(parent.to_bytes()).spawn(2)]
    workers += workers[1].spawn(2)
    for worker in workers:
        assert (type(worker), worker.count, worker.seeded) == (type(parent), 0, True)
        worker.update_many(*stream(0))
    assert ls.merge(workers).count == 7 * 600


COPIERS = [
    copy.copy,
    copy.deepcopy,
    lambda sketch: ls.from_bytes(bytearray(sketch.to_bytes())),
    lambda sketch: pickle.loads(pickle.dumps(sketch, 0)),
    lambda sketch: pickle.loads(pickle.dumps(sketch)),
]


@pytest.mark.parametrize("copier", COPIERS)
@pytest.mark.parametrize("seed", [None, 1])
def test_copies(kind, copier, seed):
    sketch = kind.filled(stream(0), seed=seed)
    twin = copier(sketch)
    assert type(twin) is type(sketch)
    assert (sample(twin), repr(twin)) == (sample(sketch), repr(sketch))
    keys, weights = stream(1)
    twin.update_many(keys, weights * 1e6)
    assert sketch.count == 600
    sketch.update_many(keys, weights * 1e6)
    assert (sample(twin) == sample(sketch)) == (seed is not None)
    assert pickle.loads(pickle.dumps(sample(sketch))) == sample(sketch)


def test_seeds():
    assert ls.UniversalSampler(seed=1).hash_seed == ls.Sampler(ls.Log(), seed=np.int8(1)).hash_seed
    seeds = [0, 1, 256, 2**64, 2**200, None, None]
    assert len({ls.UniversalSampler(seed=seed).hash_seed for seed in seeds}) == len(seeds)


def test_merge_needs_sketches():
    with pytest.raises(ValueError, match="no sketches"):
        ls.merge([])
    with pytest.raises(TypeError, match=r"write merge\(\[a, b\]\)"):
        ls.merge(ls.UniversalSampler())


def test_g_must_be_of_the_class():
    for refused in (lambda: ls.Sampler(np.log1p), lambda: ls.UniversalSampler().sample(abs)):
        with pytest.raises(TypeError, match="Laplace exponent"):
            refused()
