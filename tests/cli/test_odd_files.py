"""Valid files of unusual make, and those whose plain reading would be silently wrong."""

import ctypes
import os
import re
from contextlib import ExitStack
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.arrow_types import ROWS, every_type

import levysketch as ls
from levysketch.cli import stored
from levysketch.io.source import Source

ALL_ROWS = "sample a.arrow --key key --rows -k 99"


def write_arrow(table, name="a.arrow"):
    with pa.ipc.new_file(name, table.schema) as file:
        file.write(table)
    return name


@pytest.mark.parametrize("log", ["_delta_log/0.json", ".hoodie/x", "metadata/v1.metadata.json"])
def test_no_way_into_a_table_with_a_log_is_read(cli, log):
    for folder in ("lake/t/day=1", os.path.dirname(f"lake/t/{log}")):
        os.makedirs(folder)
    cli.write(f"lake/t/{log}", "{}")
    pq.write_table(pa.table({"k": ["a"]}), "lake/t/day=1/0.parquet")
    for way in ("lake", "lake/t/day=1", "lake/**/*.parquet", "lake/t/*/*.parquet"):
        assert "include deleted rows" in cli.error("sample --key k", way)
    assert cli.keys("lake/t/day=1/0.parquet --key k") == ["a"]


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_infinite_times(cli, kind):
    values = ", ".join(f"'{sign}infinity'::{kind}" for sign in ("", "-"))
    duckdb.sql(f"copy (select unnest([{values}, null]) as t) to 'a.parquet'")
    assert cli.totals("a.parquet --key t") == {"infinity": 1, "-infinity": 1}
    assert {row["t"] for row in cli.json("sample a.parquet --key t --rows")} == {
        "infinity",
        "-infinity",
    }


def test_a_date_beyond_the_calendar(cli):
    pq.write_table(pa.table({"t": pa.array([2**30], pa.date32())}), "a.parquet")
    assert "beyond the calendar" in cli.error("sample a.parquet --key t")


def test_a_long_zstd_window_is_not_called_damage(cli):
    # A frame that declares a window of 2 GiB, and holds one raw block.
    cli.write("a.zst", bytes.fromhex("28b52ffd 00 a8 110000") + b"a\n")
    assert "--long=31" in cli.error("sample a.zst")


def test_lists_of_categories_in_several_row_groups(cli):
    tags = pl.Series([["x"], ["y"], ["z"], ["x"]], dtype=pl.List(pl.Categorical))
    pl.DataFrame({"k": list("abcd"), "tags": tags}).write_parquet("a.parquet", row_group_size=2)
    rows = cli.json("sample a.parquet --key k --rows")
    assert {row["k"]: row["tags"] for row in rows} == dict(zip("abcd", tags.to_list(), strict=True))


def test_an_odd_value_in_an_unused_column(cli):
    odd = pa.array([b"\xff"]).view(pa.string())
    assert cli.keys(write_arrow(pa.table({"k": ["a"], "odd": odd})), "--key k") == ["a"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("output", ["o.csv", "o.jsonl", "o.parquet"])
def test_every_type_reaches_every_output(cli, output):
    table = every_type()
    write_arrow(table)
    if output != "o.parquet":
        cli.ok(ALL_ROWS, "-o", output)
        assert len(ls.sample_rows(output, 99, key="key")) == ROWS
        return
    kept = table.column_names
    while (result := cli.run(f"{ALL_ROWS} -o o.parquet --columns", [quoted(kept)])).status:
        (refused,) = (
            name for name in kept if re.search(rf"column '{name.split()[0]} ", result.err)
        )
        kept.remove(refused)
    assert len(kept) > 0.8 * table.num_columns
    assert pq.read_schema("o.parquet").names == kept
    tensors = pq.ParquetFile("o.parquet").read(["key", kept[-1]]).sort_by("key")
    assert tensors.equals(table.select(["key", table.column_names[-1]]))


def quoted(names):
    return ",".join(f'"{name}"' for name in names)


@pytest.mark.parametrize(
    ("code", "counts", "span"),
    [
        (b"tiM", pa.array([14, None], pa.int32()), [14, 0, 0]),
        (b"tiD", pa.array([5 << 32 | 2, None]), [0, 2, 5 * 10**6]),
    ],
    ids=["months", "days"],
)
def test_intervals_that_pyarrow_has_no_arrays_for(cli, code, counts, span):
    exported = (ctypes.c_char_p * 9)()  # An ArrowSchema, which starts with the code of its type.
    counts.type._export_to_c(ctypes.addressof(exported))
    exported[0] = code
    schema = pa.schema(
        {"key": pa.int64(), "t": pa.DataType._import_from_c(ctypes.addressof(exported))}
    )
    arrays = pa.record_batch({"key": [1, 2], "t": counts}).__arrow_c_array__()[1]
    write_arrow(pa.RecordBatch._import_from_c_capsule(schema.__arrow_c_schema__(), arrays))
    found = {row["key"]: row["t"] and list(row["t"].values()) for row in cli.json(ALL_ROWS)}
    assert found == {1: span, 2: None}


def test_a_merge_with_decimal_keys_of_format_1(cli, monkeypatch):
    golden = Path(__file__).parents[1] / "golden" / "v1" / "Sampler.0.lsk"
    cli.ok("sketch -o new.lsk", stdin=b"7")
    assert [
        stored._is_version_1(Source(str(path), ExitStack())) for path in (golden, "new.lsk")
    ] == [True, False]
    # No golden file has such keys.
    monkeypatch.setattr(stored, "_is_version_1", lambda source: source.name == "old.lsk")
    for key, is_noted in ((b"7.00", True), (b"7.5", False)):
        cli.ok("sketch -o old.lsk", stdin=key)
        assert ("trailing zeros" in cli.ok("sample new.lsk old.lsk").err) == is_noted
