"""What any release stored still loads, samples, merges and resumes as it did then."""

import json
import pickle

import pytest
from support import golden
from support.kinds import sample

import levysketch as ls

VERSIONS = [golden.FOLDER / f"v{version}" for version in range(1, ls.FORMAT_VERSION + 1)]
CASES = [
    pytest.param(folder, name, expected, id=f"{folder.name}-{name}")
    for folder in VERSIONS
    for name, expected in json.loads((folder / "expected.json").read_text()).items()
]
each_case = pytest.mark.parametrize(("folder", "name", "expected"), CASES)
each_version = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)


def unpickle(path):
    return pickle.loads(path.read_bytes())


def assert_same(found, expected):
    assert found == {**expected, "levels": pytest.approx(expected["levels"], rel=1e-7, abs=0)}


@each_case
def test_stored_sketches(folder, name, expected):
    parts = ls.load(folder / f"{name}.0.lsk"), unpickle(folder / f"{name}.1.pickle")
    for future, found in golden.futures(*parts).items():
        assert_same(found, expected[future])


@each_case
def test_a_new_sketch_of_the_same_seed_agrees_and_merges(folder, name, expected):
    first = golden.feed(dict(golden.templates())[name].spawn(1)[0], 0)
    assert_same(golden.describe(first), expected["loaded"])
    first.merge(unpickle(folder / f"{name}.1.pickle"))
    assert_same(golden.describe(first), expected["merged"])


@each_version
@pytest.mark.parametrize("name", ["Sampler", "Sampler-replace", "EdgeSampler"])
def test_stored_samples_and_their_recounts(folder, name):
    stored, sketch = unpickle(folder / f"{name}.sample.pickle"), ls.load(folder / f"{name}.0.lsk")
    assert (stored.keys, stored.replace) == (sample(sketch).keys, sketch.replace)
    if not stored.replace:
        recount = stored.recount()
        recount.update_many(*golden.updates(sketch, 0))
        assert recount.complete
        assert list(recount.totals) == stored.keys


@each_version
def test_stored_weight_functions(folder):
    stored = unpickle(folder / "functions.pickle")
    assert stored == {name: golden.FUNCTIONS[name]() for name in stored}
