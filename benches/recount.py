"""The second pass, against the first."""

from functools import partial

from benches import streams
from benches.harness import race, table, times
from benches.streams import ours


def main() -> None:
    zipf = streams.zipf()
    sketch = streams.empty(False, seed=1)
    sketch.update_many(*zipf)
    sample = streams.finish(sketch)
    passes = race({1: partial(ours, zipf), 2: lambda: sample.recount().update_many(*zipf)})
    row = [zipf.ns(passes[1]), zipf.ns(passes[2]), times(passes[2] / passes[1])]
    table("The second pass", ["first pass, ns", "second pass, ns", "ratio"], [row])
