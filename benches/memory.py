"""Peak memory beyond the input, each in a process of its own. It reads Linux's accounting."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benches import peers, streams
from benches.harness import table

NAMES = ["DuckDB", "Polars", "Sampler", "UniversalSampler"]


def status(field: str) -> int:
    """A figure of this process, in bytes."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def peak(name: str, keys: int, updates: int) -> int:
    def job_for(stream: streams.Stream) -> peers.Job:
        if name == "DuckDB":
            return peers.with_duckdb(stream, load=False)
        if name == "Polars":
            return peers.with_polars(stream)
        return partial(streams.ours, stream, name == "UniversalSampler")

    # A tiny run first, so that loading the library's code is not counted.
    job_for(streams.uniform(10, 10))()
    job = job_for(streams.uniform(keys, updates))
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = status("VmRSS")
    job()
    return status("VmHWM") - before


def measure(name: str, keys: int, updates: int) -> float:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(peak, name, keys, updates).result() / 1e6


def main() -> None:
    if sys.platform != "linux":
        print("\nPeak memory is measured on Linux only.")
        return
    large = {name: measure(name, 10**7, streams.N) for name in NAMES}
    small = {name: measure(name, 10**6, streams.N // 10) for name in NAMES}
    table(
        "Peak memory beyond the input, MB",
        ["", "10⁶ keys, 2·10⁶ updates", "10⁷ keys, 2·10⁷ updates", "share of DuckDB's"],
        [[n, small[n], large[n], f"1/{large['DuckDB'] / max(large[n], 0.004):.3g}"] for n in NAMES],
    )
