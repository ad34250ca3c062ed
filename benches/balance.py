"""`balance` on a table in memory, against DuckDB and Polars, in time and in peak memory.

The table is that of `weblog`. The peers count the keys, join the counts to the rows, and take a
weighted top n. For a budget of weight they take twice the rows that it can hold on average, and cut
them where the running sum reaches it. Neither gives the counts that `balance` adds.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa

import levysketch as ls
from benches import peers, weblog
from benches.harness import race, table, times
from benches.memory import peak_of

MEAN_BYTES = 2500


class Case(NamedTuple):
    key: str = "user"
    n: int = 10**4
    #: Whether the budget is the `bytes` of n average rows.
    by_weight: bool = False


CASES = {
    "key `user`, n = 10⁴": Case(),
    "key `lang`, n = 10⁴": Case(key="lang"),
    "key `user`, n = 10⁶": Case(n=10**6),
    "key `user`, a `total` of about 10⁴ rows": Case(by_weight=True),
}


def ours(case: Case, data: pa.Table) -> object:
    if case.by_weight:
        return ls.balance(data, total=case.n * MEAN_BYTES, key=case.key, weight="bytes")
    return ls.balance(data, case.n, key=case.key)


def with_duckdb(case: Case, connection: duckdb.DuckDBPyConnection) -> object:
    total = "sum(bytes)" if case.by_weight else "count(*)"
    totals = f'select "{case.key}", {total} as total from log group by 1'
    query = f"""
        select *, -ln(1 - random()) * total / ln(1 + total) as level
        from log join ({totals}) using ("{case.key}")
        order by level limit {2 * case.n if case.by_weight else case.n}
    """
    if case.by_weight:
        query = f"from ({query}) qualify sum(bytes) over (order by level) <= {case.n * MEAN_BYTES}"
    return connection.sql(query).to_arrow_table()


def with_polars(case: Case, frame: pl.DataFrame) -> object:
    total = pl.col("bytes").sum() if case.by_weight else pl.len()
    rows = frame.join(frame.group_by(case.key).agg(total=total), on=case.key)
    draws = pl.Series(np.random.default_rng().standard_exponential(len(rows)))
    rows = rows.with_columns(level=draws * pl.col("total") / pl.col("total").log1p())
    if not case.by_weight:
        return rows.bottom_k(case.n, by="level")
    rows = rows.bottom_k(2 * case.n, by="level").sort("level")
    return rows.filter(pl.col("bytes").cum_sum() <= case.n * MEAN_BYTES)


def connect() -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect()
    connection.execute("set enable_progress_bar = false")
    return connection


def speed(rounds: int = 3) -> None:
    data, connection = weblog.table(), connect()
    connection.execute(f"create table log as from '{weblog.path('parquet')}'")
    frame = pl.from_arrow(data)

    def line(title: str, case: Case) -> list[object]:
        jobs = {
            "DuckDB": lambda: with_duckdb(case, connection),
            "Polars": lambda: with_polars(case, frame),
            "ours": lambda: ours(case, data),
        }
        duck, polars, own = (seconds / len(data) * 1e9 for seconds in race(jobs, rounds).values())
        return [title, duck, polars, own, times(min(duck, polars) / own)]

    header = ["case", "DuckDB, ns", "Polars, ns", "levysketch, ns", "faster"]
    table("balance, in time for each row", header, (line(*case) for case in CASES.items()))


def peak(name: str, keys: int) -> int:
    """The peak beyond the input, on a table with one row for each of this many keys."""

    def job_for(count: int) -> peers.Job:
        data = pa.table({"user": np.arange(count)})
        if name == "levysketch":
            return lambda: ours(Case(), data)
        connection = connect()
        connection.register("log", data)
        return lambda: with_duckdb(Case(), connection)

    return peak_of(job_for, keys)


def memory() -> None:
    def megabytes(name: str, keys: int) -> float:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(peak, name, keys).result() / 1e6

    rows = [
        ["10⁷", megabytes("DuckDB", 10**7), megabytes("levysketch", 10**7)],
        ["10⁸", "", megabytes("levysketch", 10**8)],
    ]
    header = ["different keys", "DuckDB, MB", "levysketch, MB"]
    table("balance with n = 10⁴, in peak memory beyond the input", header, rows)


def main() -> None:
    speed()
    if sys.platform == "linux":
        memory()
