"""Raw logs: templates, regexes, the named formats, and the lines as they came."""

import os
import shutil
import socket
import subprocess
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import levysketch as ls

APP = [f"09:00:{n % 60:02} INFO served /a/{n}, in {n}ms" for n in range(500)]
APP[77] = "09:00:17 ERROR disk sda1 failed"
KINDS = {"<*> INFO served <*>, in <*>": 499, "<*> ERROR disk <*> failed": 1}
ACCESS = (
    '192.0.2.1 - ann [25/Oct/2026:02:30:00 +0200] "GET /a?b=1 HTTP/1.1" 200 512 '
    '"-" "x \\"y\\", z"\n'
    '192.0.2.2 - - [25/Oct/2026:02:30:00 +0100] "POST /b HTTP/1.0" 304 -\n'
)
SYSLOG = (
    "Dec 31 23:00:00 web sshd[7]: closed: by peer\n"
    "Jan  1 00:00:00 web last message repeated 2 times\n"
    "2026-01-01T02:00:00+01:00 db kernel: oom\n"
)
LEVELS = ["--regex", r"^(?P<time>\S+) (?P<level>[A-Z]+) (?P<message>.*)"]


@pytest.fixture
def app(cli):
    return cli.write("app.log", "\n".join(APP))


@pytest.mark.usefixtures("small_blocks")
def test_balance_shows_each_kind_of_message_with_its_count(cli, app):
    rows = cli.json("balance", app, "--template -n 2 -g distinct")
    assert {row["template"]: row["represents"] for row in rows} == KINDS
    assert all(row["line"] in APP for row in rows)
    table = cli.ok("balance", app, "--template -n 2 -g distinct", terminal=True).out
    assert table.split()[:2] == ["represents", "line"]


def test_python_and_the_command_line_make_one_sketch(cli, app):
    cli.ok("sketch", app, "--template --seed 1 -o a.lsk")
    of_file, of_list = (ls.UniversalSampler(1000, seed=1) for _ in range(2))
    of_file.update_table(ls.scan(app, template=True), key="template")
    of_list.update_many(ls.template(APP))
    assert of_file.sample("log") == of_list.sample("log") == ls.load("a.lsk").sample("log")


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.parquet"])
def test_the_template_of_a_column(cli, name):
    cli.write("a.csv", "host,text\nx,took 5ms\nx,took 6ms\ny,took 7ms\n")
    cli.ok("balance a.csv --key host -n 3 --no-count-column -o a.jsonl")
    pq.write_table(
        pa.table({"host": list("xxy"), "text": [f"took {n}ms" for n in "567"]}), "a.parquet"
    )
    assert cli.totals(name, "--key text --template") == {"took <*>": 3}
    found = cli.totals(name, "--key host --key text --template")
    assert found == {("x", "took <*>"): 2, ("y", "took <*>"): 1}
    rows = ls.balance(ls.scan(name, template="text"), 3, key="template", by="host")
    assert rows["text"].to_pylist() == ["took 5ms", "took 6ms", "took 7ms"]
    assert rows["template"].to_pylist() == 3 * ["took <*>"]


def test_the_groups_of_a_regex_are_columns(cli, app):
    assert cli.totals(app, LEVELS, "--key level") == {"INFO": 499, "ERROR": 1}
    rows = cli.json("sample", app, LEVELS, "--key message --template --by level --rows")
    assert rows[0] == {
        "time": "09:00:17",
        "level": "ERROR",
        "message": "disk sda1 failed",
        "line": APP[77],
        "template": "disk <*> failed",
    }
    rows = ls.balance(ls.scan(app, regex=LEVELS[1]), 2, key="level", g="distinct")
    assert sorted(rows["represents"].to_pylist()) == [1, 499]


@pytest.mark.parametrize(
    ("regex", "said"),
    [("(a)", "named group"), ("(?P<a>", "unclosed"), (r"(?P<a>.)\1", "backreferences")],
)
def test_a_regex_that_cannot_be_used(cli, app, regex, said):
    assert said in cli.error("sample", app, ["--regex", regex])
    with pytest.raises(ValueError, match=said):
        ls.scan(app, regex=regex)


def test_a_regex_that_would_backtrack_for_ever_is_quick(cli):
    error = cli.error("sample --regex ^(?P<a>(a+)+)b --key a", stdin=b"a" * 100_000)
    assert "row 1: " in error
    assert "does not match the regex" in error


def test_the_columns_of_an_access_log(cli):
    first, second = cli.json("balance --key path -n 2 --no-count-column", stdin=ACCESS.encode())
    assert first == {
        "host": "192.0.2.1",
        "user": "ann",
        "time": "25/Oct/2026:02:30:00 +0200",
        "method": "GET",
        "path": "/a?b=1",
        "protocol": "HTTP/1.1",
        "status": "200",
        "bytes": "512",
        "referrer": None,
        "agent": 'x \\"y\\", z',
        "line": ACCESS.splitlines()[0],
    }
    assert [name for name in second if second[name] is None] == [
        "user",
        "bytes",
        "referrer",
        "agent",
    ]
    decayed = cli.totals("--key path --time time --half-life 1h", stdin=ACCESS.encode())
    assert decayed == {"/a?b=1": 0.5, "/b": 1}


