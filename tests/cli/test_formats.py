"""Plain lines, JSON Lines and Parquet; compression, pipes and several files."""

import bz2
import decimal
import gzip
import io
import json
import lzma
import os
import threading
import zipfile

import pyarrow as pa
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

from levysketch.io.text.blocks import ROW_LIMIT

COLUMNS = "--key k --weight w"
TOTALS = {"a": 4, "é": 2.5}
JSONL = '{"k": "a", "w": 1}\n{"w": 2.5, "k": "é", "x": [1]}\n{"k": "a", "w": 3, "x": "y"}\n'


def parquet(**columns):
    sink = io.BytesIO()
    pq.write_table(pa.table(columns), sink, row_group_size=2)
    return sink.getvalue()


def written(write):
    sink = io.BytesIO()
    write(pa.table({"k": ["a", "é", "a"], "w": [1, 2.5, 3]}), sink)
    return sink.getvalue()


def write_stream(table, sink):
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table, max_chunksize=2)


def zipped(data):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("folder/data", data)
        archive.writestr("folder/", "")
        archive.writestr("__MACOSX/folder/._data", "x")
    return sink.getvalue()


FILES = {
    "feather": written(pyarrow.feather.write_feather),
    "arrows": written(write_stream),
    "orc": written(pyarrow.orc.write_table),
    "json": f"[{','.join(JSONL.splitlines())}]".encode(),
    "csv": "k,w\na,1\né,2.5\na,3\n".encode(),
    "tsv": "k\tw\na\t1\né\t2.5\na\t3\n".encode(),
    "jsonl": JSONL.encode(),
    "parquet": parquet(k=["a", "é", "a"], w=[1, 2.5, 3]),
}
COMPRESS = {
    "": bytes,
    ".gz": gzip.compress,
    ".zst": lambda data: pa.compress(data, "zstd", asbytes=True),
    ".bz2": bz2.compress,
    ".xz": lzma.compress,
    ".lz4": lambda data: pa.compress(data, "lz4", asbytes=True),
    ".zip": zipped,
}


@pytest.mark.parametrize("suffix", COMPRESS)
@pytest.mark.parametrize("kind", FILES)
def test_every_format_by_name_by_content_and_from_a_pipe(cli, kind, suffix):
    data = COMPRESS[suffix](FILES[kind])
    assert cli.totals(cli.write(f"a.{kind.upper()}{suffix}", data), COLUMNS) == TOTALS
    assert cli.totals(cli.write("unnamed", data), COLUMNS) == TOTALS
    assert cli.totals(COLUMNS, stdin=data) == TOTALS
    assert sorted(cli.keys("-", COLUMNS, stdin=data)) == sorted(TOTALS)


@pytest.mark.parametrize("suffix", [".gz", ".zst", ".bz2", ".xz", ".lz4"])
def test_joined_archives_are_read_to_the_end_and_cut_ones_refused(cli, suffix):
    data = COMPRESS[suffix](b"a\n" * 5000) + COMPRESS[suffix](b"b\n")
    assert cli.totals(cli.write("a" + suffix, data)) == {"a": 5000, "b": 1}
    assert "damaged or cut short" in cli.error("sample", cli.write("b" + suffix, data[:-5]))
    assert "standard input: " in cli.error("sample", stdin=data[:-5])


def test_several_files_with_flags_between_them(cli):
    for kind, data in FILES.items():
        cli.write(f"a.{kind}", data)
    expected = {"a": 16, "é": 10}
    assert cli.totals("a.csv --key k a.tsv - --weight w a.jsonl", stdin=FILES["csv"]) == expected
    assert cli.totals("a.*", COLUMNS) == {key: len(FILES) * TOTALS[key] for key in TOTALS}
    assert cli.totals("a.csv ./a.csv", COLUMNS) == {"a": 8, "é": 5}
    assert "named 2 times" in cli.notes


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_named_pipe(cli):
    os.mkfifo("pipe")
    threading.Thread(target=cli.write, args=("pipe", FILES["csv"]), daemon=True).start()
    assert cli.totals("pipe", COLUMNS) == TOTALS


def test_inputs_that_are_not_data(cli):
    with zipfile.ZipFile("a.xlsx", "w") as archive:
        archive.writestr("sheet", "x")
    assert "save the sheet as CSV" in cli.error("sample a.xlsx")
    assert cli.error("sample absent.csv") == "absent.csv: No such file or directory"
    assert "no input" in cli.error("sample", terminal=True)
    assert "only once" in cli.error("sample - -")


LINES = 'a\n007\n"b, c\n7\nNA\né\na\n'


@pytest.mark.parametrize(
    "content",
    [
        LINES,
        LINES.rstrip(),
        "\ufeff" + LINES.replace("\n", "\r\n"),
        LINES.replace("\n", "\r"),
        LINES.replace("\n", " \t\n\n \n"),
        LINES.encode("utf-16"),
    ],
)
@pytest.mark.usefixtures("any_blocks")
def test_plain_lines(cli, content):
    expected = {"a": 2, "007": 1, '"b, c': 1, "7": 1, "NA": 1, "é": 1}
    assert cli.totals(cli.write("a.txt", content)) == expected


