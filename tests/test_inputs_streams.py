"""Input that runs Python code as it is read: deferred rows, streams and generators."""

import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import levysketch as ls
from levysketch.tables.columns import Column, DeferredRows, Input

N = 100_000
TABLE = pa.record_batch({"id": np.arange(N), "text": np.arange(N).astype(str)})
# Chunks of keys make batches that start in the middle of the rows.
KEYS = pa.chunked_array([TABLE["id"][:10], TABLE["id"][10:]])


def keeper():
    return ls.Sampler(ls.Log(), 20, seed=1, rows=True)


def feed(sketch, rows, weight=1.0, **more):
    part = Input([Column("arrow", KEYS)], False, Column("constant", weight), rows=rows, **more)
    sketch._feed([part], None, False, False)
    return sketch


@pytest.mark.parametrize("grouped", [False, True])
def test_deferred_rows_are_made_for_winners_only(grouped):
    asked = []

    def take(positions):
        assert list(positions) == sorted(positions)
        asked.extend(positions)
        return TABLE.take(positions)

    def stored(rows):
        if not grouped:
            return feed(keeper(), rows).to_bytes()
        groups = [Column("numpy", np.arange(N) % 3)]
        return feed(ls.GroupedSampler(keeper()), rows, groups=groups).to_bytes()

    assert stored(DeferredRows(N, take)) == stored(TABLE)
    assert 20 <= len(asked) < N / 100


def test_deferred_rows_have_columns_even_if_none_wins():
    assert feed(keeper(), DeferredRows(N, TABLE.take), 0.0).sample().rows.schema == TABLE.schema


def test_errors_of_deferred_rows_come_out_as_they_are_and_change_nothing():
    problem = OSError("the disk is gone")

    def fail(positions):
        raise problem

    def not_text(positions):
        cells = [b"\xff" if row == winner else b"" for row in positions]
        return pa.record_batch({"text": pa.array(cells, pa.binary()).view(pa.string())})

    sketch, winner = keeper(), feed(keeper(), TABLE).sample().keys[0]
    with pytest.raises(OSError, match="disk") as raised:
        feed(sketch, DeferredRows(N, fail))
    assert raised.value is problem
    with pytest.raises(ValueError, match=f"position {winner}: .* not valid UTF-8"):
        feed(sketch, DeferredRows(N, not_text))
    with pytest.raises(ValueError, match="rows came where"):
        feed(sketch, DeferredRows(N, lambda positions: TABLE))
    assert sketch.to_bytes() == keeper().to_bytes()


def test_ctrl_c_inside_an_arrow_stream():
    def batches():
        yield TABLE
        raise KeyboardInterrupt

    class Stream:
        def __arrow_c_stream__(self, requested_schema=None):
            return pa.RecordBatchReader.from_batches(TABLE.schema, batches()).__arrow_c_stream__()

    with pytest.raises(KeyboardInterrupt):
        ls.UniversalSampler().update_table(Stream(), key="id")


@pytest.mark.parametrize(
    "call",
    [
        "sketch.update_many(slowly(1))",
        "sketch.update_table(slowly({'id': [1]}), key='id')",
        "sketch.update_many(type('Keys', (), {'__array__': lambda *_: sum(slowly(1))})())",
    ],
)
def test_the_program_may_end_while_a_daemon_thread_feeds_a_sketch(call):
    program = f"""
import threading, time, levysketch as ls

def slowly(item):
    while True:
        started.set()
        time.sleep(0.001)
        yield item

class SlowExit:
    def __del__(self, sleep=time.sleep):
        sleep(0.1)

# It is deleted while the interpreter shuts down, which gives the thread time to wake.
ls.slow_exit = SlowExit()
sketch, started = ls.UniversalSampler(), threading.Event()
threading.Thread(target=lambda: {call}, daemon=True).start()
started.wait()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
