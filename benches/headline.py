"""From an empty sketch to the sampled keys, against the faster GROUP BY at the same k.

With CHART=docs/img/headline.png in the environment, it also draws the README's chart.
"""

import os
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benches import chart, peers, streams
from benches.harness import race, table, times
from benches.streams import K, Stream, ours
from levysketch import _core

SIZES = [10, 100, K, 10**4, 10**5, 10**6]
# The processor's best instruction set, and the one that most laptops have.
BACKENDS = [name for name in _core.backends() if name in (_core.backends()[0], "avx2")]


def cases(zipf: Stream) -> Iterator[tuple[str, Stream, dict[str, Any]]]:
    for k in SIZES:
        yield f"k = {k:,}", zipf, {"k": k}
    many = streams.uniform(10**7)
    yield "10⁷ uniform keys", many, {}
    yield "10⁷ uniform keys, k = 10⁶", many, {"k": 10**6}
    yield "batches of 100 rows", zipf, {"batches": zipf.batches(100)}
    yield "1,000 keys", streams.uniform(1000), {}
    yield "strings of 12 bytes", streams.strings(zipf), {}
    yield "with replacement", zipf, {"replace": True}
    yield "weights growing from 1 to 10³⁰", Stream(zipf.keys, np.geomspace(1, 1e30, streams.N)), {}


def measure(stream: Stream, options: dict[str, Any]) -> dict[object, float]:
    def run(backend: str, universal: bool) -> None:
        _core.tune(backend=backend)
        ours(stream, universal, **options)
        _core.tune()

    k = options.get("k", K)
    jobs: dict[object, peers.Job] = {
        "DuckDB": peers.with_duckdb(stream, k),
        "Polars": peers.with_polars(stream, k),
        "floor": peers.floor(stream),
    }
    jobs |= {(name, u): partial(run, name, u) for name in BACKENDS for u in (False, True)}
    return {name: stream.ns(seconds) for name, seconds in race(jobs, 3 if k > 10**5 else 7).items()}


def ratios(ns: dict[object, float], backend: str) -> list[float]:
    return [min(ns["DuckDB"], ns["Polars"]) / ns[backend, u] for u in (False, True)]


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
    results = {case: measure(stream, options) for case, stream, options in cases(zipf)}
    if path := os.environ.get("CHART"):
        chart.draw({k: ratios(results[f"k = {k:,}"], BACKENDS[0]) for k in SIZES}, path)
    header = ["case", "DuckDB, ns", "Polars, ns", "floor, ns", "ours, ns"]
    rows = [
        [
            case,
            *(ns[peer] for peer in ("DuckDB", "Polars", "floor")),
            " / ".join(f"{ns[BACKENDS[0], u]:.3g}" for u in (False, True)),
            *(" / ".join(map(times, ratios(ns, backend))) for backend in BACKENDS),
        ]
        for case, ns in results.items()
    ]
    title = "Against the faster GROUP BY: `Sampler` / `UniversalSampler`"
    table(title, header + [f"faster, {backend}" for backend in BACKENDS], rows)
    queries(zipf)
