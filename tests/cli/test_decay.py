"""--time, --half-life and --at, against totals decayed by hand."""

from datetime import UTC, date, datetime, timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import levysketch as ls

FLAGS = "--key k --time t --half-life 1d"
#: The totals of a key seen on 5 January, and of one seen two days later.
DECAYED = {"a": 0.25, "b": 1}


def table(cli, first, second):
    return cli.write("a.csv", f'k,t\na,"{first}"\nb,"{second}"\nc,NA\n')


@pytest.mark.parametrize(
    "times",
    [
        ("2026-01-05", "2026-01-07"),
        ("2026/01/05", "2026/01/07"),
        ("2026-01-05 10:00", "2026-01-07T10:00:00.000"),
        ("2026-01-05T10:00:00Z", "2026-01-07 15:30:00+05:30"),
        ("2026-01-05 10:00:00 UTC", "2026-01-07 05:00:00 -0500"),
        ("2026-01-05", "2026-01-07T00:00Z"),
        ("2026-01-05 10:00:00,5", "2026-01-07 10:00:00,500"),
        ("[05/Jan/2026:10:00:00 +0000]", "[07/Jan/2026:10:00:00"),
        ("2926-01-05", "2926-01-07"),
        ("1767571200", "1767744000.0"),
        ("1767571200000", "1767744000000"),
        ("1767571200000000000", "1767744000000000000"),
        ("2026-01-05 9:00:00", "2026/1/7 09:00"),
        ("20260105T090000Z", "Wed, 07 Jan 2026 09:00:00 GMT"),
        ("5 Jan 2026 09:00:00", "January 7, 2026 9:00"),
        ("05-JAN-2026", "Wed Jan  7 00:00:00 UTC 2026"),
        ("1600-01-05", "1600-01-07"),
    ],
)
@pytest.mark.usefixtures("any_blocks")
def test_times_as_text(cli, times):
    assert cli.totals(table(cli, *times), FLAGS) == pytest.approx(DECAYED)
    assert "1 with a missing time" in cli.notes


@pytest.mark.parametrize(
    "column",
    [
        pa.array([date(2026, 1, 5)]),
        pa.array([datetime(2026, 1, 5)], pa.timestamp("ms")),
        pa.array([datetime(2026, 1, 5, tzinfo=UTC)], pa.timestamp("ns", "Asia/Tokyo")),
        pa.array([1767571200], pa.int32()),
    ],
)
def test_typed_times_go_with_text(cli, column):
    pq.write_table(pa.table({"k": ["a"], "t": column}), "a.parquet")
    cli.write("b.jsonl", '{"k": "b", "t": "2026-01-07T00:00:00Z"}\n')
    assert cli.totals("a.parquet b.jsonl", FLAGS) == pytest.approx(DECAYED)


@pytest.mark.parametrize("span", ["24h", "1440min", "86400s", "23h60m", "1 day", "86400000ms"])
def test_half_lives(cli, span):
    name = table(cli, "2026-01-05", "2026-01-07")
    assert cli.totals(name, "--key k --time t", ["--half-life", span]) == pytest.approx(DECAYED)


@pytest.mark.parametrize(
    "span", ["0", "0h", "-1", "1M", "1y", "h", "inf", "nan", "1e999d", "9" * 30 + "d"]
)
def test_what_is_no_half_life(cli, span):
    assert "not a positive duration" in cli.error(f"sample --half-life={span}")


@pytest.mark.parametrize("bad", ["05/01/2026", "2026-02-30", "7", "soon"])
def test_what_is_no_time(cli, bad):
    cli.write("a.csv", "k,t\n" + "a,2026-01-05\n" * 9 + f"a,{bad}\na,2026-01-05\n")
    assert cli.error("sample a.csv", FLAGS).startswith(f"a.csv, row 11, column 't': '{bad}' is not")


