"""Patterns and folders: every file that they name is read, and once."""

import os
from pathlib import Path

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest


def tree(*paths):
    """Makes files that each hold their own name as a key."""
    for path in map(Path, paths):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(path.stem + "\n")


@pytest.mark.parametrize(
    ("argument", "keys"),
    [
        ("d/**/*.txt", "abc"),
        ("d/**/**/*.txt", "abc"),
        ("**/c.txt", "c"),
        ("d/**", "abce"),
        ("d/*", "abce"),
        ("d", "abce"),
        ("d/*/*.txt", "b"),
        ("d/[ab].txt", "a"),
        ("set[1]/*.txt", "f"),
    ],
)
def test_patterns(cli, argument, keys):
    tree("d/a.txt", "d/x/b.txt", "d/x/y/c.txt", "d/x/e.log", "set[1]/f.txt", "set1/g.txt")
    tree("d/_SUCCESS", "d/x/.b.txt.crc")
    assert cli.totals(argument) == dict.fromkeys(keys, 1)
    assert cli.notes == ""


@pytest.mark.parametrize("argument", ["d", "d/**/*.txt"])
def test_links_are_followed_once(cli, argument):
    tree("d/x/a.txt", "elsewhere/b.txt")
    for link, target in {"d/latest": "x", "d/x/up": "..", "d/more": "../elsewhere"}.items():
        os.symlink(target, link)
    assert cli.totals(argument) == {"a": 1, "b": 1}


@pytest.mark.parametrize("argument", ["d", "d/**/*.txt", "d/*/*.txt"])
def test_a_folder_that_cannot_be_listed_is_an_error(cli, monkeypatch, argument):
    tree("d/x/a.txt", "d/y/b.txt")
    listdir = os.listdir

    def forbid(path):  # File modes do not stop root.
        if Path(path).name == "y":
            raise PermissionError(13, "Permission denied", path)
        return listdir(path)

    monkeypatch.setattr(os, "listdir", forbid)
    assert cli.error("sample", argument) == f"{Path('d/y')}: Permission denied"


def test_what_is_left_out_is_pointed_out(cli):
    tree("d/a.txt", "d/.b.txt", "d/_temporary/c.txt")
    assert cli.totals("d") == {"a": 1}
    assert ".b.txt" in cli.notes
    assert "_temporary" in cli.notes
    assert cli.totals("d/**.txt") == {"a": 1}
    assert "d/**/*.csv" in cli.notes
    assert "found no file" in cli.error("sample d d/*.csv")


def test_a_table_that_keeps_deleted_rows_is_refused(cli):
    tree("d/a.txt", "d/_delta_log/0.json")
    assert "Delta Lake" in cli.error("sample d")


TABLE = pa.table({"day": ["007", "a b/c", "007", None], "user": list("xyxz"), "n": [1, 2, 4, 8]})
WRITERS = {
    kind: lambda kind=kind: ds.write_dataset(
        TABLE, "d", format=kind, partitioning=["day"], partitioning_flavor="hive"
    )
    for kind in ("parquet", "csv", "ipc")
} | {
    "polars": lambda: pl.from_arrow(TABLE).write_parquet("d", partition_by="day"),
    "duckdb-csv": lambda: duckdb.sql("COPY (FROM \"TABLE\") TO 'd' (PARTITION_BY day)"),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_partitioned_folders(cli, write):
    write()
    cli.write("d/_SUCCESS", "")
    assert cli.totals("d --key day --weight n") == {"007": 5, "a b/c": 2}
    assert cli.totals("d --key DAY") == {"007": 2, "a b/c": 1}
    assert cli.totals("d/day=007/* --key day --key user") == {("007", "x"): 2}


def test_parts_without_a_header_and_json_parts(cli):
    os.makedirs("d/day=mon")
    cli.write("d/day=mon/part-0.csv", "x,1\ny,2\n")
    assert "--no-header" in cli.error("sample d --key day")
    cli.write("d/day=mon/part-1.json", '{"2": 4}\n')
    assert cli.totals("d --key day --no-header") == {"mon": 3}
    assert cli.totals("d --key day --no-header --weight 2") == {"mon": 7}


@pytest.mark.parametrize("content", ["user\nann\n", '{"user": "ann"}\n'])
def test_a_column_of_the_file_outranks_its_folder(cli, content):
    os.mkdir("user=bo")
    assert cli.keys(cli.write("user=bo/a", content), "--key user") == ["ann"]


def test_a_folder_of_sketches(cli):
    tree("d/a.txt", "d/b.txt")
    os.mkdir("parts")
    for name in "ab":
        cli.ok(f"sketch d/{name}.txt -o parts/{name}.lsk")
    assert sorted(cli.keys("parts")) == ["a", "b"]
