"""Keys stay text on the way out."""

import csv
import io
import json
import os
import re
from contextlib import redirect_stderr

import pytest

from levysketch.cli import console

HOSTILE = ["\x1b[2J", "a\nb", "\x9b31m", "\u202egnp", "\x7f", "a\rb", "a\0", "\u2028"]
FORMULAS = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1", "'=1", "''-x"]
HARMLESS = ["-5", "-0.5", "'a", "a=1", 'say "a", b', "a;=1", "007", "👩\u200d💻"]


def sample(cli, keys, flags="", **how):
    cli.write("a.jsonl", "".join(json.dumps({"k": key}) + "\n" for key in keys))
    return cli.ok("sample a.jsonl --key k --exact-keys -k 100 --seed 1", flags, **how).out


def test_table_on_a_terminal_and_csv_elsewhere(cli):
    assert sample(cli, ["a"], terminal=True) == "#  key\n1  a\n"
    assert sample(cli, ["a"]) == "key\na\n"
    assert sample(cli, ["a"], "--format table") == "#  key\n1  a\n"


def test_table_aligns_wide_characters(cli):
    header, *rows = sample(
        cli, ["日本語", "e\u0301", "e\u0301"], "--totals", terminal=True
    ).splitlines()
    assert header == "#  key     total  inclusion"
    assert sorted(row[3:] for row in rows) == [
        "e\u0301           2          1",
        "日本語      1          1",
    ]


@pytest.mark.parametrize("style", ["table", "csv", "json"])
def test_a_terminal_gets_no_control_characters(cli, style):
    lines = sample(cli, HOSTILE, f"--format {style}", terminal=True).split("\n")
    assert all(line.isprintable() for line in lines)
    assert len(lines) == len(HOSTILE) + (3 if style == "json" else 2)


def test_nor_do_messages_have_them(cli):
    cli.write("a.csv", 'k,"\x1b[2J\nx"\na,b\n')
    assert r"'\x1b[2J\nx'" in cli.error("sample a.csv --key z")


@pytest.mark.parametrize("how", [{}, {"terminal": True}, {"terminal": True, "encoding": "ascii"}])
def test_json_is_verbatim(cli, how):
    keys = HOSTILE + FORMULAS + HARMLESS
    rows = json.loads(sample(cli, keys, "--format json", **how))
    assert sorted(row["key"] for row in rows) == sorted(keys)


def test_csv_disarms_formulas_and_nothing_else(cli):
    out = sample(cli, FORMULAS + HARMLESS + HOSTILE)
    _, *cells = (cell for (cell,) in csv.reader(io.StringIO(out, newline="")))
    assert sorted(cells) == sorted(["'" + key for key in FORMULAS] + HARMLESS + HOSTILE)
    assert '"a;=1"' in out


def test_each_part_of_a_key_has_a_column(cli):
    cli.write("a.csv", "a,b\nx,=y\n")
    assert cli.ok("sample a.csv --key a --key b").out == "key1,key2\nx,'=y\n"


def test_pipes_get_utf8_in_any_locale(cli):
    assert sample(cli, ["é日"], encoding="ascii") == "key\né日\n"
    assert sample(cli, ["é"], encoding="ascii", terminal=True).endswith("\\xe9\n")


@pytest.mark.usefixtures("small_blocks")
def test_progress_shows_on_a_terminal_only(cli, monkeypatch):
    cli.write("a.txt", "key\n" * 10_000)
    monkeypatch.setattr(console, "BAR_INTERVAL", 0)
    monkeypatch.setattr(console, "BAR_DELAY", 3600)
    assert cli.ok("sample a.txt", terminal=True).err == ""
    monkeypatch.setattr(console, "BAR_DELAY", 0)
    shown = cli.ok("sample a.txt", terminal=True).err
    shares = [int(share) for share in re.findall(r"(\d+)%", shown)]
    assert shares == sorted(shares)
    assert shares[0] < 50 < shares[-1] == 100
    assert re.search(r"\r +\r$", shown)
    assert "MB/s" in cli.ok("sample", stdin=b"key\n", terminal=True).err
    assert cli.ok("sample a.txt").err == ""
    assert cli.ok("sample a.txt --quiet", terminal=True).err == ""


@pytest.mark.skipif(os.name != "posix", reason="it opens a pseudo-terminal")
def test_progress_shows_on_a_terminal_of_unknown_size(cli, monkeypatch):
    monkeypatch.setattr(console, "BAR_DELAY", 0)
    screen, terminal = os.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "w") as stderr:
        with redirect_stderr(stderr), console.Console().progress("reading", 10) as advance:
            advance(5)
        assert b"%" in shown.read(1000)
