"""The five commands, against the library and the exact answers."""

import math
import os
from collections import Counter
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import levysketch as ls
from levysketch.cli import query

COLUMNS = "--key id --weight w"
KEYS = [str(index % 500) for index in range(2000)]
WEIGHTS = [float(index % 7 + 1) for index in range(2000)]
TOTALS = Counter()
for key, weight in zip(KEYS, WEIGHTS, strict=True):
    TOTALS[key] += weight


@pytest.fixture(autouse=True)
def data(cli):
    """All the rows, and the same split into a day of CSV and a day of Parquet with integer IDs."""
    rows = [f"{key},{weight}\n" for key, weight in zip(KEYS, WEIGHTS, strict=True)]
    cli.write("all.csv", "id,w\n" + "".join(rows))
    cli.write("mon.csv", "id,w\n" + "".join(rows[:700]))
    pq.write_table(pa.table({"id": [*map(int, KEYS[700:])], "w": WEIGHTS[700:]}), "tue.parquet")


def filled(sketch):
    sketch.update_many(KEYS, WEIGHTS)
    return sketch


@pytest.mark.parametrize("files", ["all.csv", "mon.csv tue.parquet"])
@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.usefixtures("small_blocks")
def test_a_seed_gives_the_sample_of_the_library(cli, files, replace):
    expected = filled(ls.Sampler(ls.Power(0.75), 20, replace=replace, seed=5)).sample().keys
    flags = f"{COLUMNS} -k 20 --seed 5" + " --replace" * replace
    assert cli.keys(files, flags, "-g power:0.75") == expected
    cli.ok("sketch", files, flags, "-o a.lsk")
    assert cli.keys("a.lsk -g power:0.75") == expected


def test_defaults(cli):
    expected = filled(ls.Sampler(ls.Log(), 10, seed=0)).sample().keys
    assert cli.keys("all.csv --seed 0", COLUMNS) == expected
    assert cli.keys("all.csv --key id -g distinct") != cli.keys("all.csv --key id -g distinct")


def test_totals_and_inclusion(cli):
    recount = filled(filled(ls.Sampler(ls.Sqrt(), 20, seed=5)).sample().recount())
    rows = cli.json("sample all.csv -g sqrt -k 20 --seed 5 --totals", COLUMNS)
    assert len(rows) == 20
    for row in rows:
        assert row["total"] == TOTALS[row["key"]]
        assert row["inclusion"] == recount.inclusion[row["key"]] < 1
    for g in ("", "-g sqrt"):
        cli.ok("sketch all.csv -k 50 --seed 5 -o a.lsk", COLUMNS, g)
        assert cli.json("sample a.lsk all.csv -g sqrt -k 20 --totals", COLUMNS) == rows


@pytest.mark.parametrize("command", ["sample", "estimate"])
def test_data_that_changes_between_the_passes(cli, monkeypatch, command):
    read_into = query.read_into

    def append_then_read(*args, **how):
        with open("all.csv", "a") as file:
            file.write("1,1\n")
        read_into(*args, **how)

    monkeypatch.setattr(query, "read_into", append_then_read)
    assert "second pass" in cli.error(command, "all.csv --totals", COLUMNS)


def test_the_obvious_workflow(cli):
    for day in ("mon.csv", "tue.parquet"):
        assert cli.ok("sketch", day, COLUMNS, f"-o {day[:3]}.lsk").err == ""
    cli.ok("merge mon.lsk tue.lsk -o week.lsk")
    assert sorted(cli.keys("week.lsk")) == sorted(TOTALS)
    expected = ls.load("week.lsk").sample(ls.Power(0.75), 7).keys
    assert cli.keys("week.lsk -g power:0.75 -k 7") == expected
    assert cli.keys("tue.lsk mon.lsk -g power:0.75 -k 7") == expected
    assert cli.json("info week.lsk") == [
        {
            "file": "week.lsk",
            "kind": "UniversalSampler",
            "g": "any",
            "k": 1000,
            "replace": False,
            "count": 2000,
            "total_weight": sum(WEIGHTS),
            "points": len(ls.load("week.lsk")),
            "key_types": "text",
            "hash_seed": 0,
            "seeded": False,
        }
    ]
    assert "count         2000\n" in cli.ok("info week.lsk", terminal=True).out


