"""One update at a time, from a Python loop."""

from collections.abc import Callable
from functools import partial

import datasketches

from benches import streams
from benches.harness import race, table, times
from benches.streams import K


def main() -> None:
    part = streams.zipf(2_000_000)
    updates = list(zip(part.keys.tolist(), part.weights.tolist(), strict=True))

    def loop(make: Callable[[], Callable[[int, float], None]]) -> None:
        update = make()
        for key, weight in updates:
            update(key, weight)

    def theta() -> None:
        update = datasketches.update_theta_sketch(10).update
        for key, _ in updates:
            update(key)

    best = race(
        {
            "Sampler": partial(loop, lambda: streams.empty(False).update),
            "UniversalSampler": partial(loop, lambda: streams.empty(True).update),
            "VarOpt (samples updates, not keys)": partial(
                loop, lambda: datasketches.var_opt_sketch(K).update
            ),
            "Theta (counts distinct keys)": theta,
        }
    )
    varopt = best["VarOpt (samples updates, not keys)"]
    rows = [[name, part.ns(seconds), times(varopt / seconds)] for name, seconds in best.items()]
    table("update() in a Python loop", ["sketch", "ns a call", "faster than VarOpt"], rows)