def test_a_line_may_hold_any_character(cli):
    assert cli.totals(stdin=b"a\x1fb\n\nc\0\n") == {"a\x1fb": 1, "c\0": 1}


def test_plain_lines_in_a_code_page(cli):
    message = cli.error("sample", cli.write("a.txt", "a\n\nЯн\n".encode("cp1251")))
    assert message.startswith(r"a.txt, row 3: '\xdf\xed' is not UTF-8")
    assert cli.totals("a.txt --encoding cp1251 --first-row 2") == {"Ян": 1}


WESTERN = [
    "Müller",
    "Renée",
    "São João",
    "l’été",
    "Ærø",
    "£5",
    "«\xa0créée\xa0»",
    "à",
    "Größe",
    "5 €",
]


@pytest.mark.parametrize("form", ["{}\n", "{},1\n", '{{"k": "{}"}}\n'])
@pytest.mark.usefixtures("small_blocks")
def test_western_text_is_read_however_late_it_comes(cli, form):
    text = "k,n\n" * ("," in form) + "".join(map(form.format, ["a"] * 2000 + WESTERN))
    found = cli.totals("--key k" * (form != "{}\n"), stdin=text.encode("cp1252"))
    assert found == {"a": 2000, **dict.fromkeys(WESTERN, 1)}
    assert cli.notes.count("as Windows-1252, as in 'Müller'") == 1


@pytest.mark.parametrize(
    ("key", "encoding"),
    [
        ("Иван", "cp1251"),
        ("Иван", "koi8_r"),
        ("Νίκος", "cp1253"),
        ("Łódź", "cp1250"),
        ("山田", "shift_jis"),
        ("王", "gbk"),
        ("김", "euc_kr"),
        ("Renée", "cp850"),
        ("Müller", "mac_roman"),
    ],
)
def test_other_text_is_not_taken_for_western(cli, key, encoding):
    cli.write("a.csv", f"k\n{key}\n".encode(encoding))
    assert "--encoding" in cli.error("sample a.csv --key k")
    assert cli.keys("a.csv --key k --encoding", encoding) == [key]


def test_no_guess_overrules_a_declared_encoding_or_raw_bytes(cli):
    assert "not UTF-8" in cli.error("sample --encoding utf-8", stdin=b"Jos\xe9\n")
    assert "not UTF-8" in cli.error("sample", stdin=b"\xef\xbb\xbfJos\xe9\n")
    assert cli.keys("--key-type bytes", stdin=b"s\xe9\n") == ["0x73e9"]


def test_a_table_read_as_lines_is_pointed_out(cli):
    assert cli.totals(stdin=b"k,w\na,1\n") == {"k,w": 1, "a,1": 1}
    assert "--key" in cli.notes
    cli.write("a.csv", "a\nb\n")
    assert "--input-format lines" in cli.error("sample a.csv")
    assert cli.totals("a.csv --input-format lines") == {"a": 1, "b": 1}


@pytest.mark.parametrize(("name", "flags"), [("a.txt", ""), ("a.csv", "--key k")])
def test_the_limit_on_a_line(cli, name, flags):
    cli.write(name + ".gz", gzip.compress(b"k\n" + b"x" * (ROW_LIMIT + 1) + b"\n", 1))
    assert cli.error("sample", name + ".gz", flags) == (
        f"{name}.gz, row 2: the line is longer than the limit of 16 MiB"
    )


def test_a_line_at_the_limit(cli):
    cli.write("a.csv", b"k,x\na," + b"x" * (ROW_LIMIT - 2) + b"\nb,x\n")
    assert sorted(cli.keys("a.csv --key k")) == ["a", "b"]


