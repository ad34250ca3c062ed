"""Timing and printing."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import TypeVar

Name = TypeVar("Name")


def require_release_build() -> None:
    """Exits if the extension has debug assertions, as the one that `make test` leaves does."""
    # Imported here, so that a process can still put another build first on its path.
    from levysketch import _core

    # Earlier releases lack the constant.
    if getattr(_core, "DEBUG_ASSERTIONS", False):
        raise SystemExit("this build has debug assertions, which slow it: run `make build` first")


def race(jobs: Mapping[Name, Callable[[], object]], rounds: int = 7) -> dict[Name, float]:
    """Each job's least time in seconds. They take turns, so a slow spell falls on them all."""
    require_release_build()
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            start = time.perf_counter()
            job()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(cell, row)) + " |", flush=True)


def cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def times(ratio: float) -> str:
    return f"{cell(ratio)}×"
