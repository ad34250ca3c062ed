"""A table shaped like a web server's log, in memory and as files in each format.

The files are written once, under $LEVYSKETCH_BENCH_DATA or else the temporary folder.
"""

import gzip
import os
import tempfile
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

ROWS = 10**7
#: The folder `gzip` has this many files.
PARTS = 16


def generate(rows: int = ROWS) -> pa.Table:
    """The same table on every call. `user` has 6 to 17 bytes, and is `id` as text."""
    rng = np.random.default_rng(0)

    def named(prefix: str, numbers: np.ndarray) -> pa.Array:
        return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")

    ids = rng.zipf(1.2, rows) % 10**12
    return pa.table(
        {
            "id": ids,
            "user": named("user-", ids),
            "status": rng.choice([200, 301, 404, 500], rows, p=[0.9, 0.05, 0.04, 0.01]),
            "path": named("/api/v1/items/", rng.zipf(1.5, rows) % 3000),
            "lang": named("l", rng.zipf(1.5, rows) % 100),
            "bytes": rng.integers(1, 5001, rows),
            "ts": np.datetime64("2026-01-05", "us") + np.arange(rows) * np.timedelta64(10, "ms"),
        }
    )


def table(rows: int = ROWS) -> pa.Table:
    """The table of `generate`, from its Parquet file, with each column in one piece."""
    return pq.read_table(path("parquet", rows)).combine_chunks()


def path(kind: str, rows: int = ROWS) -> Path:
    """The table as `parquet`, `csv`, `jsonl`, or `gzip`: a folder of compressed JSON Lines."""
    folder = os.environ.get("LEVYSKETCH_BENCH_DATA") or Path(tempfile.gettempdir(), "weblog")
    target = Path(folder, f"{rows}.{kind}" if kind != "gzip" else f"{rows}-gzip")
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        # A run that is interrupted must not leave half a file under the final name.
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            draft = Path(scratch, target.name)
            _WRITERS[kind](draft, rows)
            draft.rename(target)
    return target


def _write_parquet(target: Path, rows: int) -> None:
    pq.write_table(generate(rows), target)


def _write_text(target: Path, rows: int) -> None:
    kind = "csv" if target.suffix == ".csv" else "json"
    connection = duckdb.connect()
    connection.execute("set enable_progress_bar = false")
    connection.execute(f"copy (from '{path('parquet', rows)}') to '{target}' (format {kind})")


def _write_gzip(target: Path, rows: int) -> None:
    target.mkdir()
    with path("jsonl", rows).open("rb") as lines:
        for part in range(PARTS):
            text = b"".join(islice(lines, -(-rows // PARTS)))
            Path(target, f"part-{part:02}.jsonl.gz").write_bytes(gzip.compress(text, 6))


_WRITERS: dict[str, Callable[[Path, int], None]] = {
    "parquet": _write_parquet,
    "csv": _write_text,
    "jsonl": _write_text,
    "gzip": _write_gzip,
}
