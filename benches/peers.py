"""What users compute today: a GROUP BY and then an exponential-key top-k, on all cores.

Each peer gets the data in its own best form beforehand, outside the timing.
"""

from collections.abc import Callable, Mapping
from typing import Any

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa

from benches.streams import K, Stream

Job = Callable[[], object]
EXPONENTIAL = "-ln(1 - random())"
# DuckDB gives each thread a row group of this size at a time.
ROW_GROUP = 122_880


def connect(columns: Mapping[str, Any], load: bool) -> duckdb.DuckDBPyConnection:
    """With `load`, DuckDB reads `updates` from a table of its own, and otherwise in place."""
    connection = duckdb.connect()
    connection.execute("set enable_progress_bar = false")
    connection.register("input", pa.Table.from_batches(pa.table(columns).to_batches(ROW_GROUP)))
    connection.execute(f"create {'table' if load else 'view'} updates as from input")
    return connection


def top_k(totals: str, columns: str = "key", k: int = K) -> str:
    return f"select {columns} from ({totals}) order by {EXPONENTIAL} / ln(1 + total) limit {k}"


def with_duckdb(stream: Stream, k: int = K, load: bool = True) -> Job:
    connection = connect({"key": stream.keys, "weight": stream.weights}, load)
    query = top_k("select key, sum(weight) as total from updates group by key", k=k)
    return lambda: connection.execute(query).fetchnumpy()["key"].tolist()


def with_polars(stream: Stream, k: int = K) -> Job:
    frame = pl.DataFrame({"key": stream.keys, "weight": stream.weights})

    def job() -> object:
        totals = frame.lazy().group_by("key").agg(pl.col("weight").sum()).collect()
        draws = pl.Series(np.random.default_rng().standard_exponential(len(totals)))
        levels = totals.with_columns(level=draws / pl.col("weight").log1p())
        return levels.bottom_k(k, by="level")["key"].to_list()

    return job


def rows_with_duckdb(table: pa.Table) -> Job:
    """One value of the column `id` for each sampled key, drawn by weight."""
    connection = connect(table.select(["key", "weight", "id"]), True)
    row = f"arg_min(id, {EXPONENTIAL} / weight) as id"
    query = top_k(f"select key, sum(weight) as total, {row} from updates group by key", "key, id")
    return lambda: connection.sql(query).to_arrow_table()


def groups_with_duckdb(stream: Stream, groups: Any, k: int, load: bool = True) -> Job:
    connection = connect({"key": stream.keys, "weight": stream.weights, "grp": groups}, load)
    level = f"{EXPONENTIAL} / ln(1 + sum(weight)) as level"
    levels = f"select grp, key, {level} from updates group by grp, key"
    query = f"select grp, unnest(min_by(key, level, {k})) from ({levels}) group by grp"
    return lambda: connection.sql(query).to_arrow_table()


def decay_with_duckdb(stream: Stream, ages: Any) -> Job:
    """`ages` are in half-lives."""
    connection = connect({"key": stream.keys, "weight": stream.weights, "age": ages}, True)
    query = top_k("select key, sum(weight * pow(2, -age)) as total from updates group by key")
    return lambda: connection.execute(query).fetchall()


def floor(stream: Stream) -> Job:
    """One plain read of the input's memory, on one core."""
    keys = stream.keys
    buffers = [keys] if isinstance(keys, np.ndarray) else keys.buffers()[1:]
    sized = [memoryview(buffer).cast("B") for buffer in [*buffers, stream.weights]]
    words = [np.frombuffer(view, np.int64, len(view) // 8) for view in sized]
    return lambda: [array.max() for array in words]
