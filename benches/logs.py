"""Raw logs, against DuckDB's regex functions, and the memory of a command that never ends."""

import subprocess
import sys
import time
from pathlib import Path

import duckdb

import levysketch as ls
from benches import log_lines
from benches.harness import race, table, times

BYTES = 10**9
N = 100
K = 1000
EXPONENTIAL = "-ln(1 - random())"
REQUEST = r'^(\S+) \S+ (\S+) \[([^\]]+)\] "(\S+) (\S+) (\S+)" (\d+) (\S+) "([^"]*)" "([^"]*)"'
INTERVALS = 1000


def in_duckdb(query: str, path: Path) -> object:
    """Runs a query on the view `log`, whose one column is `line`."""
    connection = duckdb.connect()
    connection.execute("set enable_progress_bar = false")
    options = "header = false, delim = '\x01', quote = '', columns = {'line': 'text'}"
    connection.execute(f"create view log as from read_csv('{path}', {options})")
    return connection.sql(query).to_arrow_table()


def speed() -> None:
    """DuckDB makes one pass, and gives one line of each key. It extracts only the key."""
    raw, access = (
        log_lines.path(kind, BYTES) for kind in (log_lines.application, log_lines.access)
    )
    templates = rf"""
        select regexp_replace(line, '\S*\d\S*', '<*>', 'g') as key, count(*), any_value(line)
        from log group by key order by random() limit {N}
    """
    paths = f"""
        select regexp_extract(line, '{REQUEST}', 5) as key, arg_min(line, random())
        from log group by key order by {EXPONENTIAL} / ln(1 + count(*)) limit {K}
    """
    cases = {
        "`balance` by template": {
            "DuckDB": lambda: in_duckdb(templates, raw),
            "ours": lambda: ls.balance(ls.scan(raw, template=True), N, key="template"),
        },
        "rows of an access log, by `path`": {
            "DuckDB": lambda: in_duckdb(paths, access),
            "ours": lambda: ls.sample_rows(ls.scan(access, input_format="access"), K, key="path"),
        },
    }
    seconds = {title: race(jobs, rounds=2) for title, jobs in cases.items()}
    rows = [[title, *s.values(), times(s["DuckDB"] / s["ours"])] for title, s in seconds.items()]
    table("1 GB of log lines", ["", "DuckDB, s", "levysketch, s", "times as fast"], rows)


def memory() -> None:
    """Feeds `balance --every` 1,000 lines in each interval, and reads its resident memory."""
    flags = ["balance", "--template", "-n", "1", "--every", "20ms", "--format", "jsonl", "-q"]
    lines, megabytes = log_lines.text(log_lines.application, 1000), {}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "levysketch", *flags], **pipes) as process:
        for number in range(1, INTERVALS + 1):
            process.stdin.write(lines)
            process.stdin.flush()
            process.stdout.readline()
            time.sleep(0.001)
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            megabytes[number] = pages * 4096 / 1e6
        process.communicate()
    rows = [[number, megabytes[number]] for number in (10, 100, INTERVALS)]
    table("balance --template --every", ["intervals", "resident memory, MB"], rows)


def main() -> None:
    speed()
    if sys.platform == "linux":
        memory()
