"""What the choice of G costs: with its table warm, and at its first use."""

from collections.abc import Callable
from functools import partial

import levysketch as ls
from benches import streams
from benches.harness import race, table, times
from benches.streams import K, Stream, ours
from levysketch import _core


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
    for section in (weight_functions, first_use):
        section(zipf)
