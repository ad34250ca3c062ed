"""How the time changes with the instruction set, the batch size, the stream, parts and groups."""

import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

import levysketch as ls
from benches import memory, peers, streams
from benches.harness import race, table, times
from benches.streams import Stream, ours, weighted
from levysketch import _core

Run = Callable[[bool], object]


def compare(title: str, stream: Stream, runs: Mapping[str, Run], rounds: int = 3) -> None:
    """Times each run for both sketches, beside DuckDB on the same stream."""
    jobs: dict[object, peers.Job] = {"DuckDB": peers.with_duckdb(stream)}
    for name, run in runs.items():
        jobs |= {(name, universal): partial(run, universal) for universal in (False, True)}
    best = race(jobs, rounds)

    def cells(name: str) -> list[object]:
        pair = [best[name, universal] for universal in (False, True)]
        return [*map(stream.ns, pair), *(times(best["DuckDB"] / seconds) for seconds in pair)]

    header = [
        "",
        "`Sampler`, ns",
        "universal, ns",
        "`Sampler` against DuckDB",
        "universal against DuckDB",
    ]
    table(title, header, [[name, *cells(name)] for name in runs])


def instruction_sets(zipf: Stream) -> None:
    def run(backend: str, threads: int, universal: bool) -> None:
        _core.tune(backend=backend)
        ours(zipf, universal, threads=threads)
        _core.tune()

    runs = {
        f"{backend}, threads={threads}": partial(run, backend, threads)
        for backend in _core.backends()
        for threads in (1, 2)
    }
    compare("Instruction sets and threads", zipf, runs)


def batch_sizes(zipf: Stream) -> None:
    runs = {
        f"{10**e:,} rows": partial(ours, zipf, batches=zipf.batches(10**e)) for e in range(3, 7)
    }
    compare("Batch size", zipf, runs)


def length(zipf: Stream) -> None:
    longer = streams.zipf(10 * streams.N)
    rows = []
    for universal in (False, True):
        best = race(
            {n: partial(ours, stream, universal) for n, stream in enumerate((zipf, longer))}, 3
        )
        sketches = [streams.empty(universal, seed=1) for _ in range(2)]
        for sketch, stream in zip(sketches, (zipf, longer), strict=True):
            sketch.update_many(*stream)
        rows.append([f"`{sketches[0].kind}`", times(best[1] / best[0]), *map(len, sketches)])
    table("Ten times the stream", ["", "time", "points at 2·10⁷", "points at 2·10⁸"], rows)


def awkward(zipf: Stream) -> None:
    hashes = ls.Sampler(ls.Distinct(), seed=1)
    hashes.update_many(zipf.keys)
    heavy = np.random.default_rng(2).random(streams.N) < 0.9
    cases: dict[str, Callable[[], Stream]] = {
        "Zipf(1.2), for comparison": lambda: zipf,
        "sorted": lambda: weighted(np.sort(zipf.keys)),
        "one key holds 90%": lambda: weighted(np.where(heavy, 1, zipf.keys)),
        "that key has the least hash": lambda: weighted(
            np.where(heavy, hashes.sample().keys[0], zipf.keys)
        ),
        "weights grow linearly": lambda: Stream(zipf.keys, np.arange(1.0, streams.N + 1)),
    }
    rows = []
    for name, make in cases.items():
        stream = make()
        best = race({u: partial(ours, stream, u) for u in (False, True)}, 3)
        peer = race({0: peers.with_duckdb(stream)}, 3)[0]
        rows.append([name, *map(stream.ns, best.values()), stream.ns(peer)])
    table("Awkward streams, ns an update", ["", "`Sampler`", "universal", "DuckDB"], rows)


def one_update_workers(count: int, grouped: bool) -> list[Any]:
    template = ls.UniversalSampler(5)
    workers = (ls.GroupedSampler(template) if grouped else template).spawn(count)
    for number, worker in enumerate(workers):
        worker.update(number, **({"by": number} if grouped else {}))
    return workers


def merging_workers(count: int) -> peers.Job:
    return partial(ls.merge, one_update_workers(count, grouped=False))


def merging_a_group_of_each_worker(count: int) -> peers.Job:
    workers = one_update_workers(count, grouped=True)
    return lambda: ls.merge(worker[number] for number, worker in enumerate(workers))


def taking_and_merging_every_group(count: int) -> peers.Job:
    merged = ls.merge(one_update_workers(count, grouped=True))
    return lambda: ls.merge(merged[group] for group in merged)