def test_syslog_takes_its_years_from_the_time_of_the_file(cli):
    written = datetime(2026, 3, 1, tzinfo=UTC).timestamp()
    os.utime(cli.write("syslog", SYSLOG), (written, written))
    found = cli.totals("syslog --key message --time time --half-life 1h")
    assert found == {"closed: by peer": 0.25, "last message repeated 2 times": 0.5, "oom": 1}
    rows = cli.json("balance syslog --key host -n 3 --columns program,pid --no-count-column")
    assert [tuple(row.values()) for row in rows] == [("sshd", "7"), (None, None), ("kernel", None)]


def test_a_header_outranks_a_named_format(cli):
    table = "host,note\n" + "".join(f"{line},x\n" for line in SYSLOG.splitlines())
    assert sorted(cli.keys("--key host", stdin=table.encode())) == sorted(SYSLOG.splitlines())


def test_a_raw_log_that_is_taken_for_csv(cli, app):
    assert "--template" in cli.error("sample", app, "--key level")
    assert "--input-format access" in cli.error("sample --key url", stdin=ACCESS.encode())
    with pytest.raises(ValueError, match=r"scan\(\.\.\., template=True\)"):
        ls.sample_rows(app, 1, key="level")


@pytest.mark.usefixtures("any_blocks")
@pytest.mark.parametrize(
    ("top", "lines", "flags"),
    [
        ("", ["  a =1", "b\tc "], ""),
        ("", ["  a =1", "b\tc "], "--template"),
        ("k,x\n", ['a, "1"', 'b,"2\n3"'], "--key k"),
        ("k    x\n", ["a    1", "bb  22"], "--key k"),
        ("", ["   12 a b", "    3 c"], "--no-header --key 2 --weight 1"),
        ("", ['{"k": "a",  "x": 1.50}', '{"k":"b"}'], "--key k"),
        ("", ACCESS.splitlines(), "--key status"),
    ],
)
def test_lines_come_out_as_they_came(cli, top, lines, flags):
    text = "".join(line + "\n" for line in lines)
    cli.write("a", top + text)
    assert cli.ok("balance a -n 9 --format lines", flags).out == text
    assert Counter(cli.ok("sample a --format lines", flags).out) == Counter(text)


def test_a_terminal_gets_no_control_characters(cli):
    shown = cli.ok("balance -n 1 --template --format lines", stdin=b"\x1b[2Jx", terminal=True)
    assert shown.out == "\\x1b[2Jx\n"


NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
CONFIGURATION = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {}
http {
    access_log access.log;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
    scgi_temp_path .;
    server { listen 127.0.0.1:PORT; location /ok { return 200 "fine"; } location / { return 404; } }
}
"""


def send(port, request):
    for _ in range(100):
        try:
            with socket.create_connection(("127.0.0.1", port)) as connection:
                connection.sendall(request + b"\r\n\r\n")
                return connection.makefile("rb").read()
        except ConnectionRefusedError:
            time.sleep(0.05)
    raise AssertionError("nginx did not start")


@pytest.mark.skipif(NGINX is None, reason="needs nginx")
def test_the_log_of_a_real_nginx(cli):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    cli.write("nginx.conf", CONFIGURATION.replace("PORT", str(port)))
    requests = [
        b'GET /ok?q=1 HTTP/1.0\r\nUser-Agent: a "b", c\r\nReferer: http://example.com/',
        b"POST /gone HTTP/1.0\r\nAuthorization: Basic YW5uIGxlZTp4",  # The user "ann lee".
        b"GET /caf\xe9 HTTP/1.0",
        b"\x16\x03\x01 not HTTP",
    ]
    with subprocess.Popen(
        [NGINX, "-p", Path.cwd(), "-c", "nginx.conf", "-e", "error.log"]
    ) as nginx:
        try:
            for request in requests:
                send(port, request)
        finally:
            nginx.terminate()
    rows = cli.json("balance access.log --key status -n 9")
    assert [(row["method"], row["path"], row["status"]) for row in rows] == [
        ("GET", "/ok?q=1", "200"),
        ("POST", "/gone", "404"),
        ("GET", "/caf\\xE9", "404"),
        (None, None, "400"),
    ]
    assert (rows[0]["agent"], rows[0]["bytes"]) == ("a \\x22b\\x22, c", "4")
    assert rows[1]["user"] == "ann lee"
    decayed = cli.totals("access.log --key host --time time --half-life 1d --at now")
    assert decayed == {"127.0.0.1": pytest.approx(4, rel=0.01)}
