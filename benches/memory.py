"""Peak memory beyond the input, each in a process of its own. It reads Linux's accounting."""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

import levysketch as ls
from benches import peers, streams
from benches.harness import table
from benches.streams import K, N

NAMES = ["DuckDB", "Sampler", "UniversalSampler"]


class Case(NamedTuple):
    # How many uniform keys, or 0 for Zipf(1.2).
    keys: int = 0
    k: int = K
    groups: int = 0
    rows: bool = False
    # How many times the stream is fed, each time with new keys. DuckDB takes part only for 1.
    repeats: int = 1


CASES = {
    "10⁷ uniform keys": Case(keys=10**7),
    "k = 10⁶": Case(k=10**6),
    "10⁷ uniform keys, k = 10⁶": Case(keys=10**7, k=10**6),
    "10⁶ groups, k = 3": Case(k=3, groups=10**6),
    "rows and 100 groups, k = 100": Case(k=100, groups=100, rows=True),
    "the same, ten times the stream": Case(k=100, groups=100, rows=True, repeats=10),
}


def status(field: str) -> int:
    """A figure of this process, in bytes."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def reset_peak() -> None:
    Path("/proc/self/clear_refs").write_text("5")


def job_for(name: str, case: Case, n: int) -> peers.Job:
    stream = streams.uniform(case.keys, n) if case.keys else streams.zipf(n)
    groups, universal = streams.groups(case.groups or 1, n), name == "UniversalSampler"
    if name == "DuckDB" and case.groups:
        return peers.groups_with_duckdb(stream, groups, case.k, load=False)
    if name == "DuckDB":
        return peers.with_duckdb(stream, case.k, load=False)
    if not case.groups:
        return partial(streams.ours, stream, universal, k=case.k)
    if not case.rows:
        return partial(streams.ours_by_group, stream, groups, case.k, universal)

    def with_rows() -> None:
        grouped = ls.GroupedSampler(streams.empty(universal, k=case.k, rows=True, seed=1))
        for _ in range(case.repeats):
            grouped.update_many(*stream, by=groups, rows=pa.table({"weight": stream.weights}))
            stream.keys[:] += 1 << 40

    return with_rows


def peak_of(job_of_size: Callable[[int], peers.Job], size: int) -> int:
    """How far the job of this size raises the process's memory, in bytes."""
    # A tiny run first, so that loading the libraries' code is not counted.
    job_of_size(10)()
    job = job_of_size(size)
    reset_peak()
    before = status("VmRSS")
    job()
    return status("VmHWM") - before


def measure(name: str, case: Case) -> float | str:
    if name == "DuckDB" and case.rows:
        return ""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(peak_of, partial(job_for, name, case), N).result() / 1e6


def main() -> None:
    if sys.platform != "linux":
        print("\nPeak memory is measured on Linux only.")
        return
    rows = ([title, *(measure(name, case) for name in NAMES)] for title, case in CASES.items())
    table("Peak memory beyond the input, MB", ["", *NAMES], rows)
