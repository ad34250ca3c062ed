"""From the path of a file to its sample, against the faster of DuckDB and Polars, in one process.

The data is that of `weblog`. The peers group by the key and take a top k. For rows, DuckDB adds
`arg_min(row, random())`, and Polars takes each key's last row, which is cheaper. For `balance`
they count the keys, join the counts to the rows, and take a weighted top n.
"""

import argparse
from collections.abc import Sequence
from typing import Any, NamedTuple

import duckdb
import numpy as np
import polars as pl

import levysketch as ls
from benches import weblog
from benches.harness import race, table, times

K = 1000
N = 10**4
EXPONENTIAL = "-ln(1 - random())"
TITLES = {
    "memory": "memory",
    "parquet": "Parquet",
    "csv": "CSV",
    "jsonl": "JSON Lines",
    "gzip": "a folder of gzipped JSON Lines",
}


class Case(NamedTuple):
    #: `memory`, or a kind of `weblog.path`.
    source: str
    #: `keys`, `rows` or `balance`.
    task: str
    key: tuple[str, ...] = ("user",)

    @property
    def name(self) -> str:
        return "-".join([self.source, self.task, *(self.key if self.source == "memory" else ())])

    @property
    def title(self) -> str:
        key = " and ".join(f"`{name}`" for name in self.key)
        return f"{TITLES[self.source]}, {self.task}" + (
            f" by {key}" if self.source == "memory" else ""
        )


CASES = [
    Case("parquet", "keys"),
    Case("parquet", "rows"),
    Case("csv", "keys"),
    Case("csv", "rows"),
    Case("jsonl", "keys"),
    Case("jsonl", "rows"),
    Case("memory", "rows"),
    Case("memory", "rows", ("lang",)),
    Case("memory", "rows", ("path", "status")),
    Case("parquet", "balance"),
    Case("csv", "balance"),
    Case("jsonl", "balance"),
    Case("gzip", "rows"),
]


def ours(case: Case, data: Any) -> object:
    key = list(case.key) if len(case.key) > 1 else case.key[0]
    if case.task == "rows":
        return ls.sample_rows(data, K, key=key, g=ls.Log())
    if case.task == "balance":
        return ls.balance(data, N, key=key, g=ls.Log())
    sampler = ls.Sampler(ls.Log(), K)
    sampler.update_table(data, key=key)
    return sampler.sample().keys


def with_duckdb(case: Case, connection: duckdb.DuckDBPyConnection, source: str) -> object:
    key = ", ".join(f'"{name}"' for name in case.key)
    top_k = f"group by {key} order by {EXPONENTIAL} / ln(1 + count(*)) limit {K}"
    rows = f"select arg_min(t, random()) as row from {source} t {top_k}"
    counts = f"select {key}, count(*) as total from {source} group by {key}"
    queries = {
        "keys": f"select {key} from {source} {top_k}",
        "rows": f"select unnest(row) from ({rows})",
        "balance": f"from {source} join ({counts}) using ({key}) "
        f"order by {EXPONENTIAL} * total / ln(1 + total) limit {N}",
    }
    return connection.sql(queries[case.task]).to_arrow_table()


def with_polars(case: Case, frame: pl.LazyFrame) -> object:
    others = [pl.all().last()] if case.task == "rows" else []
    totals = frame.group_by(case.key).agg(*others, total=pl.len())
    weight, size = pl.col("total").log1p(), K
    if case.task == "balance":
        totals, weight, size = frame.join(totals, on=case.key), weight / pl.col("total"), N
    rows = totals.collect()
    draws = pl.Series(np.random.default_rng().standard_exponential(len(rows)))
    return rows.with_columns(level=draws / weight).bottom_k(size, by="level")


def measure(case: Case, rows: int, rounds: int) -> dict[str, float]:
    """Nanoseconds a row. For a table in memory, each peer has it in its own form beforehand."""
    connection = duckdb.connect()
    connection.execute("set enable_progress_bar = false")
    if case.source == "memory":
        data = weblog.table(rows)
        connection.execute(f"create table log as from '{weblog.path('parquet', rows)}'")
        source, frame = "log", pl.from_arrow(data).lazy()
    else:
        data = weblog.path(case.source, rows)
        pattern = data / "*.jsonl.gz" if data.is_dir() else data
        scan = {"parquet": pl.scan_parquet, "csv": pl.scan_csv}.get(case.source, pl.scan_ndjson)
        source, frame = f"'{pattern}'", scan(pattern)
    jobs = {
        "DuckDB": lambda: with_duckdb(case, connection, source),
        "Polars": lambda: with_polars(case, frame),
        "ours": lambda: ours(case, data),
    }
    return {name: seconds / rows * 1e9 for name, seconds in race(jobs, rounds).items()}


def main(names: Sequence[str] = (), rows: int = weblog.ROWS, rounds: int = 3) -> None:
    """Prints the table, with the cases whose names start with one of `names`, or with all."""

    def line(case: Case) -> list[object]:
        ns = measure(case, rows, rounds)
        ratio = min(ns["DuckDB"], ns["Polars"]) / ns["ours"]
        return [case.title, *ns.values(), times(ratio)]

    chosen = [case for case in CASES if case.name.startswith(tuple(names) or "")]
    header = ["case", "DuckDB, ns", "Polars, ns", "ours, ns", "faster"]
    table(f"A log of {rows:,} rows, in time for each row", header, map(line, chosen))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    known = ", ".join(case.name for case in CASES)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"the start of any of: {known}")
    parser.add_argument("--rows", type=int, default=weblog.ROWS)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    main(arguments.names, arguments.rows, arguments.rounds)