def test_the_law_of_merged_days(cli):
    """Two days of the same rows must add up, as they would not if they shared their randomness."""
    cli.write("both.txt", "a\n")
    cli.write("one.txt", "b\n")
    cli.ok("sketch both.txt --replace -k 4000 -o 1.lsk")
    cli.ok("sketch both.txt one.txt --replace -k 4000 -o 2.lsk")
    share = cli.keys("1.lsk 2.lsk -g linear").count("a") / 4000
    assert share == pytest.approx(2 / 3, abs=0.05)  # 6.7 standard deviations


def test_a_seed_that_blocks_merging_is_pointed_out_at_once(cli):
    assert "--hash-seed 0" in cli.ok("sketch mon.csv --key id --seed 1 -o 1.lsk").err
    assert "other than 1" in cli.ok("sketch mon.csv --key id --seed 1 --hash-seed 0 -o 1.lsk").err
    cli.ok("sketch all.csv --key id --seed 2 --hash-seed 0 -o 2.lsk")
    cli.ok("sketch all.csv --key id -o 3.lsk")
    cli.ok("merge 1.lsk 2.lsk 3.lsk -o all.lsk")
    assert ls.load("all.lsk").count == 4700


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("", "--hash-seed 9", "the same --hash-seed"),
        ("--seed 1", "--seed 2", "the same --hash-seed"),
        ("--seed 1", "--seed 1", "its own --seed"),
        ("", "--key-type int", "its keys are int, not text"),
        ("", "--key w", "its keys are tuple, not text"),
        ("", "--replace", "--replace"),
        ("", "-g log", "-g"),
        ("-g sqrt", "-g log", "Log()"),
    ],
)
def test_sketches_that_do_not_merge(cli, first, second, cause):
    cli.ok("sketch mon.csv --key id -k 10 -o 1.lsk", first)
    cli.ok("sketch tue.parquet --key id -k 10 -o 2.lsk", second)
    message = cli.error("merge 1.lsk 2.lsk -o both.lsk")
    assert message.startswith("cannot merge 2.lsk with 1.lsk: ")
    assert cause in message
    assert not Path("both.lsk").exists()


def test_unequal_sizes_are_pointed_out(cli):
    cli.ok("sketch mon.csv --key id -k 9 -o 1.lsk")
    cli.ok("sketch all.csv --key id -k 5 -o 2.lsk")
    assert len(cli.keys("1.lsk 2.lsk")) == 5
    assert "the least, 5" in cli.notes


