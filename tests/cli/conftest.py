"""Runs the command in this process, in an empty directory."""

import io
import json
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from levysketch.cli import main
from levysketch.io.text import blocks
from levysketch.io.typed import columnar


class Stream(io.TextIOWrapper):
    def __init__(self, data=b"", terminal=False, encoding="utf-8"):
        super().__init__(io.BytesIO(data), encoding=encoding)
        self._terminal = terminal

    def isatty(self):
        return self._terminal

    def written(self):
        self.flush()
        return self.buffer.getvalue()


@dataclass
class Result:
    status: int
    raw: bytes
    err: str

    @property
    def out(self):
        return self.raw.decode()


class Cli:
    def write(self, name, content):
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def run(self, *args, stdin=b"", terminal=False, encoding="utf-8"):
        """Each argument is split at spaces, unless it is in a list."""
        argv = [word for arg in args for word in (arg if isinstance(arg, list) else arg.split())]
        out, err = Stream(terminal=terminal, encoding=encoding), Stream(terminal=terminal)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "stdin", Stream(stdin, terminal and not stdin))
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            status = main(argv)
        return Result(status, out.written(), err.written().decode())

    def ok(self, *args, **how):
        result = self.run(*args, **how)
        assert result.status == 0, result.err
        self.notes = result.err
        return result

    def json(self, *args, **how):
        return json.loads(self.ok(*args, "--format json", **how).out)

    def keys(self, *args, **how):
        return [row["key"] for row in self.json("sample", *args, **how)]

    def totals(self, *args, **how):
        """Every key of a small input, with its total weight."""
        rows = self.json("sample -g linear -k 1000 --totals", *args, **how)
        return {
            tuple(row["key"]) if isinstance(row["key"], list) else row["key"]: row["total"]
            for row in rows
        }

    def error(self, *args, **how):
        """The one line with which the command fails."""
        result = self.run(*args, **how)
        errors = [line for line in result.err.splitlines() if "levysketch: note:" not in line]
        assert result.status in (1, 2)
        assert result.raw == b""
        assert len(errors) == 1, result.err
        assert errors[0].startswith("levysketch: error: ")
        return errors[0].removeprefix("levysketch: error: ")


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Cli()


@pytest.fixture(params=[7, 1 << 20], ids=["tiny-blocks", "one-block"])
def any_blocks(request, monkeypatch):
    """Repeats a test with a block boundary in nearly every row."""
    monkeypatch.setattr(blocks, "BLOCK_BYTES", request.param)
    monkeypatch.setattr(columnar, "BATCH_ROWS", request.param // 3)


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a file of a few thousand rows behave as a large one."""
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2048)