def test_numbers_and_at(cli):
    flags = "--key k --time t --half-life 5"
    assert cli.totals(table(cli, 10, 20), flags) == pytest.approx(DECAYED)
    assert cli.totals("a.csv --at 25", flags) == pytest.approx({"a": 0.125, "b": 0.5})
    table(cli, "2026-01-05", "2026-01-07")
    for at in ("2026-01-08", "2026-01-08T01:00+01:00", "1767830400"):
        assert cli.totals("a.csv --at", at, FLAGS) == pytest.approx({"a": 0.125, "b": 0.5})
    yesterday = datetime.now(UTC) - timedelta(days=1)
    found = cli.totals(table(cli, yesterday, ""), FLAGS, "--at now")
    assert found == pytest.approx({"a": 0.5}, rel=0.01)


def test_the_sample_is_that_of_the_library(cli):
    keys = [f"k{n % 40}" for n in range(200)]
    times = [datetime(2026, 1, 5, tzinfo=UTC) + timedelta(hours=n) for n in range(200)]
    sketch = ls.UniversalSampler(8, half_life=timedelta(days=1), seed=3)
    sketch.update_many(keys, times=times)
    cli.write("a.csv", "k,t\n" + "".join(f"{k},{t}\n" for k, t in zip(keys, times, strict=True)))
    assert cli.keys("a.csv -k 8 --seed 3", FLAGS) == sketch.sample("log").keys


def test_decaying_sketches(cli):
    cli.ok("sketch", cli.write("a.csv", "k,t\na,2026-01-05\n"), FLAGS, "-o a.lsk")
    cli.ok("sketch", cli.write("b.csv", "k,t\nb,2026-01-07\n"), FLAGS, "-o b.lsk")
    cli.ok("merge a.lsk b.lsk --compact -o c.lsk")
    (profile,) = cli.json("info c.lsk")
    assert (profile["half_life"], profile["latest_time"]) == ("1d", "2026-01-07 00:00:00+00:00")
    assert cli.json("estimate c.lsk -g linear --at 2026-01-08")["value"] == pytest.approx(0.625)
    assert cli.totals("c.lsk a.csv b.csv --key k --time t") == pytest.approx(DECAYED)


def test_a_warning_of_the_library_is_a_note(cli):
    assert cli.keys(table(cli, "2026-01-05", "2226-01-05"), FLAGS) == ["b"]
    assert any("half-lives" in line for line in cli.notes.splitlines())
    assert all(line.startswith("levysketch: note: ") for line in cli.notes.splitlines())


@pytest.mark.usefixtures("any_blocks")
def test_the_zone_of_an_access_log_counts(cli):
    line = '{} - - [25/Oct/2026:02:30:00 {}] "GET / HTTP/1.1" 200 5\n'
    cli.write("a.log", line.format("a", "+0200") + line.format("b", "+0100"))
    found = cli.totals("a.log --no-header --key 1 --time 4 --half-life 1h")
    assert found == pytest.approx({"a": 0.5, "b": 1})


def test_a_date_and_a_time_of_day_are_joined(cli):
    cli.write("a.log", "#Fields: date time k\n2026-01-05 23:00:00 a\n2026-01-06 01:00:00 b\n")
    found = cli.totals("a.log --key k --time date --time time --half-life 1h")
    assert found == pytest.approx(DECAYED)


def test_a_format_for_digits_in_every_kind_of_file(cli):
    pq.write_table(pa.table({"k": ["a"], "t": [20260131000000]}), "a.parquet")
    cli.write("b.jsonl", '{"k": "b", "t": 20260202000000}')
    for name in ("a.parquet", "b.jsonl"):
        assert "--time-format %Y%m%d%H%M%S or" in cli.error("sample", name, FLAGS)
    found = cli.totals("a.parquet b.jsonl --time-format %Y%m%d%H%M%S", FLAGS)
    assert found == pytest.approx(DECAYED)


@pytest.mark.usefixtures("any_blocks")
def test_a_format_or_a_unit_is_checked_on_every_row(cli):
    cli.write("a.csv", "k,t\na,28/02/2026\na,30/02/2026")
    assert "row 3" in cli.error("sample a.csv --time-format %d/%m/%Y", FLAGS)
    cli.write("a.csv", "k,t\na,1767571200000\na,1767571200")
    assert "row 3" in cli.error("sample a.csv", FLAGS)
    assert "with a year" in cli.error("sample a.csv --time-format %H:%M", FLAGS)
