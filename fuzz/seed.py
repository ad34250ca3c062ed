"""Writes each fuzz target's first inputs, made from the golden files: `seed.py FOLDER`."""

import pickle
import sys
from pathlib import Path

from levysketch.weights import as_native

SEEDS = Path(sys.argv[1])
GOLDEN = Path(__file__).resolve().parent.parent / "tests" / "golden"
# The lengths of a frame's header and checksum.
HEADER, CHECKSUM = 18, 4


def write(target: str, name: str, data: bytes) -> None:
    folder = SEEDS / target
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(data)


for version in GOLDEN.glob("v*"):
    for path in version.rglob("*.lsk"):
        choice = bytes([int(version.name[1:]) - 1])
        write("stored_form", version.name + path.name, choice + path.read_bytes()[HEADER:-CHECKSUM])
    for name, g in pickle.loads((version / "functions.pickle").read_bytes()).items():
        write("weight_function", version.name + name, as_native(g).to_bytes())