def test_a_sketch_is_not_counted_twice(cli):
    cli.ok("sketch mon.csv --key id -o 1.lsk")
    cli.ok("sketch all.csv --key id -o 2.lsk")
    cli.ok("merge 1.lsk 2.lsk -o both.lsk")
    cli.run("merge *.lsk -o both.lsk")
    assert ls.load("both.lsk").count == 2700


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        ("sample a.lsk -k 21", "made with -k 20"),
        ("sample a.lsk -g log", "made for Sqrt() only"),
        ("sample a.lsk --seed 1", "leave out --seed"),
        ("sample a.lsk --replace", "without --replace"),
        ("sample a.lsk --key id", "leave out --key"),
        ("sample a.lsk --totals", "name its files"),
        ("sample a.lsk all.csv --key id", "is a sketch and all.csv is data"),
        ("sample a.lsk all.csv --key id --key-type int --totals", "--key-type"),
        ("sample a.lsk mon.csv --key id --totals", "second pass"),
        ("sample all.csv --key id --replace --totals", "leave out --replace"),
        ("sample all.csv --weight w", "--weight needs --key"),
        ("sample all.csv --key id -k 0", "at least 1"),
        ("sample all.csv --key id -k 99999999999999", "k"),
        ("sample all.csv --key id --seed -1", "at least 0"),
        ("sample all.csv --encoding rot13", "unknown encoding"),
        ("sample all.csv --delimiter ab", "one ASCII character"),
        ("sample all.csv --tot", "unrecognized arguments"),
        ("estimate a.lsk", "without -g, or with --replace"),
        ("estimate all.csv --key id -k 2", "-k 3 or more"),
        ("estimate all.csv --key id --confidence 95", "as in 0.95"),
        ("estimate all.csv --key id --match (", "not a regular expression"),
        ("sketch a.lsk -o b.lsk", "already a sketch"),
        ("sketch all.csv --key id", "-o"),
        ("sketch all.csv --key id -o mon.csv", "exists and is not a sketch"),
        ("sketch all.csv --key id -o absent/b.lsk", "directory does not exist"),
        ("sketch all.csv --key id -o .", "is a directory"),
        ("merge all.csv -o b.lsk", "all.csv is not a sketch"),
        ("info all.csv", "all.csv is not a sketch"),
        ("draw", "invalid choice"),
    ],
)
def test_requests_that_cannot_be_met(cli, args, cause):
    cli.ok("sketch all.csv --key id -g sqrt -k 20 -o a.lsk")
    assert cause in cli.error(args)


@pytest.mark.parametrize("damage", [slice(0, 0), slice(1, None), slice(0, -1)])
def test_a_damaged_sketch_is_not_read_as_text(cli, damage):
    cli.write("a.lsk", filled(ls.UniversalSampler(5)).to_bytes()[damage])
    assert cli.error("sample a.lsk").startswith("a.lsk: ")


def test_a_failed_sketch_leaves_the_old_file(cli):
    cli.ok("sketch all.csv -o a.lsk", COLUMNS)
    cli.write("bad.csv", "id,w\na,-1\n")
    before = Path("a.lsk").read_bytes(), sorted(os.listdir())
    cli.error("sketch all.csv bad.csv -o a.lsk", COLUMNS)
    assert (Path("a.lsk").read_bytes(), sorted(os.listdir())) == before


def test_a_sketch_through_a_pipe(cli):
    stored = cli.ok("sketch -o -", stdin=b"a\n").raw
    assert cli.keys(stdin=stored) == ["a"]
    assert "binary" in cli.error("sketch all.csv -o -", terminal=True)


def test_sketches_made_in_python(cli):
    mixed = ls.Sampler(ls.Linear(), 5)
    mixed.update_many([-7, "7", b"7", (7, "x")])
    mixed.save("mixed.lsk")
    assert sorted(cli.keys("mixed.lsk"), key=str) == [-7, "0x37", "7", [7, "x"]]
    assert sorted(cli.ok("sample mixed.lsk").out.split()[1:]) == [
        '""x""]"',
        '"[7,',
        "-7",
        "0x37",
        "7",
    ]

    edges = ls.EdgeSampler([(1, 2), (2, 3)], lambda a, b: ls.Log()(a + b), 2)
    edges.update(1)
    edges.save("edges.lsk")
    assert cli.keys("edges.lsk") == [[1, 2]]
    assert cli.json("info edges.lsk")[0]["kind"] == "EdgeSampler"
    assert "leave out -g" in cli.error("sample edges.lsk -g log")


def test_estimate_in_one_pass(cli):
    sketch = filled(ls.Sampler(ls.Sqrt(), 1000, replace=True, seed=3))
    expected = sketch.estimate(where=lambda key: key.endswith("0"), confidence=0.9)
    flags = "-g sqrt --match 0$ --confidence 0.9"
    found = cli.json("estimate all.csv --seed 3", COLUMNS, flags)
    assert found == {
        "g": "Sqrt()",
        "value": expected.value,
        "low": expected.low,
        "high": expected.high,
        "confidence": 0.9,
    }
    cli.ok("sketch all.csv --seed 3 --replace -o a.lsk", COLUMNS)
    assert cli.json("estimate a.lsk", flags) == pytest.approx(found)
    assert "leave out -k" in cli.error("estimate a.lsk -k 10")


