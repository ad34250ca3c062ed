"""From an empty sketch to the finished sample, against the exact answer and the floor.

With CHART=docs/img/headline.png in the environment, it also draws the README's chart.
"""

import os
from collections.abc import Callable
from functools import partial

import datasketches

import levysketch as ls
from benches import chart, peers, streams
from benches.harness import race, table, times
from benches.streams import K, Stream, ours
from levysketch import _core


def against_group_by(stream: Stream) -> dict[str, float]:
    jobs = {
        "DuckDB": peers.with_duckdb(stream),
        "Polars": peers.with_polars(stream),
        "floor": peers.floor(stream),
        "Sampler": partial(ours, stream),
        "UniversalSampler": partial(ours, stream, True),
        "Sampler, one thread": partial(ours, stream, threads=1),
    }
    return {name: stream.ns(seconds) for name, seconds in race(jobs, 5).items()}


def group_by(zipf: Stream) -> None:
    cases: dict[str, Callable[[], Stream]] = {
        "Zipf(1.2)": lambda: zipf,
        "10⁷ uniform keys": lambda: streams.uniform(10**7),
        "1,000 keys": lambda: streams.uniform(1000),
        "Zipf, 12-byte strings": lambda: streams.strings(zipf),
    }
    results = {case: against_group_by(make()) for case, make in cases.items()}
    if path := os.environ.get("CHART"):
        chart.draw(results, path)
    names = list(results["Zipf(1.2)"])
    rows = [[case, *ns.values()] for case, ns in results.items()]
    table("Nanoseconds an update", ["stream", *names], rows)
    table(
        "Ratios",
        ["stream", "sketch", "faster than DuckDB", "faster than Polars", "time over the floor's"],
        [
            [
                case,
                name,
                *(times(ns[peer] / ns[name]) for peer in names[:2]),
                times(ns[name] / ns["floor"]),
            ]
            for case, ns in results.items()
            for name in names[3:]
        ],
    )


def python_loop(zipf: Stream) -> None:
    part = zipf.part(0, 2_000_000)
    updates = list(zip(part.keys.tolist(), part.weights.tolist(), strict=True))

    def loop(make: Callable[[], Callable[[int, float], None]]) -> None:
        update = make()
        for key, weight in updates:
            update(key, weight)

    def theta() -> None:
        update = datasketches.update_theta_sketch(10).update
        for key, _ in updates:
            update(key)

    best = race(
        {
            "Sampler": partial(loop, lambda: streams.empty(False).update),
            "UniversalSampler": partial(loop, lambda: streams.empty(True).update),
            "VarOpt (samples updates, not keys)": partial(
                loop, lambda: datasketches.var_opt_sketch(K).update
            ),
            "Theta (counts distinct keys)": theta,
        }
    )
    varopt = best["VarOpt (samples updates, not keys)"]
    rows = [[name, part.ns(seconds), times(varopt / seconds)] for name, seconds in best.items()]
    table("update() in a Python loop", ["sketch", "ns a call", "faster than VarOpt"], rows)


def weight_functions(zipf: Stream) -> None:
    log = ls.Log()
    functions = [log, ls.Power(0.75), ls.SoftCap(cap=5), log + ls.Sqrt(), log + ls.SoftCap(tau=1)]
    sketch = ls.UniversalSampler(K, seed=1)
    sketch.update_many(*zipf)

    def without_tables(g: ls.WeightFunction) -> None:
        _core.tune(tables=False)
        sketch.sample(g)
        _core.tune()

    whole = race({g: partial(ours, zipf, False, g) for g in functions})
    queries = race({g: partial(sketch.sample, g) for g in functions})
    slow = race({g: partial(without_tables, g) for g in functions})
    ingestion = race({0: lambda: ls.UniversalSampler(K, seed=1).update_many(*zipf)})[0]
    table(
        "Weight functions on Zipf(1.2), tables warm",
        [
            "G",
            "`Sampler` time over Log's",
            "universal query, ms",
            "faster than without tables",
            "share of ingestion",
        ],
        [
            [
                f"`{g}`",
                times(whole[g] / whole[log]),
                queries[g] * 1e3,
                times(slow[g] / queries[g]),
                f"1/{ingestion / queries[g]:.0f}",
            ]
            for g in functions
        ],
    )


def first_use(zipf: Stream) -> None:
    part = zipf.part(0, 100_000)
    makers: dict[str, Callable[[], ls.WeightFunction]] = {
        "Log(scale=1.5)": lambda: ls.Log(1.5),
        "Power(0.7)": lambda: ls.Power(0.7),
        "SoftCap(cap=6)": lambda: ls.SoftCap(cap=6),
        "Log(scale=2) + Sqrt()": lambda: ls.Log(2) + ls.Sqrt(),
        "Levy(density=lambda r: 2**-r / r)": lambda: ls.Levy(density=lambda r: 2**-r / r),
    }
    rows = []
    for name, make in makers.items():
        built, g = race({0: make}, 1)[0], make()
        first = race({0: partial(ours, part, False, g)}, 1)[0]
        later = race({0: partial(ours, part, False, g)}, 3)[0]
        empty = race({0: partial(ls.Sampler, g, K)}, 1000)[0]
        rows.append([f"`{name}`", built * 1e3, first * 1e3, later * 1e3, empty * 1e6])
    header = ["G", "building it, ms", "first sample, ms", "later, ms", "an empty sketch, µs"]
    table("First use of a G, with k = 1024 and 10⁵ updates", header, rows)


def main() -> None:
    zipf = streams.zipf()
    for section in (group_by, python_loop, weight_functions, first_use):
        section(zipf)
