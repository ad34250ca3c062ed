"""Random sums and compositions of basic functions, each from building it to a finished sample."""

import random
import statistics
import time
from typing import NamedTuple

import levysketch as ls
from benches import streams
from benches.harness import table

EXPRESSIONS = 150
UPDATES = 50_000
K = 100
SUMS = ["{} + {}", "{} + {} + {}", "{} + {} + {}"]
COMPOSITIONS = [
    "({}).of({})",
    "({}).of({}) + {}",
    "({}).of({} + {})",
    "({} + {}).of({})",
    "({}).of(({}).of({}))",
]
# Parts on very different scales, which are the hardest kind.
EXAMPLES = [
    "Log(scale=100) + SoftCap(cap=10**6)",
    "0.1 * SoftCap(cap=30) + 10 * SoftCap(cap=1000) + 2 * Log(scale=10**6)",
    "Power(0.9).of(SoftCap(cap=30)) + Log()",
]


class Outcome(NamedTuple):
    seconds: float
    expression: str
    refused: bool


def basic(rng: random.Random) -> str:
    """A multiple of a basic function. Round scales make steps coincide, and odd ones do not."""
    round_scale = rng.choice([1, 2, 5, 10, 30, 100, 1000, 10**4, 10**5, 10**6])
    scale = rng.choice([round_scale, round(10 ** rng.uniform(0, 6))])
    power = rng.choice([0.1, 0.25, 0.75, 0.9])
    functions = [f"SoftCap(cap={scale})", f"Log(scale={scale})", f"Power({power})", "Sqrt()"]
    [function] = rng.choices([*functions, "Linear()", "Distinct()"], [4, 3, 1, 1, 0.5, 0.5])
    multiple = rng.choice([1, 1, 1, 0.01, 0.1, 0.5, 2, 10, 100])
    return function if multiple == 1 else f"{multiple} * {function}"


def run(expression: str, stream: streams.Stream) -> Outcome:
    """An error after the function has been accepted is a fault, and is not caught."""
    start = time.perf_counter()
    try:
        g = eval(expression, vars(ls))
    except ValueError:
        return Outcome(time.perf_counter() - start, expression, refused=True)
    sampler = ls.Sampler(g, K, seed=1)
    sampler.update_many(stream.keys, stream.weights)
    assert len(sampler.sample().levels) == K
    return Outcome(time.perf_counter() - start, expression, refused=False)


def summary(name: str, outcomes: list[Outcome], limit: float) -> list[object]:
    seconds = [outcome.seconds for outcome in outcomes if not outcome.refused]
    over = sum(each > limit for each in seconds)
    refused = len(outcomes) - len(seconds)
    return [name, len(outcomes), refused, statistics.median(seconds), max(seconds), limit, over]


def main() -> None:
    rng, stream = random.Random(0), streams.zipf(UPDATES)

    def draw(shapes: list[str]) -> list[Outcome]:
        texts = (rng.choice(shapes).format(*map(basic, [rng] * 3)) for _ in range(EXPRESSIONS // 2))
        return [run(text, stream) for text in texts]

    examples = [run(text, stream) for text in EXAMPLES]
    sums, compositions = draw(SUMS), draw(COMPOSITIONS)
    table(
        f"From building G to a sample: {UPDATES:,} Zipf updates, k = {K}",
        ["", "expressions", "refused", "median, s", "slowest, s", "limit, s", "over the limit"],
        [summary("sums", sums, 2), summary("compositions", compositions, 5)],
    )
    notable = [*examples, max(sums), max(compositions)]
    notable += [outcome for outcome in sums + compositions if outcome.refused]
    table(
        "Three examples, the slowest of each kind, and those refused",
        ["G", "seconds", ""],
        [[f"`{o.expression}`", o.seconds, "refused" * o.refused] for o in dict.fromkeys(notable)],
    )
