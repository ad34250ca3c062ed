"""One ID is one key, whatever file it is in."""

import datetime
import decimal
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
import pytest


def parquet(values, name="a.parquet"):
    pq.write_table(pa.table({"id": values}), name)
    return name


def test_keys_in_text_files_are_text(cli):
    keys = ["007", "7", "7.0", "NA", "null", "NaN", "true", "1e3", "9007199254740993"]
    cli.write("a.csv", "id\n" + "\n".join(keys))
    assert cli.totals("a.csv --key id") == dict.fromkeys(keys, 1)


@pytest.mark.parametrize(("flag", "key"), [("", "7"), ("--key-type int", 7)])
def test_the_same_id_in_every_format_is_one_key(cli, flag, key):
    files = [
        cli.write("a.csv", "id\n7\n"),
        cli.write("a.jsonl", '{"id": 7}\n'),
        cli.write("b.jsonl", '{"id": "7"}\n{"id": 7.0}\n{"id": 7}\n'),
        parquet(pa.array([7], pa.int32())),
        parquet([7.0, float("nan"), None], "b.parquet"),
        parquet(["7"], "c.parquet"),
    ]
    assert cli.totals(files, "--key id", flag) == {key: 8}


def test_integers_spelled_as_other_text_are_pointed_out(cli):
    assert cli.totals(cli.write("a.csv", "id\n007\n"), parquet([7]), "--key id") == {
        "007": 1,
        "7": 1,
    }
    assert "--key-type int" in cli.notes
    assert cli.totals(cli.write("b.csv", "id\n7.0\n"), "--key id") == {"7.0": 1}
    assert "--key-type int" in cli.notes
    assert cli.totals("a.csv b.csv a.parquet --key id --key-type int") == {7: 3}
    assert cli.notes == ""


@pytest.mark.parametrize(
    "keys", [[2**53, 2**53 + 1], [2**64 - 1, 0], [-1, 2**64 - 1], [-(2**63), 2**63 - 1]]
)
def test_integer_keys_keep_every_bit(cli, keys):
    cli.write("a.csv", "id,tag\n" + "".join(f"{key},t\n" for key in keys) + "NA,t\n")
    cli.write("a.jsonl", "".join(f'{{"id": {key}}}\n' for key in keys))
    assert cli.totals("a.csv a.jsonl --key id --key-type int") == dict.fromkeys(keys, 2)
    assert "1 with a missing key" in cli.notes
    pairs = cli.totals("a.csv --key id --key id --key-type int")
    assert pairs == {(key, key): 1 for key in keys}


@pytest.mark.parametrize("value", ["x", "7.5", "0x10", "1e3", str(2**64), str(-(2**63) - 1)])
def test_not_an_integer(cli, value):
    cli.write("a.csv", f"id\n1\n{value}\n")
    message = cli.error("sample a.csv --key id --key-type int")
    assert message.startswith(f"a.csv, row 3, column 'id': '{value}' is ")


@pytest.mark.parametrize(
    "values", [[1.0, 1.5], [1.0, 2.0**53 + 2], pa.array([1.0, 2.0**25], pa.float32())]
)
def test_floats_that_are_not_exact_integers(cli, values):
    assert "a.parquet, row 2, column 'id'" in cli.error("sample", parquet(values), "--key id")


@pytest.mark.parametrize(
    ("values", "key"),
    [
        (pa.array(["é"], pa.large_string()), "é"),
        (pa.array(["a"]).dictionary_encode(), "a"),
        ([b"abc"], "abc"),
        ([True], "true"),
        ([datetime.date(2026, 1, 5)], "2026-01-05"),
        ([decimal.Decimal(10**20)], str(10**20)),
        (pa.array([uuid.UUID(int=5).bytes], pa.uuid()), str(uuid.UUID(int=5))),
    ],
)
def test_typed_columns_are_spelled_as_in_text(cli, values, key):
    assert cli.keys(parquet(values), "--key id") == [key]


def test_binary_keys(cli):
    assert "--key-type bytes" in cli.error("sample", parquet([b"\xff\x00"]), "--key id")
    assert cli.keys("a.parquet --key id --key-type bytes") == ["0xff00"]


def test_invisible_differences_are_tidied_unless_keys_are_exact(cli):
    keys = ["é", "e\u0301", " é", "é\u00a0", "a b", "a b ", "a\r\nb", "a\nb"]
    assert cli.totals(parquet(keys), "--key id") == {"é": 4, "a b": 2, "a\nb": 2}
    assert "5 keys; --exact-keys" in cli.notes
    assert cli.totals("a.parquet --key id --exact-keys") == dict.fromkeys(keys, 1)


def test_several_columns_make_one_key(cli):
    cli.write("a.csv", "a,b,w\nx,y,1\nx,z,2\nx,y,4\nx,,8\n")
    assert cli.totals("a.csv --key a --key b --weight w") == {("x", "y"): 5, ("x", "z"): 2}
    assert "1 with a missing key" in cli.notes


def test_a_key_too_long_for_a_sketch(cli):
    message = cli.error("sample", parquet(["a", "x" * (2**24 + 1)]), "--key id")
    assert message.startswith("a.parquet, row 2, column 'id': a key of 16777217 bytes")
