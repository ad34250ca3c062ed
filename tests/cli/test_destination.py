"""`-o`, `--format jsonl`, `--columns` and rows without a key."""

import gzip
import json
import os
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import levysketch as ls

RECORDS = [
    {"user": {"id": "ann"}, "n": 1, "tags": ["x"]},
    {"user": {"id": "bo"}, "n": 2, "tags": []},
]
ROWS = "sample a.jsonl --key user.id --rows --seed 1"


@pytest.fixture(autouse=True)
def files(cli):
    cli.write("a.jsonl", "\n".join(map(json.dumps, RECORDS)))
    cli.write("a.csv", "user,n,note\nann,1,x\nbo,2,y\n")


def by_n(rows):
    return sorted(rows, key=lambda row: row["n"])


def test_each_format_of_file_has_the_rows(cli):
    for name in ("o.parquet", "o.jsonl", "o.json", "o.csv", "o.jsonl.gz"):
        assert cli.ok(ROWS, "-o", name).out == ""
    lines = cli.ok(ROWS, "--format jsonl").raw
    assert by_n(map(json.loads, lines.splitlines())) == RECORDS
    assert Path("o.jsonl").read_bytes() == gzip.decompress(Path("o.jsonl.gz").read_bytes()) == lines
    assert by_n(pq.read_table("o.parquet").to_pylist()) == RECORDS
    assert by_n(json.loads(Path("o.json").read_text())) == RECORDS
    assert Path("o.csv").read_bytes() == cli.ok(ROWS).raw


def test_keys_and_totals_in_parquet(cli):
    cli.ok("sample a.csv --key user --key note --weight n --totals -o o.parquet")
    assert sorted(pq.read_table("o.parquet").to_pylist(), key=str) == [
        {"key1": "ann", "key2": "x", "total": 1.0, "inclusion": 1.0},
        {"key1": "bo", "key2": "y", "total": 2.0, "inclusion": 1.0},
    ]


def test_a_failed_command_leaves_the_file_as_it_was(cli):
    cli.write("o.csv", "old")
    assert "negative" in cli.error("sample --key k --weight w -o o.csv", stdin=b"k,w\na,1\nb,-1")
    assert Path("o.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["a.csv", "a.jsonl", "o.csv"]


def test_a_type_that_parquet_lacks(cli):
    table = pa.table({"k": ["a"], "span": pa.array([(1, 2, 3)], pa.month_day_nano_interval())})
    with pa.ipc.new_file("a.arrow", table.schema) as file:
        file.write(table)
    assert "with --columns" in cli.error("sample a.arrow --key k --rows -o o.parquet")
    cli.ok("sample a.arrow --key k --rows -o o.parquet --columns k")
    assert pq.read_table("o.parquet").to_pylist() == [{"k": "a"}]


def test_columns(cli):
    assert by_n(cli.json("sample a.csv --key user --rows --columns note,n")) == [
        {"note": "x", "n": "1"},
        {"note": "y", "n": "2"},
    ]
    pq.write_table(pa.Table.from_pylist(RECORDS), "a.parquet")
    for name in ("a.jsonl", "a.parquet"):
        rows = cli.json("sample --key n --rows --columns user.id --columns n", name)
        assert by_n(rows) == [{"user.id": "ann", "n": 1}, {"user.id": "bo", "n": 2}]
    for name in ("a.csv", "a.jsonl", "a.parquet"):
        assert "no column 'nope'" in cli.error("sample --key n --rows --columns n,nope", name)


def test_a_sketch_holds_only_the_chosen_fields(cli):
    cli.ok("sketch a.jsonl --key n --rows --columns n -o a.lsk")
    assert b"ann" not in Path("a.lsk").read_bytes()
    assert by_n(cli.json("sample a.lsk")) == [{"n": 1}, {"n": 2}]


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("how", [{"by": "c"}, {"weight": "w"}, {"by": "c", "weight": "w"}], ids=str)
def test_rows_without_a_key_are_those_of_python(cli, how):
    table = pa.table({"id": range(3000), "c": ["x", "y", "z"] * 1000, "w": [1, 5] * 1500})
    pq.write_table(table, "t.parquet", row_group_size=700)
    cli.write("t.csv", table.to_pandas().to_csv(index=False))
    expected = ls.sample_rows(table, 4, seed=3, **how)["id"].to_pylist()
    flags = " ".join(f"--{name} {value}" for name, value in how.items())
    for name in ("t.parquet", "t.csv"):
        rows = cli.json("sample --rows -k 4 --seed 3", name, flags)
        assert [int(row["id"]) for row in rows] == expected


def test_lines_in_folders_stay_keys(cli):
    os.mkdir("day=mon")
    cli.write("day=mon/a.txt", "x\nx\nx\n")
    assert cli.json("sample day=mon --rows --by day") == [{"line": "x", "day": "mon"}]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it limits the size of files")
@pytest.mark.parametrize("command", ["merge a.lsk -o -", "sample a.lsk"])
def test_a_short_write_is_an_error(cli, command):
    cli.ok("sketch -o a.lsk", stdin=b"x" * 5000)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    code = (
        f"import sys; from levysketch.cli import main; {limit}; sys.exit(main({command.split()}))"
    )
    with open("out", "wb") as out:
        done = subprocess.run(
            [sys.executable, "-u", "-c", code], stdout=out, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr) == (1, b"levysketch: error: File too large\n")
