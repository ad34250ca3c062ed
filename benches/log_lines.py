"""Generated logs: an application's, and a web server's."""

import random
import tempfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path

_START = datetime(2026, 1, 5, tzinfo=UTC)
_DIFFERENT_LINES = 100_000
_KINDS = 300
_VERBS = ["opened", "closed", "fetched", "stored", "rejected", "retried", "queued", "expired"]
_NOUNS = ["session", "block", "order", "lease", "segment", "request", "invoice", "snapshot"]
_LINKS = ["for", "from", "after", "with", "on", "at"]
_AGENTS = [
    "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0",
    "Mozilla/5.0 (Macintosh; Intel Mac OS X 14.7; rv:133.0) Gecko/20100101 Firefox/133.0",
    "curl/8.11.0",
]
_VALUES: list[Callable[[random.Random], str]] = [
    lambda rng: str(rng.randrange(10 ** rng.randint(1, 7))),
    lambda rng: f"{rng.random() * 900:.1f}ms",
    lambda rng: f"10.{rng.randrange(256)}.{rng.randrange(256)}.7:{rng.randrange(65536)}",
    lambda rng: f"id={rng.getrandbits(64):016x}",
    lambda rng: f"/var/data/{rng.choice(_NOUNS)}/part-{rng.randrange(999)}",
]


def application(rng: random.Random, time: datetime) -> str:
    """A line of one of 300 kinds, whose frequencies follow a power law."""
    kind = random.Random(int(_KINDS ** rng.random()))
    level = kind.choice(["INFO", "INFO", "DEBUG", "WARN", "ERROR"])
    logger = f"com.example.{kind.choice(_NOUNS)}.{kind.choice(_NOUNS).title()}Service"
    clauses = (
        f"{kind.choice(_VERBS)} {kind.choice(_NOUNS)} {kind.choice(_LINKS)} "
        + kind.choice(_VALUES)(rng)
        for _ in range(kind.randint(1, 3))
    )
    stamp = f"{time:%Y-%m-%d %H:%M:%S},{rng.randrange(1000):03}"
    return f"{stamp} {level} [worker-{rng.randrange(16)}] {logger}: {', '.join(clauses)}"


def access(rng: random.Random, time: datetime) -> str:
    """A line of the combined format, whose paths follow a power law."""
    host = f"10.{rng.randrange(256)}.{rng.randrange(256)}.{rng.randrange(256)}"
    request = f"GET /{rng.choice(_NOUNS)}/{int(10_000 ** rng.random())} HTTP/1.1"
    status = rng.choices([200, 304, 404, 500], [90, 6, 3, 1])[0]
    return (
        f'{host} - - [{time:%d/%b/%Y:%H:%M:%S %z}] "{request}" {status} {rng.randrange(50_000)} '
        f'"https://example.com/{rng.choice(_NOUNS)}" "{rng.choice(_AGENTS)}"'
    )


def text(line: Callable[[random.Random, datetime], str], count: int) -> bytes:
    """So many lines, ten to a second."""
    rng = random.Random(1)
    times = (_START + timedelta(seconds=number // 10) for number in range(count))
    return "".join(line(rng, time) + "\n" for time in times).encode()


def path(line: Callable[[random.Random, datetime], str], size: int) -> Path:
    """A file of about `size` bytes, which repeats 100,000 lines. It is kept for the next run."""
    file = Path(tempfile.gettempdir(), f"levysketch-{line.__name__}-{size}.log")
    if not file.exists():
        lines, partial = text(line, _DIFFERENT_LINES), file.with_suffix(".partial")
        with partial.open("wb") as output:
            output.writelines([lines] * max(1, round(size / len(lines))))
        partial.rename(file)
    return file
