"""The second pass, against the first."""

from functools import partial

import levysketch as ls
from benches import streams
from benches.harness import race, table, times
from benches.streams import ours


def main() -> None:
    zipf = streams.zipf()
    sketch = streams.empty(False, seed=1)
    sketch.update_many(*zipf)
    sample = streams.finish(sketch)
    passes = race({1: partial(ours, zipf), 2: lambda: sample.recount().update_many(*zipf)})

    groups, k = streams.groups(100), 100
    grouped = ls.GroupedSampler(streams.empty(False, k=k, seed=1))
    grouped.update_many(*zipf, by=groups)
    samples = grouped.sample()
    grouped_passes = race(
        {
            1: partial(streams.ours_by_group, zipf, groups, k),
            2: lambda: samples.recount().update_many(*zipf, by=groups),
        }
    )
    rows = [
        [title, zipf.ns(seconds[1]), zipf.ns(seconds[2]), times(seconds[2] / seconds[1])]
        for title, seconds in [("no groups", passes), ("100 groups, k = 100", grouped_passes)]
    ]
    table("The second pass", ["", "first pass, ns", "second pass, ns", "ratio"], rows)
