"""The golden plans, recounts and keys that format version 3 brought."""

import json
import math
import pickle
from datetime import time, timedelta
from decimal import Decimal

import pandas as pd

import levysketch as ls

ROWS = range(3000)
LABELS = [
    True,
    False,
    7,
    "é",
    4.5,
    -math.inf,
    Decimal("0.1"),
    Decimal("-1E+30"),
    Decimal("0.25"),
    timedelta(days=-1, microseconds=1),
    time(9, 30),
    pd.Period("1969-12", freq="M"),
    pd.Interval(0, 2.5),
]
TABLE = {
    "id": list(ROWS),
    "label": [LABELS[n * n % 101 % len(LABELS)] for n in ROWS],
    "user": [n * n % 2999 for n in ROWS],
    "tokens": [n * 7 % 11 / 4 for n in ROWS],
    "site": [[None, "a", 2.5][n % 3] for n in ROWS],
}
PLANS = {
    "rows": {"n": 12, "key": "label"},
    "sampled-keys": {"n": 12, "key": "user", "g": ls.Sqrt()},
    "total": {"total": 30.5, "key": "label", "weight": "tokens", "by": "site", "max_repeats": 2},
    "shares": {"n": 12, "key": "site", "shares": {"a": 1, 2.5: 3}, "missing": "skip"},
}


def plan(name):
    return ls.BalancePlan(TABLE, columns="id", seed=5, **PLANS[name])


def describe(found):
    rates = found.to_pandas().head(30)
    return {
        "keys": ascii(rates["key"].tolist()),
        "rates": rates["rate"].tolist(),
        "kept": found.filter(TABLE, seed=6)["id"].to_pylist(),
    }


def balanced(name):
    return ls.balance(TABLE, columns="id", seed=5, **PLANS[name]).to_pydict()


def grouped_sketch():
    sketch = ls.GroupedSampler(ls.Sampler(ls.Log(), 3, seed=5))
    keys = [user % 2 == 0 if user < 1500 else user % 7 + 2 for user in TABLE["user"]]
    updates = {"keys": keys, "weights": TABLE["tokens"], "by": TABLE["label"]}
    sketch.update_many(**updates)
    return sketch, updates


def half_of(updates, half):
    return {name: column[half::2] for name, column in updates.items()}


def describe_recount(recount):
    return ascii(list(recount.totals.items()))


def write(parent):
    folder = parent / "balance"
    folder.mkdir()
    expected = {}
    for name in PLANS:
        plan(name).save(folder / f"{name}.lsk")
        expected[name] = {"plan": describe(plan(name)), "balanced": balanced(name)}
    (folder / "total.pickle").write_bytes(pickle.dumps(plan("total"), 4))
    sketch, updates = grouped_sketch()
    sketch.save(folder / "groups.lsk")
    recount = sketch.sample().recount()
    recount.update_many(**half_of(updates, 0))
    recount.save(folder / "half-recount.lsk")
    recount.update_many(**half_of(updates, 1))
    expected["recount"] = describe_recount(recount)
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
