"""Weights in text: what counts as a number, and which one."""

import pytest

COLUMNS = "--key k --weight w"


def table(cli, values, delimiter=","):
    rows = "".join(f'{index}{delimiter}"{value}"\n' for index, value in enumerate(values))
    return cli.write("a.csv", f"k{delimiter}w\n{rows}")


def weights(cli, *args):
    return [total for _, total in sorted(cli.totals(*args, COLUMNS).items())]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["+1", ".5", "5.", " 2 ", "1e-300", "1E300"], [1, 0.5, 5, 2, 1e-300, 1e300]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1 234", "12\u00a0345"], [1234, 12345]),
        (["12,34,567.5"], [1234567.5]),
        (["1,5E+03"], [1500]),
    ],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_the_values_settle_the_decimal_mark(cli, written, meant, delimiter):
    assert weights(cli, table(cli, written, delimiter)) == meant


@pytest.mark.parametrize(
    ("value", "delimiter", "by_point", "by_comma"),
    [("1,234", ",", 1234, 1.234), ("1,234", ";", 1234, 1.234), ("1.234", ";", 1.234, 1234)],
)
def test_ambiguous_numbers_need_the_flag(cli, value, delimiter, by_point, by_comma):
    message = cli.error("sample", table(cli, ["5", value], delimiter), COLUMNS)
    assert message.startswith(f"a.csv, row 3, column 'w': '{value}' is {by_point} with --decimal")
    assert weights(cli, "a.csv --decimal point") == [5, by_point]
    assert weights(cli, "a.csv --decimal ,") == [5, by_comma]


def test_three_decimals_are_ordinary_between_commas_and_noted_between_tabs(cli):
    assert weights(cli, table(cli, ["1.234"])) == [1.234]
    assert cli.notes == ""
    assert weights(cli, table(cli, ["1.234"], "\t")) == [1.234]
    assert "--decimal comma" in cli.notes


@pytest.mark.parametrize(("early", "late"), [("1.234", "2,5"), ("2,5", "2.5")])
@pytest.mark.usefixtures("small_blocks")
def test_a_mark_that_changes_late_is_an_error(cli, early, late):
    message = cli.error("sample", table(cli, [early, *["1"] * 2000, late]), COLUMNS)
    assert message.startswith(f"a.csv, row 2003, column 'w': '{late}' needs --decimal")
    assert f"'{early}' in row 2" in message


@pytest.mark.usefixtures("small_blocks")
def test_a_mark_holds_for_later_blocks_and_not_for_other_files(cli):
    cli.write("a.csv", "k;w\na;2,5\n" + "b;1\n" * 2000 + "c;1.234\n")
    cli.write("b.csv", "k,w\nd,1.234\n")
    assert weights(cli, "a.csv b.csv") == [2.5, 2000, 1234, 1.234]


@pytest.mark.parametrize(
    ("value", "problem"),
    [
        ("-1", "is negative"),
        ("-1,000.5", "is negative"),
        ("1e999", "is not finite"),
        ("1e-320", "is below the least"),
        *[(text, "is not a number") for text in ("ten", "$5", "5%", "0x10", "1_000", "#DIV/0!")],
        *[(text, "is not a number") for text in ("1,23,4", "1 2", "1.2.3", "-", "１２")],
    ],
)
def test_bad_weights(cli, value, problem):
    message = cli.error("sample", table(cli, ["0", "2", value, "3"]), COLUMNS)
    assert message.startswith(f"a.csv, row 4, column 'w': the weight '{value}' {problem}")


def test_advice_for_what_is_no_number(cli):
    assert "currency sign" in cli.error("sample", table(cli, ["$5"]), COLUMNS)
    assert "--missing" in cli.error("sample", table(cli, ["-"]), COLUMNS)


def test_infinity_is_refused(cli):
    assert "row 3, column 'w': the weight 'inf'" in cli.error(
        "sample", table(cli, ["1", "inf"]), COLUMNS
    )


def test_missing_rows_are_skipped_and_counted(cli):
    cli.write("a.csv", "k,w\na,1\n,2\n  ,3\nb,\nb,NA\nb,NaN\nb, null \nNA,4\nc,0\n")
    assert cli.totals("a.csv", COLUMNS) == {"a": 1, "NA": 4}
    assert "skipped 6 of 9 rows: 2 with a missing key, 4 with a missing weight" in cli.notes
    cli.totals("a.csv -q", COLUMNS)
    assert cli.notes == ""


def test_further_marks_for_missing_values(cli):
    cli.write("a.csv", "k,w\na,1\nb,-\nNA,2\nc,-999\n")
    assert cli.totals("a.csv --missing - --missing NA --missing=-999", COLUMNS) == {"a": 1}
    assert "1 with a missing key, 2 with a missing weight" in cli.notes
