"""The command line on clean CSV: its time against pyarrow's own streaming read, and its memory.

Each run is a new process, so both sides pay for starting Python and importing pyarrow.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

TIME_TARGET = 1.3

# A child's peak memory starts at its parent's, so even the data is written by a child.
_WRITE = """
import sys, numpy as np, pyarrow as pa, pyarrow.compute as pc, pyarrow.csv as csv
path, size, quoting = sys.argv[1], float(sys.argv[2]), sys.argv[3]
rng, rows = np.random.default_rng(0), 100_000
with open(path, "wb") as file:
    file.write(b"time,user,status,bytes\\n")
    while file.tell() < size:
        ids = pa.array(rng.zipf(1.2, rows) % 10**9).cast(pa.string())
        table = pa.table({
            "time": rng.integers(1_700_000_000, 1_800_000_000, rows),
            "user": pc.binary_join_element_wise("user", ids, "-"),
            "status": rng.choice([200, 304, 404], rows),
            "bytes": rng.lognormal(6, 2, rows).round(2),
        })
        csv.write_csv(table, file, csv.WriteOptions(include_header=False, quoting_style=quoting))
"""
_PYARROW = """
import sys, pyarrow as pa, pyarrow.csv as csv
types = {"user": pa.string(), "bytes": pa.float64()}
options = csv.ConvertOptions(include_columns=list(types), column_types=types)
for batch in csv.open_csv(sys.argv[1], convert_options=options):
    pass
"""
_COMMAND = "-m levysketch sample --key user --weight bytes -g log -k 1024 --seed 1"


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_mb: float


def _run(*args: str) -> Run:
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *args], stdout=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, args)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e6)


def _measure(megabytes: int, quoting: str, repeats: int) -> tuple[Run, Run]:
    """Our fastest run and pyarrow's, taken by turns on one file."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "clean.csv"))
        _run("-c", _WRITE, path, str(megabytes * 1e6), quoting)
        pairs = [
            (_run(*_COMMAND.split(), "--quiet", path), _run("-c", _PYARROW, path))
            for _ in range(repeats)
        ]
    return min(ours for ours, _ in pairs), min(theirs for _, theirs in pairs)


def main(sizes: Sequence[int] = (100, 1000), repeats: int = 3) -> None:
    """Prints the table, for files of these sizes in MB."""
    print(f"levysketch sample on clean CSV; target: at most {TIME_TARGET} times pyarrow's time\n")
    print("| file | levysketch | pyarrow | time ratio | CPU ratio | peak memory | pyarrow's |")
    print("|---|---|---|---|---|---|---|")
    peaks = {}
    for size, quoting in [*((size, "none") for size in sizes), (max(sizes), "needed")]:
        ours, theirs = _measure(size, quoting, repeats)
        if quoting == "none":
            peaks[size] = ours.peak_mb
        print(
            f"| {size} MB{'' if quoting == 'none' else ', keys in quotes'} "
            f"| {ours.seconds:.2f} s | {theirs.seconds:.2f} s "
            f"| {ours.seconds / theirs.seconds:.2f} | {ours.cpu_seconds / theirs.cpu_seconds:.2f} "
            f"| {ours.peak_mb:.0f} MB | {theirs.peak_mb:.0f} MB |",
            flush=True,
        )
    small, large = min(sizes), max(sizes)
    print(f"\npeak memory at {large} MB over that at {small} MB: {peaks[large] / peaks[small]:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="+", default=[100, 1000], metavar="MB")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    main(arguments.sizes, arguments.repeats)
