"""Records of text are read whole, and are refused or not whichever of them win."""

import json

import pytest

import levysketch as ls

FILLER = "pad,1,x\n" * 3000


def rows(cli, *args):
    return sorted(cli.json("sample --rows -k 100", *args), key=str)


def test_a_nul_in_a_quoted_field_loses_no_row(cli):
    cli.write("a.csv", "k,x\n" + f"a,{'x' * 100}\n" * 40_000 + 'b,"x\0x"\nc,"y"\nd,z\n')
    assert cli.totals("a.csv --key k") == {"a": 40_000, "b": 1, "c": 1, "d": 1}
    assert {"k": "b", "x": "x\0x"} in rows(cli, "a.csv --key k")


def test_a_tsv_field_may_end_with_a_quoted_line_break(cli):
    assert cli.totals(cli.write("a.tsv", 'k\tx\na\t"y\n"\nb\tz\n'), "--key k") == {"a": 1, "b": 1}


def test_a_filled_column_is_kept_though_it_has_no_name(cli):
    cli.write("a.csv", "user,n,\nann,1,keep me\n")
    assert rows(cli, "a.csv --key user") == [{"user": "ann", "n": "1", "": "keep me"}]
    cli.write("b.csv", "user,n,\nann,1,\n")
    assert cli.ok("sample b.csv --key user --rows").out == "user,n\nann,1\n"
    assert cli.notes == ""


@pytest.mark.usefixtures("any_blocks")
def test_a_long_row_keeps_its_extra_fields_in_the_last_column(cli):
    cli.write("a.log", "a x\na x\nb disk sda1 failed\n")
    found = rows(cli, "a.log --no-header --delimiter space --ragged --key 1")
    assert found == [{"1": "a", "2": "x"}, {"1": "b", "2": "disk sda1 failed"}]
    assert "column '2': a longer row keeps its extra fields in this column" in cli.notes


@pytest.mark.usefixtures("small_blocks")
def test_a_cell_is_kept_though_its_column_starts_empty_and_unnamed(cli):
    cli.write("a.csv", "k,n,\n" + "a,1,\n" * 3000 + "b,2,late\n")
    assert rows(cli, "a.csv --key k") == [{"k": "a", "n": "1"}, {"k": "b", "n": "2,late"}]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"k,w,x\n%bb,0,\x81\n" % FILLER.encode(), "row 3002, column 'x': "),
        ("a.csv", b'k,w,x\n%bb,0,"x"y\n' % FILLER.encode(), "row 3002, column 3: "),
        ("a.jsonl", b'{"k":1,"w":1}\n' * 3000 + b'{"k":2,"w":0,"x":"\x81"}', "row 3001, column"),
        ("a.jsonl", b'{"k":1,"w":1}\n' * 3000 + b'{"k":2,"w":0,"x":[1,]}', "row 3001: not valid"),
    ],
    ids=["csv encoding", "csv quotes", "json encoding", "json syntax"],
)
@pytest.mark.usefixtures("small_blocks")
def test_a_bad_row_is_refused_though_it_cannot_win(cli, name, content, cause):
    assert cause in cli.error("sample --key k --weight w --rows", cli.write(name, content))


@pytest.mark.usefixtures("any_blocks")
def test_objects_on_one_line_are_records(cli):
    cli.write("a.jsonl", '{"u":"a"}{"u":"b","n":1} {"u":"c"}\n')
    assert rows(cli, "a.jsonl --key u") == [{"u": "a"}, {"u": "b", "n": 1}, {"u": "c"}]


def test_a_dotted_name_is_found_in_both_spellings(cli):
    cli.write("a.jsonl", '{"u":"a","log.level":"INFO"}\n{"u":"b","log":{"level":"INFO"}}\n')
    assert cli.totals("a.jsonl --key log.level") == {"INFO": 2}
    assert {row["group"] for row in cli.json("sample a.jsonl --key u --by log.level")} == {"INFO"}


def test_an_infinity_is_kept_or_noted(cli):
    cli.write("a.jsonl", '{"u":"b","loss":-Infinity}\n')
    assert cli.ok("sample a.jsonl --key u --rows").out == "u,loss\nb,-inf\n"
    assert rows(cli, "a.jsonl --key u") == [{"u": "b", "loss": None}]
    assert "wrote -inf as null" in cli.notes


def test_json_numbers_are_keys_by_value(cli):
    keys = ["7", "7.0", "70e-1", '"7"', "-0", "0.0", "2.50", "1e2", "-Infinity", "NaN", "true"]
    cli.write("a.jsonl", "".join(f'{{"k":{key}}}\n' for key in keys))
    assert cli.totals("a.jsonl --key k") == {
        "7": 4,
        "0": 2,
        "2.5": 1,
        "100": 1,
        "-inf": 1,
        "true": 1,
    }


def test_the_deepest_record_that_is_accepted_can_be_written(cli):
    def record(depth):
        return '{"k":1,"x":' + "[" * (depth - 1) + "]" * (depth - 1) + "}"

    out = cli.ok("sample --key k --rows --format json", cli.write("a.jsonl", record(300))).out
    assert json.loads(out) == [json.loads(record(300))]
    assert "nests too deeply" in cli.error(
        "sample --key k --rows", cli.write("b.jsonl", record(301))
    )
    assert cli.keys(cli.write("c.jsonl", record(900)), "--key k") == ["1"]


def test_the_header_is_found_though_no_column_is_named(cli):
    with pytest.warns(UserWarning, match="took row 3 as the header"):
        found = ls.sample_rows(cli.write("a.csv", "Title\n\nu;n\na;1\n"), 5)
    assert found.to_pylist() == [{"u": "a", "n": "1"}]
    with pytest.raises(ValueError, match="row 1: this looks like data"):
        ls.sample_rows(cli.write("b.csv", "1,2\n3,4\n"), 5)
    with pytest.raises(ValueError, match="row 3: 3 fields instead of 2"):
        ls.sample_rows(cli.write("c.csv", "a,b\nx,1\ny,2,3\n"), 5)
