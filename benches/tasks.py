"""Rows, groups and decay, against the SQL that gives the same law."""

from functools import partial

import numpy as np
import pyarrow as pa

import levysketch as ls
from benches import peers, streams
from benches.harness import race, table, times
from benches.streams import LOG, K, N, Stream, ours_by_group

HALF_LIVES = 100
HOUR = np.timedelta64(1, "h")


def rows(zipf: Stream) -> None:
    # Ten columns that share one array of 100-byte strings, as the sketch cannot tell.
    offsets, text = np.arange(N + 1) * 100, np.full(N * 100, ord("x"), np.uint8)
    wide = pa.LargeStringArray.from_buffers(N, pa.py_buffer(offsets), pa.py_buffer(text))
    texts = {f"text{n}": wide for n in range(10)}
    events = pa.table({"key": zipf.keys, "weight": zipf.weights, "id": np.arange(N), **texts})

    def ours(columns: list[str]) -> object:
        sketch = ls.Sampler(LOG, K, rows=True, seed=1)
        sketch.update_table(events, key="key", weight="weight", columns=columns)
        return sketch.sample().rows

    kept = {"one int64 column": ["id"], "and ten text columns of 100 bytes": ["id", *texts]}
    jobs = {name: partial(ours, columns) for name, columns in kept.items()}
    best = race({"DuckDB": peers.rows_with_duckdb(events), **jobs})
    peer = best["DuckDB"]
    found = [[name, zipf.ns(peer), zipf.ns(best[name]), times(peer / best[name])] for name in kept]
    table("Rows, k = 1024", ["kept", "DuckDB with one column, ns", "ours, ns", "faster"], found)


def groups(zipf: Stream) -> None:
    found = []
    for count, k in [(100, 100), (10**4, 10), (10**6, 3)]:
        by = streams.groups(count)
        jobs = {u: partial(ours_by_group, zipf, by, k, u) for u in (False, True)}
        best = race({"DuckDB": peers.groups_with_duckdb(zipf, by, k), **jobs}, 3)
        ratios = (times(best["DuckDB"] / best[universal]) for universal in jobs)
        found.append([f"{count:,} groups, k = {k}", *map(zipf.ns, best.values()), *ratios])
    header = ["", "DuckDB, ns", "`Sampler`, ns", "universal, ns"]
    table("Groups", [*header, "`Sampler`, times as fast", "universal, times as fast"], found)


def decay(zipf: Stream) -> None:
    hours = np.linspace(0, HALF_LIVES, N)
    stamps = np.datetime64("2026-01-01") + (hours * 3.6e9).astype("timedelta64[us]")

    def ours(half_life: object, when: object, size: int = N) -> object:
        sketch = ls.UniversalSampler(K, half_life=half_life, seed=1)
        for start in range(0, N, size):
            sketch.update_many(*zipf.part(start, start + size), times=when[start : start + size])
        return sketch.sample(LOG).keys

    jobs = {
        "numbers": partial(ours, 1, hours),
        "timestamps": partial(ours, HOUR, stamps),
        "timestamps, in 100 batches": partial(ours, HOUR, stamps, N // 100),
    }
    best = race({"DuckDB": peers.decay_with_duckdb(zipf, HALF_LIVES - hours), **jobs}, 5)
    peer = best["DuckDB"]
    found = [[name, zipf.ns(peer), zipf.ns(best[name]), times(peer / best[name])] for name in jobs]
    table("Decay over 100 half-lives", ["times", "DuckDB, ns", "ours, ns", "faster"], found)


def main() -> None:
    zipf = streams.zipf()
    for section in (rows, groups, decay):
        section(zipf)
