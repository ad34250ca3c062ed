"""How to read data files, as flags or keywords describe it."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

#: The one column of the rows that are kept of JSON, which holds each record's text.
JSON_COLUMN = "levysketch.json"


@dataclass(frozen=True)
class ReadOptions:
    """One field for each option. `None` leaves the matter to be detected."""

    key: tuple[str, ...] = ()
    weight: str | None = None
    by: tuple[str, ...] = ()
    time: str | None = None
    half_life: timedelta | float | None = None
    rows: bool = False
    key_type: str = "text"
    exact_keys: bool = False
    missing: tuple[str, ...] = ()
    input_format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    quoting: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    no_header: bool = False
    first_row: int | None = None
    skip_footer: int | None = None
    ragged: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        """Each column that an option names, once."""
        named = (*self.key, self.weight, *self.by, self.time)
        return tuple(dict.fromkeys(name for name in named if name is not None))

    @property
    def has_columns(self) -> bool:
        """Whether files are read as tables. Otherwise each line is a key."""
        return bool(self.key)

    @property
    def key_columns(self) -> tuple[str | None, ...]:
        """The columns of the key. None stands for the whole line."""
        return self.key or (None,)


def unique_names(names: Iterable[str]) -> list[str]:
    """The names of columns, with a number after each repeat: `x`, `x.1`."""
    unique: dict[str, None] = {}
    for name in names:
        numbered = (f"{name}.{n}" if n else name for n in range(len(unique) + 1))
        unique[next(free for free in numbered if free not in unique)] = None
    return list(unique)
