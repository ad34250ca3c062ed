"""CSV and TSV as people save them give the clean file's result, or name the flag that does."""

import codecs
import csv
import io
import random
import unicodedata
from collections import Counter

import pytest

from levysketch.io.text.blocks import ROW_LIMIT

COLUMNS = "--key user --weight bytes"
CLEAN = "user,bytes,city\nJosé,1234.5,Lima\n007,20,Köln\n7,3,Oslo\nNA,0.25,Rome\nJosé,1,Bern\n"
TOTALS = {"José": 1235.5, "007": 20, "7": 3, "NA": 0.25}
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";")
QUOTED = "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines())
#: More rows than are read to find the header.
FILLER = "pad,0,x\n" * 1000

SAME = {
    "clean": CLEAN,
    "BOM": codecs.BOM_UTF8 + QUOTED.encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "stray byte in another column": CLEAN.encode().replace("ö".encode(), b"\xf6"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("José", unicodedata.normalize("NFD", "José"), 1),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "blank rows": "\n" + CLEAN.replace("Oslo\n", "Oslo\n\n   \n,,\n") + "\n\n",
    "bare separators below": CLEAN + ",,\n,,\n",
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": QUOTED.replace(".", ","),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": SEMICOLONS.replace(".", ",").replace("1234", "1\u202f234"),
    "thousands apostrophes": SEMICOLONS.replace("1234", "1'234"),
    "exponents": CLEAN.replace("1234.5", "1.2345E+03"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "title": "Traffic by user\n\n" + CLEAN,
    "padded title": "Traffic,,\n,,\n" + CLEAN,
    "title with a stray quote": '"Traffic\n' + CLEAN,
    "export details": "# Exported: 2026-01-05\nuser,alice\nRows,5\n" + CLEAN,
    "group names": "Who,What,Where\n" + CLEAN,
    "header case and spaces": " User ,BYTES\u00a0,City\n" + BODY,
    "header as a comment": "# " + CLEAN,
    "header as a comment of its own cell": "#," + CLEAN,
    "fields line": f"#Version: 1\n#Fields: {CLEAN}#End\n",
    "comment on the fields": "# Fields: user, then bytes\n" + CLEAN,
    "aligned by spaces": "".join("{:8} {:>9}  {}\n".format(*x.split(",")) for x in CLEAN.split()),
    "line under the header": f"{HEADER}\n----,-----,----\n{BODY}",
    "line break in the header": 'user,bytes,"home\ncity"\n' + BODY,
    "spaces around values": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "quotes": QUOTED,
    "spaces around quotes": QUOTED.replace(",", " , ").replace("Lima", "Lima, Peru"),
    "quoted line breaks": CLEAN.replace("Lima", '"Lima,\n""Peru"",9,\r\n"'),
    "inch marks": CLEAN.replace("Lima", '5" disk').replace("Oslo", '"a\nb"'),
    "separator after each row": CLEAN.replace("\n", ",\n"),
    "separator after the data only": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "separator after the header only": HEADER + ",\n" + BODY,
    "row of totals": CLEAN + "Total,1258.75,\n,,\n",
    "two files joined": CLEAN.replace("7,3", f"\ufeff{HEADER}\n7,3"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
@pytest.mark.usefixtures("any_blocks")
def test_same_result_as_the_clean_file(cli, content):
    assert cli.totals(cli.write("a.csv", content), COLUMNS) == TOTALS
    assert "missing" not in cli.notes


SETTLED = {
    "Mac Roman": (CLEAN.encode("mac_roman"), "row 2, column 'user'", "--encoding mac_roman"),
    "units": (f"{HEADER}\n,kB,\n{BODY}", "row 2, column 'bytes'", "--first-row 3"),
    "footer": (CLEAN + "(5 rows)\n\n", "row 7", "--skip-footer 1"),
    "total of other rows": (CLEAN + "Total,5000,\n", "row 7", "--skip-footer 1"),
    "short row": (CLEAN.replace(",Oslo", ""), "row 4: 2 fields instead of 3", "--ragged"),
    "long row": (CLEAN.replace("Oslo", "Oslo,NO"), "row 4: 4 fields instead of 3", "--ragged"),
    "open quote": (CLEAN.replace("Oslo", '"Oslo'), "row 4, column 3", "--quoting none"),
    "text after a quote": (CLEAN.replace("Oslo", '"Os"lo'), "row 4, column 3", "--quoting none"),
    "backslashes": (CLEAN.replace("Oslo", r'"a\"b,c\\"'), "row 4", "--quoting backslash"),
    "ditto marks": (
        CLEAN.replace(",", "\t").replace("Köln", '"').replace("Rome", '"'),
        "row 3: quotes join rows 3 to 5",
        "--quoting none",
    ),
    "odd delimiter": (CLEAN.replace(",", "^"), "no column 'user'", "--delimiter ^"),
    "numbers above the header": ("Rows,5,all\n" + CLEAN, "no column 'user'", "--header-row 2"),
}


@pytest.mark.parametrize(("content", "cause", "flag"), SETTLED.values(), ids=SETTLED)
@pytest.mark.usefixtures("any_blocks")
def test_error_names_the_flag_that_settles_it(cli, content, cause, flag):
    message = cli.error("sample", cli.write("a.csv", content), COLUMNS)
    assert message.startswith("a.csv, row ")
    assert cause in message
    assert flag.split()[0] in message
    assert cli.totals("a.csv", COLUMNS, flag) == TOTALS


def test_a_clean_file_has_no_notes(cli):
    cli.totals(cli.write("a.csv", CLEAN), COLUMNS)
    assert cli.notes == ""


@pytest.mark.parametrize(
    ("form", "note"),
    [
        ("title", "took row 3 as the header"),
        ("row of totals", "row 7: skipped 'Total'"),
        ("two files joined", "skipped 1 repeat of the header"),
    ],
)
def test_rows_left_out_are_reported_once(cli, form, note):
    cli.totals(cli.write("a.csv", SAME[form]), COLUMNS)
    assert cli.notes.count(note) == 1


@pytest.mark.parametrize("delimiter", [",", "\t", ";"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.usefixtures("small_blocks")
def test_reads_back_what_the_csv_module_writes(cli, delimiter, quoting, line_end):
    rng = random.Random(1)
    pool = ["".join(rng.choices('ab"",;\t\n \\é', k=rng.randint(1, 6))) for _ in range(300)]
    rows = [(rng.choice(pool), rng.randint(1, 9), rng.choice(pool)) for _ in range(2000)]
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    writer.writerows([HEADER.split(","), *rows])
    expected = Counter()
    for key, weight, _ in rows:
        expected[key] += weight
    cli.write("a.csv", out.getvalue())
    assert cli.totals("a.csv", COLUMNS, "--exact-keys --quoting double") == expected


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("before", ["\n", ' ,"",\n', "  \n", 'a,1,"b\nc"\n'])
@pytest.mark.usefixtures("small_blocks")
def test_rows_are_numbered_as_lines_of_the_file(cli, line_end, before):
    above = "Title\n\n" + CLEAN + 'a,1,"x\ny\nz"\n' + FILLER + before
    cli.write("a.csv", (above + "b,-2,x\n" + FILLER).replace("\n", line_end))
    row = above.count("\n") + 1
    assert cli.error("sample a.csv", COLUMNS).startswith(f"a.csv, row {row}, column 'bytes': ")


@pytest.mark.usefixtures("small_blocks")
def test_columns_that_look_like_integers_at_first(cli):
    cli.write("a.csv", "user,bytes,zip\n" + "7,1,10\n" * 3000 + "007,0.5,N1\nA7,2,\n")
    assert cli.totals("a.csv", COLUMNS) == {"7": 3000, "007": 0.5, "A7": 2}


@pytest.mark.usefixtures("small_blocks")
def test_a_header_repeated_late_is_no_key(cli):
    cli.write("a.csv", HEADER + "\n" + FILLER + HEADER + "\nuser,1,x\n")
    assert cli.totals("a.csv --key user") == {"pad": 1000, "user": 1}


def test_one_column_may_hold_its_own_name(cli):
    assert cli.totals(cli.write("a.csv", "word\na\nword\n"), "--key word") == {"a": 1, "word": 1}


def test_a_value_is_not_taken_for_the_header(cli):
    cli.write("a.csv", "token,count\nthe,9\nword,5\nof,3\n")
    assert "the columns are 'token', 'count'" in cli.error("sample a.csv --key word")


def test_export_details_are_not_taken_for_the_header(cli):
    cli.write("a.csv", "User,alice,,\nuser,a,b,c\nbo,1,2,3\n")
    assert "--header-row" in cli.error("sample a.csv --key user")
    assert cli.totals("a.csv --key user --header-row 2") == {"bo": 1}


def test_unknown_column_lists_those_present(cli):
    cli.write("a.csv", "Traffic\n\n" + SEMICOLONS.replace(".", ","))
    assert cli.error("sample a.csv --key user --weight size") == (
        "a.csv, row 3: no column 'size'; the columns are 'user', 'bytes', 'city'"
    )
    assert "--key; the columns are 'user', 'bytes', 'city'" in cli.error("sample a.csv")
    assert "repeat --key" in cli.error("sample a.csv --key user,city")


def test_header_in_a_code_page(cli):
    cli.write("a.csv", "año,n\nx,1\n".encode("cp1252"))
    assert cli.totals("a.csv --key año") == {"x": 1}
    assert cli.totals("a.csv --key año --encoding windows-1252") == {"x": 1}


def test_wrong_encoding_names_the_row(cli):
    cli.write("a.csv", b"k\na\n\x81\n")
    assert "a.csv, row 3" in cli.error("sample a.csv --key k --encoding cp1252")


def test_names_that_collide(cli):
    cli.write("a.csv", "id,ID,x,x\na,b,c,d\n")
    assert cli.keys("a.csv --key ID") == ["b"]
    assert "spell it exactly" in cli.error("sample a.csv --key Id")
    assert "--no-header --first-row 2" in cli.error("sample a.csv --key x")
    assert cli.keys("a.csv --no-header --first-row 2 --key 4") == ["d"]


def test_no_header(cli):
    cli.write("a.csv", BODY)
    assert "--no-header" in cli.error("sample a.csv --key 1 --weight 2")
    assert cli.totals("a.csv --no-header --key 1 --weight 2") == TOTALS
    assert "rows have 3 fields" in cli.error("sample a.csv --no-header --key 4")
    assert "numbered from 1" in cli.error("sample a.csv --no-header --key user")
    cli.write("b.csv", "a;1,5\nb;2,5\n")
    assert "--delimiter" in cli.error("sample b.csv --no-header --key 1 --weight 2")


def test_total_as_an_ordinary_key(cli):
    assert (
        cli.totals(cli.write("a.csv", "user,bytes\na,50\nb,40\ntotal,3\n"), COLUMNS)["total"] == 3
    )
    assert cli.totals(cli.write("b.csv", "user,bytes\na,1\nb,2\nc,3\n"), COLUMNS)["c"] == 3
    cli.write("c.csv", SAME["row of totals"])
    assert cli.totals("c.csv --skip-footer 0", COLUMNS)["Total"] == 1258.75
    assert "--skip-footer 1" in cli.error("sample c.csv --key user")


def test_total_labelled_outside_the_key_column(cli):
    cli.write("a.csv", "day,user,bytes\nMon,10,1\nTue,20,2\nGrand total:,30,3\n")
    assert cli.totals("a.csv", COLUMNS) == {"10": 1, "20": 2}


def test_unlabelled_total_is_pointed_out(cli):
    cli.write("a.csv", "user,bytes\n" + "a,2\n" * 20 + "All users,40\n")
    assert cli.totals("a.csv", COLUMNS) == {"a": 40, "All users": 40}
    assert "--skip-footer 1" in cli.notes


@pytest.mark.parametrize("content", ["", "\n \n", HEADER])
def test_no_rows(cli, content):
    assert cli.totals(cli.write("a.csv", content), COLUMNS) == {}
    assert "a.csv: no rows" in cli.notes


def test_an_open_quote_is_refused_at_the_limit(cli):
    cli.write("a.csv", b'user,bytes\na,"1\n' + (b"b" * 1021 + b",1\n") * (ROW_LIMIT // 800))
    message = cli.error("sample a.csv", COLUMNS)
    assert message.startswith("a.csv, row 2, column 2: ")
    assert "16 MiB" in message


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_rows_are_numbered_across_full_blocks(cli, line_end):
    cli.write("a.csv", ("user,bytes\n" + "abc,1\n" * 400_000 + "b,-1\n").replace("\n", line_end))
    assert cli.error("sample a.csv", COLUMNS).startswith("a.csv, row 400002, ")
