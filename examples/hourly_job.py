"""An hourly job that loads a sketch, updates it, samples the pages that are busy lately, and saves.

Four days of made-up page views stand in for a log, and each day has pages of its own.
"""

import statistics
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

import levysketch as ls

START = datetime(2026, 1, 1)
VIEWS_AN_HOUR = 20_000


def read_log(hour: int) -> dict[str, np.ndarray]:
    rng = np.random.default_rng(hour)
    seconds = 3600 * hour + rng.integers(0, 3600, VIEWS_AN_HOUR)
    return {
        "day": np.full(VIEWS_AN_HOUR, hour // 24),
        "page": rng.zipf(1.3, VIEWS_AN_HOUR) % 100_000,
        "when": np.datetime64(START) + seconds.astype("timedelta64[s]"),
    }


def job(path: Path, hour: int) -> ls.Sample:
    if path.exists():
        sketch = ls.load(path)
    else:
        sketch = ls.UniversalSampler(k=100, half_life=timedelta(hours=2))
    sketch.update_table(read_log(hour), key=["day", "page"], time="when")
    # Every run adds a part to the sketch's list of merged parts, and this folds them into one.
    sketch.compact()
    sketch.save(path)
    return sketch.sample(ls.Log(), at=START + timedelta(hours=hour + 1))


with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "pages.lsk"
    for hour in range(96):
        sample = job(path, hour)
        if hour % 12 == 11:
            day = statistics.mode(day for day, _ in sample)
            print(f"hour {hour}: pages mostly from day {day}, {path.stat().st_size} bytes stored")
