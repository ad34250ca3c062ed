"""Stored plans and grouped recounts still work as they did, and a seed still gives its rows."""

import json
import pickle

import pytest
from support import golden, golden_balance
from support.golden_balance import describe

import levysketch as ls

FOLDERS = [golden.FOLDER / f"v{version}" / "balance" for version in range(3, ls.FORMAT_VERSION + 1)]
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.parent.name)


def expected(folder, name):
    return json.loads((folder / "expected.json").read_text())[name]


@pytest.mark.parametrize("name", golden_balance.PLANS)
def test_stored_plans_and_seeded_rows(folder, name):
    plan, rows = expected(folder, name).values()
    plan["rates"], rows["represents"] = map(pytest.approx, (plan["rates"], rows["represents"]))
    assert describe(ls.load(folder / f"{name}.lsk")) == plan
    assert describe(golden_balance.plan(name)) == plan
    assert golden_balance.balanced(name) == rows


def test_a_pickled_plan(folder):
    plan = pickle.loads((folder / "total.pickle").read_bytes())
    assert describe(plan) == describe(ls.load(folder / "total.lsk"))


def test_a_stored_grouped_recount_merges_with_a_new_part(folder):
    sketch, updates = golden_balance.grouped_sketch()
    assert ls.load(folder / "groups.lsk").sample() == sketch.sample()
    recount = sketch.sample().recount()
    recount.update_many(**golden_balance.half_of(updates, 1))
    recount.merge(ls.load(folder / "half-recount.lsk"))
    assert recount.complete
    assert golden_balance.describe_recount(recount) == expected(folder, "recount")
