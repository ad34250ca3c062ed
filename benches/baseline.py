"""This build against another: `python -m benches.baseline FOLDER [ROW ...]`.

FOLDER holds the other build, as `pip install --no-deps --target FOLDER CHECKOUT` leaves it. A ROW
may be a shell pattern such as `groups-*`. All the rows take about two minutes.

Each build runs in a process of its own, and the two alternate. A figure is the median, over pairs
of adjacent runs, of this build's time over the other's, so a slow spell of the machine cancels out.
"""

import argparse
import multiprocessing
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch

from benches.harness import table

LEAST_PAIRS = 3

# These functions run in a build's process. They import `workloads`, and with it levysketch, only
# after `prefer` has put that build first on the path.


def prefer(folders: list[str]) -> None:
    sys.path[:0] = folders


def row_names() -> dict[str, tuple[bool, ...]]:
    """Each row's name, and the values of `universal` that it has."""
    from benches import workloads

    return {name: row.kinds for name, row in workloads.ROWS.items()}


def sampled_keys(name: str, universal: bool) -> object:
    from benches import workloads

    return workloads.job(name)(universal)


def seconds(name: str, universal: bool) -> float:
    from benches import workloads

    job = workloads.job(name)
    start = time.perf_counter()
    job(universal)
    return time.perf_counter() - start


def compare(builds: list[ProcessPoolExecutor], name: str, universal: bool, budget: float) -> str:
    """This build's median time, and its ratio to the other's."""
    # This run also makes the input and fills G's tables.
    ours, theirs = [build.submit(sampled_keys, name, universal) for build in builds]
    assert ours.result() == theirs.result(), f"the two builds give different keys on {name}"

    our_times: list[float] = []
    ratios: list[float] = []
    deadline = time.perf_counter() + budget
    while len(ratios) < LEAST_PAIRS or time.perf_counter() < deadline:
        order = builds[::-1] if len(ratios) % 2 else builds
        taken = {build: build.submit(seconds, name, universal).result() for build in order}
        our_times.append(taken[builds[0]])
        ratios.append(taken[builds[0]] / taken[builds[1]])
    return f"{statistics.median(ratios):.2f} ({1e3 * statistics.median(our_times):.0f} ms)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("rows", nargs="*", default=["*"])
    parser.add_argument("--seconds", type=float, default=1.5, help="the time for each figure")
    arguments = parser.parse_args()

    context = multiprocessing.get_context("spawn")
    builds = [ProcessPoolExecutor(1, context, prefer, (path,)) for path in ([], [arguments.folder])]
    kinds = builds[0].submit(row_names).result()
    for pattern in arguments.rows:
        if not any(fnmatch(name, pattern) for name in kinds):
            parser.error(f"no row matches {pattern}: choose from {', '.join(kinds)}")
    names = [name for name in kinds if any(fnmatch(name, pattern) for pattern in arguments.rows)]

    def row(name: str) -> list[str]:
        figures = [
            compare(builds, name, universal, arguments.seconds) if universal in kinds[name] else ""
            for universal in (False, True)
        ]
        return [name, *figures]

    table("Time over the other build's", ["row", "plain", "universal"], map(row, names))


if __name__ == "__main__":
    main()
