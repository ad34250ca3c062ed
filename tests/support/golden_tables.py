"""The golden sketches that keep rows, have groups or decay, which format version 2 brought."""

import datetime as dt
import json
import pickle
from decimal import Decimal

import pyarrow as pa

import levysketch as ls
from support.arrow_types import every_type

LOG = ls.Log()
DAY = dt.datetime(2026, 1, 1, tzinfo=dt.UTC)
KEYS = [dt.date(1969, 7, 20), DAY, DAY.replace(tzinfo=None, microsecond=5), "é", *range(30)]
GROUPS = [None, True, False, 1, "NZ", dt.date(2026, 1, 1), (1, None)]
TEMPLATES = {
    "rows": lambda: ls.Sampler(LOG, 5, rows=True, seed=3),
    "rows-replace": lambda: ls.Sampler(LOG, 5, rows=True, replace=True, seed=3),
    "groups": lambda: ls.GroupedSampler(ls.Sampler(ls.SoftCap(cap=5), 3, seed=3)),
    "decay": lambda: ls.UniversalSampler(5, half_life=dt.timedelta(minutes=7), seed=3),
    "everything": lambda: ls.GroupedSampler(
        ls.UniversalSampler(2, rows=True, half_life=dt.timedelta(minutes=7), seed=3)
    ),
}


def updates(sketch, part):
    """The arguments of `update_many`. They need no random generator, whose output could change."""
    numbers = range(120)
    found = {
        "keys": [KEYS[(n * n + part) % len(KEYS)] for n in numbers],
        "weights": [(n * 7 + part) % 11 / 4 for n in numbers],
    }
    if isinstance(sketch, ls.GroupedSampler):
        found["by"] = [GROUPS[n % len(GROUPS)] for n in numbers]
    if sketch.half_life:
        found["times"] = [DAY + dt.timedelta(seconds=251 * n + 9000 * part) for n in numbers]
    if sketch.rows:
        rows = [
            {"n": n, "tags": [str(part), None], "cost": Decimal(n + 1000) / 100} for n in numbers
        ]
        types = {"n": pa.int32(), "tags": pa.list_(pa.string()), "cost": pa.decimal128(9, 2)}
        found["rows"] = pa.Table.from_pylist(rows, pa.schema(types))
    return found


def feed(sketch, part):
    sketch.update_many(**updates(sketch, part))
    return sketch


def sample(sketch):
    universal = getattr(sketch, "template", sketch).kind == "UniversalSampler"
    return sketch.sample(LOG) if universal else sketch.sample()


def describe(sketch):
    drawn = sample(sketch)
    parts = list(drawn.items()) if isinstance(drawn, ls.GroupedSample) else [(None, drawn)]
    return {
        "count": sketch.count,
        "total_weight": sketch.total_weight,
        "keys": ascii([(group, part.keys) for group, part in parts]),
        "levels": [level for _, part in parts for level in part.levels.tolist()],
        "rows": ascii(drawn.rows.to_pylist()) if sketch.rows else None,
    }


def futures(first, second):
    """Everything that a later release must still get from two stored parts."""
    return {
        "loaded": describe(first),
        "merged": describe(ls.merge([first, second])),
        "resumed": describe(feed(first.copy(), 2)),
    }


def write(parent):
    folder = parent / "tables"
    folder.mkdir()
    expected = {}
    for name, make in TEMPLATES.items():
        parts = [feed(part, number) for number, part in enumerate(make().spawn(2))]
        parts[0].save(folder / f"{name}.0.lsk")
        (folder / f"{name}.1.pickle").write_bytes(pickle.dumps(parts[1], 4))
        (folder / f"{name}.sample.pickle").write_bytes(pickle.dumps(sample(parts[0]), 4))
        expected[name] = futures(*parts)
    ls.load(folder / "everything.0.lsk").rollup([None, "NZ"]).save(folder / "rollup.lsk")
    typed = ls.Sampler(LOG, 100, rows=True, seed=3)
    typed.update_table(every_type(), key="key")
    typed.save(folder / "every_type.lsk")
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
