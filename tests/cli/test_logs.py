"""Logs and the output of other commands: `#fields` lines, marked headers and aligned columns."""

import pytest

pytestmark = pytest.mark.usefixtures("any_blocks")

W3C = """\
#Software: Microsoft Internet Information Services 10.0
#Fields: date c-ip sc-status sc-bytes time-taken
2025-03-03 192.0.2.1 200 500 9
2025-03-03 192.0.2.2 304 - 9
#Date: 2025-03-04 00:00:00
#Fields: sc-bytes c-ip date
70 192.0.2.1 2025-03-04
"""
CLOUDFRONT = '#Version: 1.0\n#Fields: c-ip agent sc-bytes\n192.0.2.1\t"a b\t570\n-\tc\t1\n'
ZEEK = """\
#separator \\x09
#unset_field\t-
#fields\tts\tc-ip\tsc-bytes
#types\ttime\taddr\tcount
1.5\t192.0.2.1\t570
2.5\t(empty)\t3
#close\t2025-03-03
"""
EXCHANGE = '#Log-type: Tracking\r\n#Fields: c-ip,subject,sc-bytes\r\n192.0.2.1,"a, b",570\r\n'


@pytest.mark.parametrize("log", [W3C, CLOUDFRONT, ZEEK, EXCHANGE])
def test_a_fields_line_is_the_header(cli, log):
    assert cli.totals("--key c-ip --weight sc-bytes", stdin=2 * log.encode()) == {"192.0.2.1": 1140}
    assert "the columns are " in cli.error("sample --key ip", stdin=log.encode())
    assert "#" not in cli.error("sample --key ip", stdin=log.encode())


@pytest.mark.parametrize("flags", ["--delimiter space", "--delimiter space --ragged"])
def test_flags_do_not_shift_the_fields(cli, flags):
    found = cli.totals("--key c-ip --weight sc-bytes", flags, stdin=W3C.encode())
    assert found == {"192.0.2.1": 570}


def test_the_fields_of_a_log_by_number(cli):
    found = cli.totals("--no-header --key 2 --weight 3", stdin=ZEEK.encode())
    assert found == {"192.0.2.1": 570}


def test_a_last_column_with_spaces(cli):
    cli.write("a", "USER  RSS COMMAND\nroot  100 init splash\nbo      5 sh\nbo      5 vim a b\n")
    flags = "a --key USER --weight RSS"
    assert "--delimiter" in cli.error("sample", flags)
    assert "--ragged" in cli.error("sample", flags, "--delimiter space")
    assert cli.totals(flags, "--delimiter space --ragged") == {"root": 100, "bo": 10}


def test_joined_files_with_their_columns_in_another_order(cli):
    cli.totals("--key k", stdin=b"k,x\n" + b"a,b\n" * 300 + b"x,k\nb,a\n")
    assert "row 302: took this as data" in cli.notes


def test_rows_of_a_log_are_numbered_as_its_lines(cli):
    message = cli.error("sample --key c-ip --weight sc-bytes", stdin=(W3C + "-1 a b\n").encode())
    assert message.startswith("standard input, row 8, column 'sc-bytes'")


@pytest.mark.parametrize("marker", ["# ", "#", "% ", "// ", "# Columns: ", "#  "])
@pytest.mark.parametrize("flags", ["", "--delimiter space --ragged"])
def test_a_marker_is_no_column(cli, marker, flags):
    cli.write("a", f"{marker}k w x\na 5 1\n")
    assert cli.totals("a --key k --weight w", flags) == {"a": 5}


def test_a_column_may_be_called_as_a_marker_is(cli):
    assert cli.totals(cli.write("a", "#,k,w\n1,a,5\n"), "--key k --weight w") == {"a": 5}


@pytest.mark.parametrize(
    "counts",
    [
        {"a": 3, "b": 12, "c": 1234567},
        {"a": 3, "b": 4},
        {"a,b": 3, "c,d": 14},
        {"new york": 3, '"b': 12, "c  d e": 1},
    ],
)
@pytest.mark.parametrize("flags", ["", "--delimiter space"])
def test_the_output_of_uniq(cli, counts, flags):
    cli.write("a", "".join(f"{count:7} {line}\n" for line, count in counts.items()))
    assert cli.totals("a --no-header --key 2 --weight 1", flags) == counts


@pytest.mark.parametrize(
    "content",
    [
        'k    x       w\na    "b  c"  1 \n  a  d      20\n',
        'k x w\na  1\na "" 20\n',
        "k x w\n" + "a b 0\n" * 300 + "a  b   21\n",
    ],
    ids=["aligned", "empty fields", "padded late"],
)
def test_spaces_between_fields(cli, content):
    assert cli.totals(cli.write("a", content), "--key k --weight w --delimiter space") == {"a": 21}


@pytest.mark.parametrize("content", ["1,3,4\n1,50,3\n2,31,5\n", "x,0,0\n3,1,2\n", "1,2,3\n1,5,4\n"])
def test_a_row_of_data_is_not_taken_for_the_header(cli, content):
    assert "--no-header" in cli.error("sample --key 1 --weight 3", stdin=content.encode())


def test_spaces_do_not_divide_the_names_of_a_csv_file(cli):
    assert "no column 'user'" in cli.error("sample --key user", stdin=b"user id,n\nann lee,1\n")


def test_names_that_are_numbers(cli):
    assert cli.totals("--key 1 --weight 2", stdin=b"0,1,2\n9,a,5\n") == {"a": 5}
    assert "--no-header" in cli.notes
    assert cli.totals("--key land --weight 2020", stdin=b"land,2020\na,5\n") == {"a": 5}
    assert cli.notes == ""


@pytest.mark.parametrize("days_before", [2, 300])
@pytest.mark.parametrize("flags", ["", "--ragged", "--delimiter space"])
def test_a_padded_day_shifts_no_column(cli, days_before, flags):
    log = days_before * "Jan 31 23:59:58 web sshd: b c\n" + "Feb  1 00:00:02 web cron: d\n"
    found = cli.totals("--no-header --key 5", flags, stdin=log.encode())
    assert found == {"sshd:": days_before, "cron:": 1}


def test_late_padding_in_ragged_rows_shifts_no_column(cli):
    log = 300 * "ERROR db down\n" + "INFO  web up again\n"
    assert cli.totals("--no-header --key 2 --ragged", stdin=log.encode()) == {"db": 300, "web": 1}


@pytest.mark.parametrize("nuls", [4, 10_000])
@pytest.mark.parametrize(("text", "flags"), [("ann\n", ""), ('{"k": "ann"}\n', "--key k")])
def test_nuls_between_lines_join_no_key(cli, nuls, text, flags):
    log = bytes(nuls) + text.encode() + bytes(nuls) + text.encode()
    assert cli.totals(flags, stdin=log) == cli.totals(cli.write("a", log), flags) == {"ann": 2}
    assert "ignored NUL" in cli.notes


def test_the_end_of_a_dos_file_is_no_key(cli):
    assert cli.totals("--key k", stdin=b"k\nann\n\x1a") == {"ann": 1}
