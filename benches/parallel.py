"""Two threads against one on string keys, and merging many sketches."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import levysketch as ls
from benches import streams
from benches.harness import race, table, times
from benches.streams import Stream, ours


def producers(stream: Stream, universal: bool, count: int) -> None:
    """Threads that share one sketch, each feeding it batches of 250,000 rows."""
    sketch, size = streams.empty(universal), 250_000

    def produce(start: int) -> None:
        sketch.update_many(*stream.part(start, start + size), threads=1)

    with ThreadPoolExecutor(count) as pool:
        list(pool.map(produce, range(0, streams.N, size)))
    streams.finish(sketch)


def main() -> None:
    zipf = streams.zipf()
    text = streams.strings(zipf)
    threads, merges = [], []
    for universal in (False, True):
        name = f"`{streams.empty(universal).kind}`"
        split = race({n: partial(ours, text, universal, threads=n) for n in (1, 2)}, 9)
        shared = race({n: partial(producers, text, universal, n) for n in (1, 2)}, 9)
        threads.append([name, times(split[1] / split[2]), times(shared[1] / shared[2])])

        parts, size = streams.empty(universal, seed=1).spawn(1000), streams.N // 1000
        for number, part in enumerate(parts):
            part.update_many(*zipf.part(number * size, (number + 1) * size))
        best = race({"merge": partial(ls.merge, parts), "pass": partial(ours, zipf, universal)}, 3)
        merges.append([name, best["merge"] * 1e3, times(best["merge"] / best["pass"])])
    table("Two threads against one, on strings", ["", "`threads=2`", "two producers"], threads)
    header = ["", "ms", "time over one pass's"]
    table("Merging 1,000 sketches of 20,000 updates each", header, merges)
