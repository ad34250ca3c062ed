"""Whatever the call, a lack of memory is a `MemoryError` that changes nothing, and no abort."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space"),
]

# For each case, statements that make a `sketch`, and calls that each need more than the least cap.
CASES = {
    "updates": (
        """
        keys = np.arange(9 * 10**6)
        sketch = ls.Sampler(ls.Log(), 10**7)
        """,
        ["sketch.update_many(keys)", "sketch.spawn(10**6)"],
    ),
    "one update with replacement": (
        "sketch = ls.UniversalSampler(10**7, replace=True)",
        ["sketch.update(1)"],
    ),
    "updates of groups": (
        """
        keys = np.arange(9 * 10**6)
        sketch = ls.GroupedSampler(ls.Sampler(ls.Log()))
        """,
        ["sketch.update_many(keys, by=keys)"],
    ),
    "a large k": (
        """
        keys = np.arange(10**6)
        sketch, other = ls.UniversalSampler(len(keys), seed=0).spawn(2)
        sketch.update_many(keys)
        other.update_many(keys + len(keys) // 2)
        drawn, stored = sketch.sample("linear"), sketch.to_bytes()
        """,
        [
            "sketch.sample('linear')",
            "sketch.estimate('distinct')",
            "sketch.estimate('distinct', where=bool)",
            "sketch.key_types",
            "sketch.to_bytes()",
            "sketch.merge(other)",
            "ls.merge([sketch, other])",
            "ls.from_bytes(stored)",
            "drawn.keys",
            "drawn.to_arrow(), drawn.to_pandas()",
            "drawn.recount()",
        ],
    ),
    "many groups": (
        """
        keys = np.arange(600_000)
        sketch = ls.GroupedSampler(ls.UniversalSampler(10**6, seed=0))
        sketch.update_many(keys, by=keys)
        groups, stored = keys.tolist(), sketch.to_bytes()
        """,
        [
            "sketch.groups",
            "sketch.sample('linear')",
            "sketch.estimate('distinct')",
            "sketch.rollup()",
            "sketch.rollup(groups)",
            "sketch.to_bytes()",
            "sketch.copy().update(1, by=1)",
            "ls.from_bytes(stored)",
        ],
    ),
    "wide rows": (
        """
        keys = np.arange(1000)
        wide = pa.table({"text": pa.array([f"{key:100000}" for key in range(1000)])})
        sketch = ls.Sampler(ls.Log(), 2000, rows=True)
        sketch.update_many(keys, rows=wide)
        drawn, stored = sketch.sample(), sketch.to_bytes()
        """,
        [
            "sketch.update_many(keys + 1000, rows=wide)",
            "sketch.to_bytes()",
            "ls.from_bytes(stored)",
            "drawn.rows",
            "pickle.dumps(drawn)",
        ],
    ),
    "long keys": (
        """
        keys = pa.array([f"{key:100000}" for key in range(1000)])
        sketch = ls.GroupedSampler(ls.Sampler(ls.Log(), 2000))
        sketch.update_many(keys, by=keys)
        drawn, stored = sketch.sample(), sketch.to_bytes()
        """,
        [
            "sketch.update_many(keys, by=np.arange(1000))",
            "sketch.groups",
            "sketch.to_bytes()",
            "ls.from_bytes(stored)",
            "drawn.to_arrow()",
        ],
    ),
}
IMPORTS = "import pickle, numpy as np, pandas, pyarrow as pa, pyarrow.compute\n"


@pytest.mark.parametrize(("setup", "calls"), CASES.values(), ids=CASES)
def test_no_call_aborts(setup, calls):
    program = [sys.executable, "-m", "support.memory_caps", IMPORTS + textwrap.dedent(setup)]
    # Otherwise glibc keeps freed address space, and a call would get more than its cap.
    environment = {**os.environ, "MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_THRESHOLD_": "131072"}
    folder = Path(__file__).parent
    done = subprocess.run(program + calls, cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    faults = {}
    for call, line in zip(calls, done.stdout.splitlines(), strict=True):
        outcomes = json.loads(line)
        # A call that succeeds under the least cap has not been tested.
        if set(outcomes.values()) - {"done"} != {"MemoryError"}:
            faults[call] = outcomes
    assert not faults, f"{json.dumps(faults, indent=1)}\n{done.stderr.decode()}"
