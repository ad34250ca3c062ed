"""`--every`: first with scripted intervals, and then on real pipes, with real signals."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext

import pytest

import levysketch as ls
from levysketch.cli import live
from levysketch.io import interval


@pytest.fixture
def every(cli, monkeypatch):
    """Runs a command on a pipe that brings one of `texts` in each interval."""

    def run(command, *texts, status=0, **how):
        waiting = list(texts)

        class Scripted:
            signal, partial, has_ended = None, b"", False
            ending_on_signals = nullcontext

            def read_until(self, deadline, take):
                take(waiting.pop(0).encode())
                self.has_ended = not waiting

        monkeypatch.setattr(live, "LivePipe", lambda path: Scripted())
        result = cli.run(command, "--every 1s", stdin=b"\n", **how)
        assert result.status == status, result.err
        return result

    return run


def column(result, *names):
    return [tuple(map(row.get, names)) for row in csv.DictReader(io.StringIO(result.out))]


def test_balance_gives_the_rows_of_each_interval(every):
    result = every("balance --template -n 1", "a 1\na 2\n", "", "b 1\n")
    assert column(result, "interval", "template", "represents") == [
        ("1", "a <*>", "2"),
        ("3", "b <*>", "1"),
    ]
    assert "interval 2" in result.err


def test_a_terminal_has_a_heading_for_each_interval(every):
    shown = every("balance --template -n 1", "", "\x1b[2J\n", terminal=True).out
    assert shown.count("==> interval") == 2
    assert ": 0 lines <==" in shown
    assert "\x1b" not in shown


def test_sample_and_estimate_give_the_answer_so_far(every):
    parts = ("", "k,w\n", "a,1\n", "", "a,2\nb,4\n")
    result = every("estimate --key k --weight w -g linear", *parts)
    assert [value for (value,) in column(result, "value")] == ["0", "0", "1", "1", "7"]
    result = every("sample --key k", *parts)
    assert sorted(column(result, "interval", "key")) == [
        ("3", "a"),
        ("4", "a"),
        ("5", "a"),
        ("5", "b"),
    ]


@pytest.mark.parametrize("flags", ["--key k", "--key k --rows", "--rows --by k"])
def test_intervals_do_not_change_a_seeded_sample(cli, every, flags):
    lines = [f"{n % 7},{n}\n" for n in range(300)]
    command = f"sample {flags} -k 3 --seed 1 --format jsonl"
    whole = cli.ok(command, stdin="".join(["k,n\n", *lines]).encode()).out.splitlines()
    result = every(command, "".join(["k,n\n", *lines[:100]]), "".join(lines[100:]))
    last = [row for row in map(json.loads, result.out.splitlines()) if row.pop("interval") == 2]
    assert [{"interval_end": last[0]["interval_end"], **json.loads(row)} for row in whole] == last


def test_sketch_rewrites_its_file(every):
    every("sketch -o a.lsk", "a\n", "", "b\na\n")
    assert ls.load("a.lsk").count == 3


@pytest.mark.parametrize(
    ("flags", "parts"),
    [
        ("", ("Title\n\nk,x\na,1\n", 'b,"1\n', '2"\n')),
        ("", ("#Fields: k x\n", "a 1\n#Fields: x k\n", "1 b\n")),
        ("", ('{"k": "a"}\n', '{"x": 1}\n', '{"k": "b"}\n')),
        ("--first-row 3", ("k\n", "units\na\n", "b\n")),
        ("--skip-bad", ("k,x\na,1\n", 'stray,"\n', "b,1\n")),
    ],
)
def test_later_intervals_are_read_as_the_rest_of_one_file(every, flags, parts):
    result = every(f"sample --key k {flags}", *parts)
    assert sorted(key for number, key in column(result, "interval", "key") if number == "3") == [
        "a",
        "b",
    ]


def test_rows_are_numbered_from_the_start_of_the_pipe(every):
    result = every("sample --key k", "k,x\na,1\n", "b,1\n", "c,1\nstray\n", status=1)
    assert "standard input, row 5: 1 field" in result.err


def test_a_long_interval_goes_to_a_file_that_is_removed(every, monkeypatch, tmp_path):
    monkeypatch.setattr(interval, "MEMORY_BYTES", 100)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = every("balance -n 1", "a\n" * 1000, "b\n" * 500)
    assert column(result, "line", "represents") == [("a", "1000"), ("b", "500")]
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("sample a b", "--every reads one pipe"),
        ("sample --totals", "leave out --totals or --every"),
        ("balance -n 1 -o a.csv", "in the place of -o, use >"),
        ("sketch -o -", "name a file with -o"),
        ("sample --input-format parquet", "--every needs lines of text"),
    ],
)
def test_what_needs_a_whole_input_is_refused(every, command, said):
    assert said in every(command, "a\n", status=1 if "parquet" in command else 2).err


@contextmanager
def started(command):
    arguments = [sys.executable, "-m", "levysketch", *command.split(), "--format", "jsonl"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(arguments, bufsize=0, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def next_row(process):
    return json.loads(process.stdout.readline())


@pytest.mark.slow
def test_output_comes_in_silence_and_a_partial_line_waits():
    with started("estimate -g linear --every 50ms") as process:
        process.stdin.write(b"a\nb")
        while next_row(process)["value"] == 0:
            pass
        assert [next_row(process)["value"] for _ in range(3)] == [1, 1, 1]
        output, _ = process.communicate(b"c\nd")
    assert json.loads(output.splitlines()[-1])["value"] == 3
    assert process.returncode == 0


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_the_last_interval(number):
    with started("balance -n 1 --every 1h") as process:
        # More than a pipe holds, so the command is reading once this returns.
        with open(process.stdin.fileno(), "wb", closefd=False) as pipe:
            pipe.write(b"a\n" * 10**6)
        process.send_signal(number)
        assert next_row(process)["represents"] == 10**6
        assert process.wait() == 128 + number
        assert process.stderr.read() == b""


@pytest.mark.slow
def test_a_slow_reader_loses_nothing():
    with started("balance -n 100000 --every 20ms") as process:
        lines = [f"{n} {'x' * 200}" for n in range(5000)]
        for line in lines:  # The output fills its pipe, as nothing reads it yet.
            process.stdin.write(f"{line}\n".encode())
        time.sleep(0.5)
        output, _ = process.communicate()
    assert [json.loads(row)["line"] for row in output.splitlines()] == lines
