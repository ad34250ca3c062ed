"""--rows and --by, against the library."""

import csv
import io
import json
import os
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import levysketch as ls

from .test_output import FORMULAS, HOSTILE

TABLE = pa.table(
    {
        "n": [f"{n:04}" for n in range(600)],
        "land": [["NZ", "PE", None][n % 3] for n in range(600)],
        "user": [f"u{n % 50}" for n in range(600)],
        "bytes": [str(n % 7 + 1) for n in range(600)],
    }
)
ROWS = TABLE.to_pylist()
COLUMNS = "--key user --weight bytes"


@pytest.fixture(autouse=True)
def data(cli):
    lines = [",".join(value or "" for value in row.values()) + "\n" for row in ROWS]
    for name, part in {"all": lines, "mon": lines[:200], "tue": lines[200:]}.items():
        cli.write(f"{name}.csv", "n,land,user,bytes\n" + "".join(part))
    cli.write("all.jsonl", "".join(json.dumps(row) + "\n" for row in ROWS))
    pq.write_table(TABLE, "all.parquet")
    pq.write_table(TABLE.slice(200).set_column(3, "bytes", TABLE[3][200:].cast("int8")), "tue.pq")


def filled(sketch, **how):
    table = TABLE.append_column("w", TABLE["bytes"].cast("int64"))
    columns = TABLE.column_names if sketch.rows else None
    sketch.update_table(table, key="user", weight="w", columns=columns, **how)
    return sketch


@pytest.mark.parametrize("files", ["all.csv", "all.jsonl", "all.parquet", "mon.csv tue.pq"])
@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.usefixtures("small_blocks")
def test_rows_are_those_of_the_library(cli, files, replace):
    sketch = filled(ls.Sampler(ls.Log(), 8, rows=True, replace=replace, seed=5))
    flags = f"{COLUMNS} -k 8 --seed 5" + " --replace" * replace
    rows = cli.json("sample --rows", files, flags)
    assert rows == sketch.sample().rows.to_pylist()
    assert [row["user"] for row in rows] == cli.keys(files, flags)
    cli.ok("sketch --rows -o a.lsk", files, flags)
    assert cli.json("sample a.lsk") == cli.json("sample a.lsk --rows") == rows


def test_rows_in_csv_are_lines_of_the_input(cli):
    header, *lines = cli.ok("sample all.csv --rows", COLUMNS).out.splitlines()
    with open("all.csv") as file:
        source = file.read().splitlines()
    assert (header, len(lines)) == (source[0], 10)
    assert set(lines) < set(source)


def test_rows_with_totals(cli):
    cli.write("a.csv", "k,total,k2,k2,\na,2,x,y,\n")
    out = cli.ok("sample a.csv --key k --weight total --rows --totals").out
    assert out == "k,total,k2,k2.1,total.1,inclusion\na,2,x,y,2,1\n"


@pytest.mark.parametrize("kind", ["jsonl", "parquet"])
def test_kept_text_stays_text(cli, kind):
    rows = [{"k": k, "=\x1b[2J": text} for k, text in enumerate(FORMULAS + HOSTILE)]
    cli.write("a.jsonl", "".join(json.dumps(row) + "\n" for row in rows))
    pq.write_table(pa.Table.from_pylist(rows), "a.parquet")
    command = f"sample a.{kind} --key k --rows -k 99"
    header, *cells = csv.reader(io.StringIO(cli.ok(command).out, newline=""))
    assert header == ["k", "'=\x1b[2J"]
    assert sorted(text for _, text in cells) == sorted(["'" + text for text in FORMULAS] + HOSTILE)
    assert sorted(cli.json(command), key=lambda row: row["k"]) == rows
    for style in ("table", "csv", "json"):
        shown = cli.ok(command, "--format", style, terminal=True).out
        assert shown.replace("\n", "").isprintable()


def test_typed_rows(cli):
    day = date(2026, 1, 5)
    columns = {
        "k": [1],
        "when": pa.array([datetime(2026, 1, 5, 10, tzinfo=UTC)], pa.timestamp("ns", "UTC")),
        "price": [Decimal("12345678901234567890.10")],
        "share": pa.array([0.1], pa.float32()),
        "raw": [b"\xff"],
        "nested": [{"days": [day, None], "ok": True}],
        "tags": pa.array([[("a", 1)]], pa.map_(pa.string(), pa.int8())),
        "none": [None],
    }
    month = pa.field("month", pa.int64(), metadata={"ARROW:extension:name": "acme.month"})
    pq.write_table(pa.table(columns).append_column(month, [[648]]), "a.parquet")
    assert cli.ok("sample a.parquet --key k --rows --format json").out.splitlines()[1] == (
        '  {"k": 1, "when": "2026-01-05 10:00:00Z", "price": 12345678901234567890.1, '
        '"share": 0.1, "raw": "0xff", "nested": {"days": ["2026-01-05", null], "ok": true}, '
        '"tags": [{"key": "a", "value": 1}], "none": null}'
    )
    assert "lack the column 'month'" in cli.notes


