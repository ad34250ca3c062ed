"""Sampling with replacement, and the second pass."""

from functools import partial

from benches import peers, streams
from benches.harness import race, table, times
from benches.streams import ours


def main() -> None:
    zipf = streams.zipf()
    jobs: dict[object, peers.Job] = {"DuckDB": peers.with_duckdb(zipf)}
    for universal in (False, True):
        jobs |= {
            (universal, k): partial(ours, zipf, universal, k=k, replace=True) for k in (16, 1024)
        }
    best = race(jobs, 5)
    rows = []
    for universal in (False, True):
        small, large = best[universal, 16], best[universal, 1024]
        ratios = times(large / small), times(best["DuckDB"] / large)
        rows.append([f"`{streams.empty(universal).kind}`", zipf.ns(small), zipf.ns(large), *ratios])
    header = ["", "k = 16, ns", "k = 1024, ns", "time over k = 16", "faster than DuckDB"]
    table("With replacement, on Zipf(1.2)", header, rows)

    sample = ours(zipf)
    passes = race({1: partial(ours, zipf), 2: lambda: sample.recount().update_many(*zipf)})
    row = [zipf.ns(passes[1]), zipf.ns(passes[2]), times(passes[2] / passes[1])]
    table("The second pass", ["first pass, ns", "second pass, ns", "ratio"], [row])
