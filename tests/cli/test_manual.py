"""The examples in cli.md, files.md and --help work, and the pages cover every flag."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import levysketch as ls

DOCS = Path(__file__).parents[2] / "docs"
PAGES = {name: (DOCS / name).read_text(encoding="utf-8") for name in ("cli.md", "files.md")}
COMMANDS = ["sample", "balance", "sketch", "merge", "estimate", "overlap", "info"]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.usefixtures("cli")
@pytest.mark.parametrize("name", PAGES)
def test_shell_examples(name):
    """`sh` blocks must succeed, and `console` blocks print what they show."""
    prelude = f'levysketch() {{ {shlex.quote(sys.executable)} -m levysketch "$@"; }}\n'
    package = str(Path(ls.__file__).resolve().parents[1])
    blocks = re.findall(r"^```(sh|console)\n(.*?)^```", PAGES[name], re.DOTALL | re.MULTILINE)
    assert 2 * (len(blocks) + PAGES[name].count("```python")) == PAGES[name].count("```")
    for kind, block in blocks:
        lines = block.splitlines(keepends=True)
        typed = "".join(line[2:] for line in lines if line.startswith("$ "))
        done = subprocess.run(
            ["sh", "-ec", prelude + (block if kind == "sh" else typed)],
            env=os.environ | {"PYTHONPATH": package, "LC_ALL": "C"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        if kind == "console":
            assert done.stdout == "".join(line for line in lines if not line.startswith("$ "))
        assert (done.returncode == 0) == ("error:" not in block), done.stdout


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