def test_a_column_that_one_file_lacks_is_null_there(cli):
    rows = cli.json("sample all.csv - --key n --rows -k 1000", stdin=b"n,land,bytes\nx,2,3\n")
    assert {"n": "x", "land": "2", "user": None, "bytes": "3"} in rows


def test_repeated_names_of_columns(cli):
    pq.write_table(pa.table([[1], [2], [3]], names=["x", "x", "k"]), "a.parquet")
    assert "more than one column" in cli.error("sample a.parquet --key x --rows")
    assert cli.ok("sample a.parquet --key k --rows").out == "x,x.1,k\n1,2,3\n"


def test_records_need_not_be_alike(cli):
    os.mkdir("day=mon")
    cli.write("day=mon/a.json", '[{"k": 1, "x": 0.10000000000000000001}, {"k": 2, "y": ["é"]}]')
    rows = csv.DictReader(io.StringIO(cli.ok("sample day=mon --key k --rows").out))
    assert sorted(rows, key=lambda row: row["k"]) == [
        {"k": "1", "x": "0.10000000000000000001", "y": "", "day": "mon"},
        {"k": "2", "x": "", "y": '["é"]', "day": "mon"},
    ]


@pytest.mark.parametrize(
    ("content", "flags", "out"),
    [
        (b" a \n", "", 'line\n" a "\n'),
        (b"a,1\n", "--no-header --key 1", "1,2\na,1\n"),
        (b"k,x\na,M\xfcller\n", "--key k", "k,x\na,Müller\n"),
        (b"k,x\n", "--key k", "k,x\n"),
        (b"k,x\n,1\n", "--key k", "k,x\n"),
        (b"", "--key k", ""),
        (
            b"k,w\na,1\na,2\nTotal,3\n",
            "--key k --weight w --missing 2 --skip-footer 1",
            "k,w\na,1\n",
        ),
    ],
)
def test_the_header_of_rows(cli, content, flags, out):
    assert cli.ok("sample --rows", flags, stdin=content).out == out


@pytest.mark.parametrize("file", ["all.csv", "all.jsonl", "all.parquet"])
def test_groups_are_those_of_the_library(cli, file):
    grouped = filled(ls.GroupedSampler(ls.Sampler(ls.Log(), 3, rows=True, seed=5)), by="land")
    drawn, flags = grouped.sample(), f"{COLUMNS} --by land -k 3 --seed 5"
    keys = drawn.to_arrow().select(["group", "key"]).to_pylist()
    assert Counter(row["group"] for row in keys) == {"NZ": 3, "PE": 3, None: 3}
    assert cli.json("sample", file, flags) == keys
    assert cli.json("sample --rows", file, flags) == drawn.rows.to_pylist()
    for g in ("", "-g log"):
        cli.ok("sketch -o a.lsk", file, flags, g)
        assert cli.json("sample a.lsk") == keys
        assert len(cli.json("sample a.lsk -k 1")) == 3


def test_grouped_sketches_merge_and_estimate(cli):
    cli.ok("sketch mon.csv --by land --rows -o mon.lsk", COLUMNS)
    cli.ok("sketch tue.csv --by land --rows -o tue.lsk", COLUMNS)
    cli.ok("merge mon.lsk tue.lsk -o all.lsk")
    rows = cli.json("sample all.lsk -k 2")
    assert len(rows) == 6
    assert all(row in ROWS for row in rows)
    (profile,) = cli.json("info all.lsk")
    assert (profile["g"], profile["groups"], profile["count"]) == ("any", 3, 600)
    assert profile["rows"]
    for inputs in ("all.lsk", "all.csv --key user --by land"):
        found = cli.json("estimate -g distinct", inputs)
        assert {row["group"]: row["value"] for row in found} == {"NZ": 50, "PE": 50, None: 50}
    found = cli.json("estimate all.lsk -g distinct --match 0$")
    assert [row["value"] for row in found] == [5, 5, 5]


def test_several_columns_make_one_group(cli):
    flags = "--key k --key-type int --by a --by b"
    assert cli.ok("sample", flags, stdin=b"a,b,k\n=x,,7\n").out == "group1,group2,key\n'=x,,7\n"
    assert cli.ok("sample", flags, stdin=b"a,b,k\n").out == "group1,group2,key\n"
    assert cli.ok("sample --key a --key b", stdin=b"a,b\n").out == "key1,key2\n"
    assert cli.ok("estimate", flags, stdin=b"a,b,k\n").out.startswith("group1,group2,g,")


def test_lines_are_grouped_by_their_folders(cli):
    os.makedirs("d/day=mon")
    cli.write("d/day=mon/a.txt", "x\n")
    assert cli.ok("sample d --by day").out == "group,key\nmon,x\n"


def test_dates_in_a_sketch_made_in_python(cli):
    grouped = ls.GroupedSampler(ls.UniversalSampler(2))
    grouped.update(datetime(2026, 1, 5, 10), by=date(2026, 1, 5))
    grouped.save("a.lsk")
    assert cli.json("sample a.lsk") == [{"group": "2026-01-05", "key": "2026-01-05 10:00:00"}]
