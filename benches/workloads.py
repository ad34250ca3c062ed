"""The rows of `benches.baseline`. A comment on each fast path names the rows that it serves.

Unless its name says otherwise, a row feeds int64 keys from Zipf(1.2) in one batch, with k = 1024.
"""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

import levysketch as ls
from benches import streams
from benches.streams import LOG, K, Stream

N = 10_000_000

Job = Callable[[bool], object]
"""Takes `universal`, and goes from an empty sketch to the sampled keys."""


class Row(NamedTuple):
    prepare: Callable[[], Job]
    kinds: tuple[bool, ...] = (False, True)
    """The values of `universal` that the job takes."""


@cache
def zipf() -> Stream:
    return streams.zipf(N)


def uniform(keys: int, n: int = N) -> Stream:
    return streams.uniform(keys, n)


def whole(stream: Stream, **options: Any) -> Job:
    return partial(streams.ours, stream, **options)


def in_batches(size: int, n: int, **options: Any) -> Job:
    stream = zipf().part(0, n)
    return whole(stream, batches=stream.batches(size), **options)


def single_updates() -> Job:
    keys, weights = (column.tolist() for column in zipf().part(0, 200_000))

    def run(universal: bool) -> object:
        sketch = streams.empty(universal, seed=1)
        for key, weight in zip(keys, weights, strict=True):
            sketch.update(key, weight)
        return streams.finish(sketch).keys

    return run


def kept_rows() -> Job:
    events = pa.table({"key": zipf().keys, "weight": zipf().weights, "id": np.arange(N)})

    def run(universal: bool) -> object:
        sketch = streams.empty(universal, rows=True, seed=1)
        sketch.update_table(events, key="key", weight="weight")
        return streams.finish(sketch).rows

    return run


def grouped(stream: Stream, count: int, k: int, **options: Any) -> Job:
    groups = streams.groups(count, len(stream.weights))
    return partial(streams.ours_by_group, stream, groups, k, **options)


def with_missing() -> Job:
    weights = np.where(np.arange(N) % 1000 == 0, np.nan, zipf().weights)

    def run(universal: bool) -> object:
        sketch = streams.empty(universal, seed=1)
        sketch.update_many(zipf().keys, weights, missing="skip")
        return streams.finish(sketch).keys

    return run


def circuit() -> Job:
    vertices = np.arange(100_000)
    edges = np.column_stack([vertices, np.roll(vertices, 1)])
    empty = ls.EdgeSampler(edges, lambda a, b: LOG(ls.Sqrt()(a) + ls.Sqrt()(b)), K, seed=1)
    stream = uniform(len(vertices), 500_000)

    def run(_: bool) -> object:
        sketch = empty.copy()
        sketch.update_many(*stream)
        return sketch.sample().keys

    return run


def decay() -> Job:
    times = np.linspace(0, 100, N)

    def run(_: bool) -> object:
        sketch = ls.UniversalSampler(K, half_life=1, seed=1)
        sketch.update_many(*zipf(), times=times)
        return sketch.sample(LOG).keys

    return run


def recount() -> Job:
    sketch = streams.empty(False, seed=1)
    sketch.update_many(*zipf())
    sample = streams.finish(sketch)

    def run(_: bool) -> object:
        second_pass = sample.recount()
        second_pass.update_many(*zipf())
        return sample.keys, round(second_pass.estimate().value)

    return run


def query() -> Job:
    sketch = streams.empty(True, k=10**4, seed=1)
    sketch.update_many(*zipf())
    return lambda _: streams.finish(sketch).keys


ROWS = {
    "zipf": Row(lambda: whole(zipf())),
    "many-keys": Row(lambda: whole(uniform(10**7))),
    "few-keys": Row(lambda: whole(uniform(1000))),
    "growing": Row(lambda: whole(Stream(zipf().keys, np.geomspace(1, 1e30, N)))),
    "missing": Row(with_missing),
    "strings": Row(lambda: whole(streams.strings(zipf().part(0, N // 2)))),
    "strings-mixed": Row(lambda: whole(streams.mixed_strings(zipf().part(0, N // 2)))),
    "strings-k-1e5": Row(lambda: whole(streams.strings(zipf().part(0, N // 2)), k=10**5)),
    "rows": Row(kept_rows),
    "k-1e4": Row(lambda: whole(zipf(), k=10**4)),
    "k-1e5": Row(lambda: whole(zipf(), k=10**5)),
    "k-1e6": Row(lambda: whole(uniform(10**7, N // 2), k=10**6), kinds=(False,)),
    "batches-1e4": Row(lambda: in_batches(10**4, N // 2)),
    "batches-100": Row(lambda: in_batches(100, N // 10)),
    "single": Row(single_updates),
    "replace": Row(lambda: whole(zipf(), replace=True)),
    "replace-few-keys": Row(lambda: whole(uniform(100, N // 4), replace=True)),
    "groups-100": Row(lambda: grouped(zipf().part(0, N // 2), 100, k=100)),
    "groups-1e4": Row(lambda: grouped(zipf().part(0, N // 2), 10**4, k=10)),
    "groups-1e5": Row(lambda: grouped(zipf().part(0, N // 4), 10**5, k=3)),
    "groups-1e6": Row(lambda: grouped(zipf().part(0, N // 4), 10**6, k=3), kinds=(False,)),
    "groups-few-keys": Row(lambda: grouped(uniform(50, N // 4), 1000, k=100)),
    "groups-replace": Row(
        lambda: grouped(zipf().part(0, N // 20), 100, k=10, replace=True), kinds=(False,)
    ),
    "circuit": Row(circuit, kinds=(False,)),
    "decay": Row(decay, kinds=(True,)),
    "recount": Row(recount, kinds=(False,)),
    "query": Row(query, kinds=(True,)),
}


@lru_cache(maxsize=1)
def job(name: str) -> Job:
    return ROWS[name].prepare()