def bytes_of_a_running_total(hours: int) -> int:
    """An hourly job loads a grouped sketch, updates it, and merges that hour into a total."""
    total = ls.UniversalSampler(5)
    grouped = ls.GroupedSampler(total)
    for hour in range(hours):
        grouped = ls.from_bytes(grouped.to_bytes())
        grouped.update(hour, by=hour)
        total.merge(grouped[hour])
    return len(total.to_bytes())


def parts() -> None:
    jobs = {
        "`merge` of one-update workers": merging_workers,
        "`merge` of one group of each worker": merging_a_group_of_each_worker,
        "`g[x]` of every group of merged workers, merged": taking_and_merging_every_group,
    }
    rows: list[list[object]] = []
    for name, job in jobs.items():
        few, many = race({count: job(count) for count in (2000, 20_000)}, 3).values()
        rows.append([f"{name}, ms", 1e3 * few, 1e3 * many, times(many / few)])
    table("Ten times the parts", ["", "2,000", "20,000", "growth"], rows)
    few, many = map(bytes_of_a_running_total, (100, 1000))
    row = ["stored bytes of an hourly running total", few, many, times(many / few)]
    table("Ten times the hours", ["", "100", "1,000", "growth"], [row])


def rows_of_columns(count: int) -> peers.Job:
    columns = {f"c{number}": pd.Series(range(30)) for number in range(count)}
    return partial(ls.sample_rows, columns, 5, key="c0")


def merging_groups(count: int) -> peers.Job:
    first, second = ls.GroupedSampler(ls.Sampler(ls.Log(), 5)).spawn(2)
    for worker in (first, second):
        worker.update_many(np.arange(100 * count), by=np.arange(100 * count))
    return lambda: ls.merge([first, second]).sample()


def rows_of_chunks(count: int) -> peers.Job:
    """Grouped rows with an ordered dictionary. The groups and the categories grow in number too."""
    ids = np.arange(100 * count)
    rank = pa.DictionaryArray.from_arrays(ids // 10, np.arange(10 * count), ordered=True)
    chunks = pa.table({"key": ids, "group": ids % count, "rank": rank}).to_batches(100)
    return partial(ls.sample_rows, chunks, 5, key="key", by="group")


def tables() -> None:
    jobs = {
        "rows of this many columns": rows_of_columns,
        "merging and sampling this many hundred groups": merging_groups,
        "grouped rows from this many chunks": rows_of_chunks,
    }
    rows: list[list[object]] = []
    for name, job in jobs.items():
        few, many = race({count: job(count) for count in (500, 5000)}, 3).values()
        rows.append([f"{name}, ms", 1e3 * few, 1e3 * many, times(many / few)])
    table("Ten times the columns, groups or chunks", ["", "500", "5,000", "growth"], rows)


def unequal_k() -> None:
    count = 10**5
    grouped = ls.GroupedSampler(ls.Sampler(ls.Log(), 5))
    grouped.update_many(np.arange(10 * count), by=np.arange(10 * count) % count)

    def merge_workers(k: int) -> None:
        for group in range(100):
            worker = ls.GroupedSampler(ls.Sampler(ls.Log(), k, hash_seed=grouped.hash_seed))
            worker.update(-1, by=group)
            grouped.merge(worker)

    best = race({k: partial(merge_workers, k) for k in (5, 6)}, 3)
    rows = [[f"k = {k}", 1e3 * seconds / 100] for k, seconds in best.items()]
    table("Merging a worker of one update into 10⁵ groups with k = 5", ["worker", "ms"], rows)


def grouped_batch(case: str) -> list[object]:
    """The time and peak memory of one grouped batch. It must have a process of its own."""
    if case.startswith("over"):
        groups = np.arange(_core.MAX_GROUPS * 11 // 10)
    else:
        groups = np.concatenate([np.arange(1, 300_001), np.zeros(streams.N, int)])
    if case == "interleaved":
        np.random.default_rng(0).shuffle(groups)
    keys = np.arange(len(groups))
    grouped = ls.GroupedSampler(ls.Sampler(ls.Log(), 5))
    memory.reset_peak()
    before, start = memory.status("VmRSS"), time.perf_counter()
    with suppress(ValueError):
        grouped.update_many(keys, by=groups)
    seconds = time.perf_counter() - start
    return [case, len(grouped), seconds, (memory.status("VmHWM") - before) / 1e6]


def many_groups() -> None:
    if sys.platform != "linux":
        return
    cases = ["300,000 groups of one row, then a heavy one", "interleaved", "over the limit"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        header = ["", "groups kept", "seconds", "peak MB beyond the input"]
        table("The order and number of groups", header, pool.map(grouped_batch, cases))


def main() -> None:
    zipf = streams.zipf()
    for section in (instruction_sets, batch_sizes, length, awkward):
        section(zipf)
    parts()
    tables()
    unequal_k()
    many_groups()