def test_estimate_from_a_sketch_without_replacement(cli):
    expected = filled(ls.UniversalSampler(50, seed=3)).estimate(ls.Log())
    cli.ok("sketch all.csv --seed 3 -k 50 -o a.lsk", COLUMNS)
    found = cli.json("estimate a.lsk")
    assert (found["value"], found["high"]) == (expected.value, expected.high)


def test_estimate_from_a_sketch_of_format_1(cli):
    path = Path(__file__).parents[1] / "golden" / "v1" / "UniversalSampler.0.lsk"
    assert cli.json("estimate", [str(path)])["value"] == ls.load(path).estimate(ls.Log()).value


def test_a_file_replaced_by_another_of_the_same_size_and_weight(cli):
    cli.ok("sketch -k 1 -o a.lsk", cli.write("a.txt", "a\nb\n"), cli.write("b.txt", "a\nb\n"))
    cli.write("b.txt", "a\nc\n")
    assert "second pass" in cli.error("sample a.lsk a.txt b.txt --totals")


def test_estimate_in_two_passes(cli):
    exact = sum(map(math.sqrt, TOTALS.values()))
    found = cli.json("estimate all.csv -g sqrt --totals", COLUMNS)
    assert [found[name] for name in ("low", "value", "high")] == pytest.approx([exact] * 3)
    cli.ok("sketch all.csv -k 200 --seed 1 -o a.lsk", COLUMNS)
    found = cli.json("estimate a.lsk all.csv -g sqrt --totals", COLUMNS)
    assert found["low"] < found["value"] < found["high"]
    assert found["value"] == pytest.approx(exact, rel=0.25)


def test_a_file_whose_name_starts_with_a_dash(cli):
    cli.write("-a.txt", "x\n")
    assert cli.ok("sample -k 1 -- -a.txt").out == "key\nx\n"


@pytest.mark.parametrize("flags", ["", "--replace", "--time t --half-life 1"])
def test_an_estimate_is_exact_where_one_pass_knows_the_answer(cli, flags):
    cli.write("few.csv", "k,w,t\n" + "a,1,0\nb,2,0\nc,4,0\n" * 2)
    cli.write("many.csv", "k,w,t\n" + "".join(f"{n},3,0\n" for n in range(5000)))

    def figures(*arguments):
        found = cli.json("estimate --key k --weight w", flags, *arguments)
        return {found["value"], found["low"], found["high"]}

    assert figures("few.csv -g distinct") == {3}
    assert figures("few.csv -g distinct --match [ab]") == {2}
    assert figures("many.csv -g linear") == {15_000}
    assert figures("many.csv -g 2*linear") == {30_000}
    assert len(figures("many.csv -g linear --match 7")) == 3


@pytest.mark.parametrize("flags", ["", "--replace", "-g linear"])
def test_every_sketch_knows_its_total_weight(cli, flags):
    cli.ok("sketch -k 5 -o a.lsk", flags, stdin="\n".join(map(str, range(99))).encode())
    assert cli.ok("estimate a.lsk -g linear").out.endswith(",99,99,99,0.95\n")


def test_totals_go_with_groups(cli):
    cli.write("a.csv", "site,user,n\nx,a,1\ny,a,2\nx,a,4\nx,b,8\n")
    flags = "a.csv --key user --weight n --by site --totals"
    expected = {("x", "a", 5, 1), ("x", "b", 8, 1), ("y", "a", 2, 1)}
    assert {tuple(row.values()) for row in cli.json("sample", flags)} == expected
    rows = cli.json("sample --rows", flags)
    assert {(row["site"], row["user"], row["total"], row["inclusion"]) for row in rows} == expected
    sums = cli.json("estimate -g linear --match a", flags)
    assert [(row["group"], row["low"], row["high"]) for row in sums] == [("x", 5, 5), ("y", 2, 2)]
