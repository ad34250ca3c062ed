"""Checks an installed package that has nothing beside it but NumPy."""

import importlib.resources
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np

import levysketch as ls

files = importlib.resources.files("levysketch")
assert "site-packages" in ls.__file__
assert (files / "py.typed").is_file()
assert (files / "_core.pyi").is_file()

sketch = ls.UniversalSampler(3, seed=1)
sketch.update_many(np.arange(10_000) % 3)
assert sorted(pickle.loads(pickle.dumps(sketch)).sample(ls.Log())) == [0, 1, 2]

# Sketches stored on another platform must open here, and give the same draws.
golden = Path(__file__).parent.parent / "tests" / "golden" / "v1"
stored = pickle.loads((golden / "Sampler-replace.sample.pickle").read_bytes())
assert ls.load(golden / "Sampler-replace.0.lsk").sample().keys == stored.keys

command = [sys.executable, "-I", "-m", "levysketch", "sample", __file__]
result = subprocess.run(command, capture_output=True, text=True)
assert result.returncode != 0
assert "levysketch[cli]" in result.stderr, result.stderr
