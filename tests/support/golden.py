"""The sketches behind tests/golden, and what is recorded of them.

A new format version gets a new folder, written once by `python -m support.golden` in tests/.
The files of a released version are never written again.
"""

import json
import math
import pickle
from pathlib import Path

import levysketch as ls
from support import golden_balance, golden_tables
from support.kinds import KINDS, sample

FOLDER = Path(__file__).parent.parent / "golden"
ODD_KEYS = [
    -1,
    2**64 - 1,
    -(2**63),
    "",
    "é😀",
    "a\udc80",
    "x" * 300,
    b"\0\xff",
    (),
    (1, ("a", b"b")),
]
FUNCTIONS = {
    "distinct": ls.Distinct,
    "linear": lambda: 3 * ls.Linear(),
    "power": lambda: ls.Power(0.75),
    "softcap": lambda: ls.SoftCap(cap=5),
    "sum": lambda: ls.Log(2) + 0.5 * ls.Sqrt(),
    "composition": lambda: ls.Log().of(ls.Sqrt()),
    "levy": lambda: ls.Levy(kill=0.5, drift=0.1, jumps={1: 2, 2.5: 1}),
    "density": lambda: ls.Levy(density=lambda r: math.exp(-r)),
}


def updates(sketch, part):
    """Updates that need no random generator, whose output could change."""
    keys = [(n * n + part) % 40 for n in range(300)]
    if not isinstance(sketch, ls.EdgeSampler | ls.CircuitSampler):
        keys += ODD_KEYS * 20
    return keys, [(n * 7 + part) % 11 / 4 for n in range(len(keys))]


def feed(sketch, part):
    sketch.update_many(*updates(sketch, part))
    return sketch


def templates():
    yield from ((str(kind), kind.make(k=12, seed=1)) for kind in KINDS)
    yield from ((name, ls.Sampler(make(), 12, seed=2)) for name, make in FUNCTIONS.items())


def describe(sketch):
    drawn = sample(sketch)
    return {
        "count": sketch.count,
        "total_weight": sketch.total_weight,
        "keys": ascii(drawn.keys),
        "levels": drawn.levels.tolist(),
    }


def futures(first, second):
    """Everything that a later release must still get from two stored parts."""
    return {
        "loaded": describe(first),
        "merged": describe(ls.merge([first, second])),
        "resumed": describe(feed(first.copy(), 2)),
        "spawned": describe(ls.merge([first, feed(first.copy().spawn(1)[0], 3)])),
    }


def write():
    folder = FOLDER / f"v{ls.FORMAT_VERSION}"
    folder.mkdir(parents=True)
    expected = {}
    for name, template in templates():
        parts = [feed(part, number) for number, part in enumerate(template.spawn(2))]
        parts[0].save(folder / f"{name}.0.lsk")
        (folder / f"{name}.1.pickle").write_bytes(pickle.dumps(parts[1], 4))
        expected[name] = futures(*parts)
        if name in ("Sampler", "Sampler-replace", "EdgeSampler"):
            (folder / f"{name}.sample.pickle").write_bytes(pickle.dumps(sample(parts[0]), 4))
    (folder / "functions.pickle").write_bytes(
        pickle.dumps({n: make() for n, make in FUNCTIONS.items()}, 4)
    )
    golden_tables.write(folder)
    golden_balance.write(folder)
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in expected.items())
    (folder / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write()
