"""Stored rows, groups and decay still load, sample, merge and resume as they did."""

import json
import pickle

import pytest
from support import golden, golden_tables
from support.arrow_types import every_type
from support.golden_tables import describe, sample

import levysketch as ls

FOLDERS = [golden.FOLDER / f"v{version}" / "tables" for version in range(2, ls.FORMAT_VERSION + 1)]
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.parent.name)


def assert_same(found, expected):
    assert found == {**expected, "levels": pytest.approx(expected["levels"], rel=1e-7, abs=0)}


@pytest.mark.parametrize("name", golden_tables.TEMPLATES)
def test_stored_sketches_and_samples(folder, name):
    expected = json.loads((folder / "expected.json").read_text())[name]
    first = ls.load(folder / f"{name}.0.lsk")
    second, drawn = (
        pickle.loads((folder / f"{name}.{x}.pickle").read_bytes()) for x in (1, "sample")
    )
    for future, found in golden_tables.futures(first, second).items():
        assert_same(found, expected[future])
    again = golden_tables.feed(golden_tables.TEMPLATES[name]().spawn(1)[0], 0)
    assert_same(describe(ls.merge([again, second])), expected["merged"])
    assert drawn.to_pandas()["key"].tolist() == sample(first).to_pandas()["key"].tolist()
    assert not first.rows or drawn.rows == sample(first).rows


def test_a_stored_recount_of_decayed_totals(folder):
    recount = pickle.loads((folder / "decay.sample.pickle").read_bytes()).recount()
    recount.update_many(**golden_tables.updates(ls.load(folder / "decay.0.lsk"), 0))
    assert recount.complete


def test_a_stored_rollup_merges_with_the_other_groups_only(folder):
    grouped, stored = ls.load(folder / "everything.0.lsk"), ls.load(folder / "rollup.lsk")
    others = grouped.rollup(group for group in grouped if group not in (None, "NZ"))
    assert describe(ls.merge([stored, others])) == describe(grouped.rollup())
    with pytest.raises(ValueError, match="updates in common"):
        stored.merge(grouped["NZ"])


def test_stored_rows_of_every_type(folder):
    again = ls.Sampler(ls.Log(), 100, rows=True, seed=3)
    again.update_table(every_type(), key="key")
    rows = ls.load(folder / "every_type.lsk").sample().rows
    assert rows.equals(again.sample().rows.select(rows.column_names))
    assert len(rows) == len(every_type())
