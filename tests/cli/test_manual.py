"""The examples in --help work, and the manual covers every flag."""

import re
import shlex
from pathlib import Path

import pytest

import levysketch as ls

DOCS = Path(__file__).parents[2] / "docs"
PAGES = {
    name: (DOCS / name).read_text(encoding="utf-8") for name in ("cli.md", "files.md", "logs.md")
}
COMMANDS = ["sample", "balance", "sketch", "merge", "estimate", "overlap", "info"]


def test_help_examples(cli):
    for day in ("monday", "tuesday"):
        cli.write(f"{day}.csv", "user,bytes\nann,5\nbo,2\n")
    cli.write("log.csv", "when,country,user\n2026-01-05,NZ,ann\n")
    cli.write("words.txt", "to\nbe\n")
    cli.write("app.log", "09:00:00 up\n")
    for command in ["", *COMMANDS]:
        _, examples = cli.ok(command, "--help").out.split("\nexamples:\n")
        lines = re.findall(r"^  levysketch (.*)", examples, re.MULTILINE)
        assert lines
        for line in lines:
            cli.ok(shlex.split(line))


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_is_on_the_page(cli, command):
    text = cli.ok(command, "--help").out
    flags = set(re.findall(r"^  (?:-\w(?: FILE)?, )?(--[a-z-]+)", text, re.MULTILINE)) - {"--help"}
    assert "--quiet" in flags
    assert flags - set(re.findall(r"--[a-z-]+", " ".join(PAGES.values()))) == set()


def test_version_and_bare_command(cli):
    assert cli.ok("--version").out == f"levysketch {ls.__version__}\n"
    assert "examples:" in cli.ok().out
