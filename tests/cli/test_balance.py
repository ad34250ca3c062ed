"""`levysketch balance`, and `ls.balance` on files."""

import gzip
import json
import os
from collections import Counter

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import levysketch as ls

LANGUAGES = (["en"] * 16 + ["de"] * 3 + ["sw"]) * 100
DOCS = pa.table(
    {
        "id": range(2000),
        "language": LANGUAGES,
        "source": ["web", "book", "web"] * 666 + ["web"] * 2,
        "tokens": [1 + n % 9 for n in range(2000)],
    }
)


@pytest.fixture(autouse=True)
def crawl(cli, small_blocks):
    for part in range(4):
        os.makedirs(f"crawl/{part}")
        lines = (json.dumps(row) + "\n" for row in DOCS[500 * part :][:500].to_pylist())
        cli.write(f"crawl/{part}/a.jsonl.gz", gzip.compress("".join(lines).encode()))


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("-n 90 -g power:0.3", {"n": 90, "g": ls.Power(0.3)}),
        ("-n 30 --by source", {"n": 30, "by": "source"}),
        ("--total 500 --weight tokens", {"total": 500, "weight": "tokens"}),
        ("-n 900 -g distinct --max-repeats 2", {"n": 900, "g": "distinct", "max_repeats": 2}),
        ("-n 9 --shares en=1,de=2 --shares sw=0", {"n": 9, "shares": {"en": 1, "de": 2, "sw": 0}}),
        (
            "-n 9 --columns tokens,id --count-column n",
            {"n": 9, "columns": ["tokens", "id"], "count_column": "n"},
        ),
        ("-n 9 --no-count-column", {"n": 9, "count_column": None}),
    ],
    ids=["g", "by", "total", "repeats", "shares", "columns", "no count"],
)
def test_a_folder_becomes_the_balanced_file_of_the_same_frame(cli, flags, arguments):
    expected = ls.balance(DOCS, key="language", seed=1, **arguments)
    assert ls.balance("crawl", key="language", seed=1, **arguments).equals(expected)
    cli.ok("balance crawl/**/*.jsonl.gz --key language --seed 1 -o train.parquet", flags)
    assert pq.read_table("train.parquet").equals(expected)
    pq.write_table(DOCS, "docs.parquet", row_group_size=300)
    assert cli.json("balance docs.parquet --key language --seed 1", flags) == expected.to_pylist()


def test_a_pipe_of_lines(cli):
    rows = cli.json("balance -n 30 -g distinct", stdin="\n".join(LANGUAGES).encode())
    assert Counter((row["line"], row["represents"]) for row in rows) == {
        ("en", 160): 10,
        ("de", 30): 10,
        ("sw", 10): 10,
    }


def test_shares_of_other_keys(cli):
    rows = cli.json("balance crawl --key language --key source -n 6 --shares en/web=1,sw/book=2")
    assert Counter((row["language"], row["source"]) for row in rows) == {
        ("en", "web"): 2,
        ("sw", "book"): 4,
    }
    rows = cli.json("balance crawl --key tokens --key-type int -n 2 --shares 3=1")
    assert [row["tokens"] for row in rows] == [3, 3]
    assert "never occurs" in cli.error("balance crawl --key language -n 2 --shares fr=1")


@pytest.mark.parametrize("late", [False, True])
def test_the_count_replaces_no_field(cli, late):
    cli.write("a.jsonl", '{"k": "a"}\n' * late + '{"k": "b", "represents": "x"}\n')
    assert "--count-column" in cli.error("balance a.jsonl --key k -n 5")
    with pytest.raises(ValueError, match="count_column"):
        ls.balance("a.jsonl", 5, key="k")


def test_a_wrong_column_is_found_before_the_counting(cli):
    cli.write("a.csv", "k,w\n" + "a,1\n" * 5000 + "a,-1\n")
    assert "no column 'x'" in cli.error("balance a.csv --key k --weight w -n 5 --columns x")


def test_notes_come_once(cli):
    cli.write("a.csv", "k\n a\n")
    assert cli.ok("balance a.csv --key k -n 5").err.count("trimmed") == 1
    with pytest.warns(UserWarning, match="trimmed") as caught:
        ls.balance("a.csv", 5, key="k")
    assert len(caught) == 1


def test_nothing_to_pick(cli):
    assert cli.ok("balance --key k -n 5", stdin=b"k,w\n").out == "k,w,represents\n"
    assert cli.ok("balance --key k -n 0", stdin=b"k,w\na,1").out == "k,w,represents\n"
    assert cli.json("balance crawl --key language -n 0") == []


def test_a_plan_filters_files(cli):
    plan = ls.BalancePlan("crawl", 300, key="language")
    assert plan.filter("crawl", seed=1).equals(plan.filter(DOCS, seed=1))
    parts = [ls.scan(f"crawl/{part}") for part in range(4)]
    assert plan.filter(parts, seed=1).equals(plan.filter(DOCS, seed=1))
