"""Runs the benchmarks side by side with their peers, and prints Markdown tables."""

import argparse
import importlib.metadata
import os
import platform
import subprocess
import sys

from benches.harness import require_release_build
from levysketch import _core

NAMES = [
    "headline",
    "balance",
    "files",
    "logs",
    "tasks",
    "memory",
    "scaling",
    "parallel",
    "calls",
    "functions",
    "recount",
    "circuits",
    "cli",
    "mixtures",
]
PEERS = ["duckdb", "polars", "datasketches", "pyarrow", "numpy"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of: {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()}")
    require_release_build()
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in PEERS)
    print(f"{platform.machine()}, {os.cpu_count()} cores, {_core.backends()[0]}; {versions}")
    for name in names:
        # Each has a process of its own, as a child's peak memory starts from its parent's.
        sys.stdout.flush()
        subprocess.run([sys.executable, "-c", f"import benches.{name} as b; b.main()"], check=True)


main()