@pytest.mark.parametrize(
    "content",
    [
        "\ufeff" + JSONL.replace("\n", "\r\n"),
        JSONL.replace("\n", "\r"),
        JSONL.replace("\n", "\n \n\n").rstrip(),
        JSONL.encode("utf-16"),
        JSONL.replace("é", r"\u00e9"),
        JSONL.replace("2.5", '"2.5"'),
        JSONL.replace("2.5", '"2,5"'),
        JSONL.replace('"k"', '"K"'),
        "null\n" + JSONL + '{"k": null, "w": 1}\n{"k": "a"}\n{"k": "a", "w": NaN}\n',
    ],
)
@pytest.mark.usefixtures("any_blocks")
def test_json_lines(cli, content):
    assert cli.totals(cli.write("a.jsonl", content), COLUMNS) == TOTALS


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('{"k": "a", "w": -1}', ", column 'w': the weight '-1.0' is negative"),
        ('{"k": "a", "w": "x"}', ", column 'w': the weight 'x' is not a number"),
        ('{"k": "a", "w": true}', ", column 'w': the weight 'true' is not a number"),
        ('{"k": "a", "w": 1e999}', ", column 'w': the weight 'inf' is not finite"),
        ('{"k": ["a"], "w": 1}', ", column 'k': the value is an array"),
        ('{"k": {"id": 1}, "w": 1}', ", column 'k': the value is an object; name a field"),
        (r'{"k": "\ud800", "w": 1}', ", column 'k': "),
        ('{"k": "a", "w": 1', ": not valid JSON at character 18"),
        ('{"k": "a", "w": 1} x', ": not valid JSON at character 20 (Extra data)"),
        ('{"k": "a", "w": 1} {"k": "b", "w": -1}', ", column 'w': the weight '-1.0' is negative"),
        ('  {"é": "é" "w": 1} ', ": not valid JSON at character 11 (Expecting ',' delimiter)"),
        ("7", ": the value is not a JSON object"),
        pytest.param("[" * 100_000, ": the JSON nests too deeply", id="deep"),
    ],
)
@pytest.mark.usefixtures("small_blocks")
def test_bad_json_names_its_row(cli, line, expected):
    cli.write("a.jsonl", "\n" + JSONL * 400 + line + "\n" + JSONL)
    assert cli.error("sample a.jsonl", COLUMNS).startswith("a.jsonl, row 1202" + expected)


@pytest.mark.usefixtures("small_blocks")
def test_json_types_may_change_late(cli):
    late = '{"k": "007", "w": "1,5", "late": "z"}\n{"k": 7.0, "w": 1.234}\n'
    cli.write("a.jsonl", '{"k": 7, "w": 1}\n' * 2000 + late)
    assert cli.totals("a.jsonl", COLUMNS) == {"7": 2001.234, "007": 1.5}
    assert cli.totals("a.jsonl --key late") == {"z": 1}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("as_array", [True, False])
@pytest.mark.usefixtures("any_blocks")
def test_json_that_is_not_lines(cli, indent, as_array):
    keys = ['a"},{', "\\", '\\"]', "[,\n]", "é"]
    records = [{"x": [{"k": 0}, []], "k": key, "w": 2} for key in keys]
    text = "".join(
        json.dumps(x, indent=indent) + "\n" for x in ([records] if as_array else records)
    )
    assert cli.totals(COLUMNS, stdin=(2 * text).encode()) == dict.fromkeys(keys, 4)


def test_a_json_array_that_is_cut_anywhere_is_refused(cli):
    text = '[{"k": "a\\\\"}, {"k": 2}]'
    for end in range(1, len(text)):
        assert cli.error("sample --key k", cli.write("a.json", text[:end])).startswith("a.json")
    assert cli.totals("--key k", stdin=b"[]") == {}


def test_a_json_array_may_be_longer_than_a_line(cli):
    record = json.dumps({"k": "a", "x": "x" * 100_000})
    assert cli.keys(cli.write("a.json", f"[{','.join([record] * 200)}]"), "--key k") == ["a"]


def test_nested_fields(cli):
    cli.write("a.jsonl", '{"u": {"id": 7, "n": 2}}\n{"u": null}\n')
    cli.write("a.parquet", parquet(u=[{"id": 7, "n": 3}, None]))
    assert cli.totals("a.jsonl a.parquet --key u.id --weight u.n") == {"7": 5}


@pytest.mark.parametrize("kind", ["jsonl", "parquet", "feather", "orc"])
def test_unknown_column_lists_those_present(cli, kind):
    name = cli.write(f"a.{kind}", FILES[kind])
    assert "no column 'z'; the columns are 'k', 'w'" in cli.error("sample --key z", name)
    assert "--key; the columns are 'k', 'w'" in cli.error("sample", name)


@pytest.mark.usefixtures("any_blocks")
def test_parquet_weights(cli):
    keys = list("abcde")
    cli.write("a.parquet", parquet(k=keys, w=[1, None, 2, 3, -4]))
    assert cli.error("sample a.parquet", COLUMNS).startswith("a.parquet, row 5, column 'w': ")
    cli.write("b.parquet", parquet(k=["a"], w=[decimal.Decimal("2.50")]))
    cli.write("c.parquet", parquet(k=["b", "c"], w=[2**60 + 1, None]))
    assert cli.totals("b.parquet c.parquet", COLUMNS) == {"a": 2.5, "b": 2.0**60}
    cli.write("d.parquet", parquet(k=[[1]], w=[True]))
    assert "cannot be keys" in cli.error("sample d.parquet --key k")
    assert "are not numbers" in cli.error("sample d.parquet --key w --weight w")


def test_damaged_parquet(cli):
    cli.write("a.parquet", FILES["parquet"][:-10])
    assert cli.error("sample a.parquet --key k").startswith("a.parquet: not readable as Parquet")
