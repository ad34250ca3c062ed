"""This build against another, in turns: `python -m benches.baseline FOLDER`.

FOLDER holds the other build, as `pip install --no-deps --target FOLDER CHECKOUT` leaves it.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

from benches.harness import race, table, times

CASES = ["Zipf(1.2)", "10⁷ uniform keys", "1,000 keys", "strings of 12 bytes"]


@cache
def stream_of(case: str) -> object:
    from benches import streams

    zipf, uniform = streams.zipf, streams.uniform
    makers = [
        zipf,
        partial(uniform, 10**7),
        partial(uniform, 1000),
        lambda: streams.strings(zipf()),
    ]
    return makers[CASES.index(case)]()


def run(case: str, universal: bool) -> object:
    # Imported here, after the process has put its own build first on the path.
    from benches import streams

    return streams.ours(stream_of(case), universal)


def prefer(folders: list[str]) -> None:
    sys.path[:0] = folders


def main() -> None:
    context = multiprocessing.get_context("spawn")
    pools = [ProcessPoolExecutor(1, context, prefer, (path,)) for path in ([], [sys.argv[1]])]

    def ask(pool: ProcessPoolExecutor, case: str, universal: bool) -> object:
        return pool.submit(run, case, universal).result()

    rows = []
    for case in CASES:
        row = [case]
        for universal in (False, True):
            jobs = {n: partial(ask, pool, case, universal) for n, pool in enumerate(pools)}
            assert jobs[0]() == jobs[1](), "the two builds give different keys"
            best = race(jobs, 15)
            row.append(times(best[1] / best[0]))
        rows.append(row)
    table("Faster than the other build", ["", "`Sampler`", "`UniversalSampler`"], rows)


if __name__ == "__main__":
    main()
