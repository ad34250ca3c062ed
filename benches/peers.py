"""What users compute today: a GROUP BY and then an exponential-key top-k, on all cores.

Each peer gets the data in its own best form beforehand, outside the timing.
"""

from collections.abc import Callable

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa

from benches.streams import K, Stream

Job = Callable[[], object]


def with_duckdb(stream: Stream, load: bool = True) -> Job:
    """With `load`, it reads a table of its own, and otherwise the input in place."""
    connection = duckdb.connect()
    connection.execute("set enable_progress_bar = false")
    batches = pa.table({"key": stream.keys, "weight": stream.weights}).to_batches(122_880)
    connection.register("input", pa.Table.from_batches(batches))
    connection.execute(f"create {'table' if load else 'view'} updates as from input")
    query = f"""
        select key from (select key, sum(weight) as total from updates group by key)
        order by -ln(1 - random()) / ln(1 + total) limit {K}
    """
    return lambda: connection.execute(query).fetchall()


def with_polars(stream: Stream) -> Job:
    frame = pl.DataFrame({"key": stream.keys, "weight": stream.weights})

    def job() -> object:
        totals = frame.lazy().group_by("key").agg(pl.col("weight").sum()).collect()
        draws = pl.Series(np.random.default_rng().standard_exponential(len(totals)))
        levels = totals.with_columns(level=draws / pl.col("weight").log1p())
        return levels.bottom_k(K, by="level")["key"].to_list()

    return job


def floor(stream: Stream) -> Job:
    """One plain read of the input's memory, on one core."""
    keys = stream.keys
    buffers = [keys] if isinstance(keys, np.ndarray) else keys.buffers()[1:]
    sized = [memoryview(buffer).cast("B") for buffer in [*buffers, stream.weights]]
    words = [np.frombuffer(view, np.int64, len(view) // 8) for view in sized]
    return lambda: [array.max() for array in words]
