"""From an empty sketch to the sampled keys, against the faster GROUP BY at the same k."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benches import peers, streams
from benches.harness import race, table, times
from benches.streams import K, Stream, ours

KINDS = ["`Sampler`", "universal"]
SIZES = [10, 100, K, 10**4, 10**5, 10**6]


def cases(zipf: Stream) -> Iterator[tuple[str, Stream, dict[str, Any]]]:
    for k in SIZES:
        yield f"k = {k:,}", zipf, {"k": k}
    many = streams.uniform(10**7)
    yield "10⁷ uniform keys", many, {}
    yield "10⁷ uniform keys, k = 10⁶", many, {"k": 10**6}
    yield "batches of 100 rows", zipf, {"batches": zipf.batches(100)}
    yield "1,000 keys", streams.uniform(1000), {}
    yield "strings of 12 bytes", streams.strings(zipf), {}
    for k in (K, 10**4, 10**5):
        yield f"with replacement, k = {k:,}", zipf, {"replace": True, "k": k}
    yield "weights growing from 1 to 10³⁰", Stream(zipf.keys, np.geomspace(1, 1e30, streams.N)), {}


def measure(stream: Stream, options: dict[str, Any]) -> dict[object, float]:
    k = options.get("k", K)
    jobs: dict[object, peers.Job] = {
        "DuckDB": peers.with_duckdb(stream, k),
        "Polars": peers.with_polars(stream, k),
        "floor": peers.floor(stream),
    }
    jobs |= {kind: partial(ours, stream, kind == "universal", **options) for kind in KINDS}
    return {name: stream.ns(seconds) for name, seconds in race(jobs, 3 if k > K else 7).items()}


def queries(zipf: Stream) -> None:
    rows = []
    for k in SIZES[2:]:
        sketches = [streams.empty(universal, k=k, seed=1) for universal in (False, True)]
        for sketch in sketches:
            sketch.update_many(*zipf)
        jobs = {n: lambda s=sketch: streams.finish(s).keys for n, sketch in enumerate(sketches)}
        jobs[2] = lambda s=sketches[0]: streams.finish(s).levels
        # Seven turns at a small k would all fall within one slow spell.
        best = race(jobs, max(7, 3 * 10**6 // k))
        rows.append([f"{k:,}", *(seconds / k * 1e6 for seconds in best.values())])
    header = ["k", "`Sampler`, keys", "universal, keys", "`Sampler`, exact levels"]
    table("A query, in µs for each sampled key", header, rows)


def main() -> None:
    zipf = streams.zipf()

    def row(case: str, stream: Stream, options: dict[str, Any]) -> list[object]:
        ns = measure(stream, options)
        peer = min(ns["DuckDB"], ns["Polars"])
        return [case, *ns.values(), *(times(peer / ns[kind]) for kind in KINDS)]

    header = ["case", *(f"{name}, ns" for name in ["DuckDB", "Polars", "plain read", *KINDS])]
    header += [f"{kind}, times as fast" for kind in KINDS]
    table("Against the faster GROUP BY", header, (row(*case) for case in cases(zipf)))
    queries(zipf)
