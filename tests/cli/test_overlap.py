"""`levysketch overlap` compares the keys of two stored sketches."""

import pytest


@pytest.fixture
def days(cli):
    cli.write("a.csv", "user,land,when\nann,NZ,1\nbo,PE,2\nabe,NZ,3\n")
    cli.write("b.csv", "user,land,when\nbo,PE,4\nabe,NZ,5\ncy,NZ,6\ndi,NZ,7\n")
    cli.ok("sketch a.csv --key user -o a.lsk")


def values(rows):
    return {row["measure"]: row["value"] for row in rows}


@pytest.mark.usefixtures("days")
@pytest.mark.parametrize("flags", ["", "-g distinct", "--by land", "--rows -k 4"])
def test_exact_counts(cli, flags):
    cli.ok("sketch b.csv --key user -o b.lsk", flags)
    expected = {"both": 2, "only_a": 1, "only_b": 2, "either": 5, "jaccard": 0.4}
    assert values(cli.json("overlap a.lsk b.lsk")) == expected
    assert ("all its groups" in cli.notes) == ("--by" in flags)
    rows = cli.json("overlap a.lsk b.lsk --match ^a --confidence 0.9")
    assert rows[0] == {"measure": "both", "value": 1, "low": 1, "high": 1, "confidence": 0.9}


@pytest.mark.usefixtures("days")
@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--replace", "b.lsk was made with --replace"),
        ("-g log", "b.lsk was made with a -g other than distinct"),
        ("--time when --half-life 1", "b.lsk was made with --half-life"),
        ("--hash-seed 5", "the same --hash-seed"),
    ],
)
def test_sketches_that_cannot_be_compared(cli, flags, advice):
    cli.ok("sketch b.csv --key user -o b.lsk", flags)
    assert advice in cli.error("overlap a.lsk b.lsk")


@pytest.mark.usefixtures("days")
def test_it_takes_two_sketches(cli):
    assert "two sketches, not 1" in cli.error("overlap a.lsk")
    assert "b.csv is not a sketch" in cli.error("overlap a.lsk b.csv")
