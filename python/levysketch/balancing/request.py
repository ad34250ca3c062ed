"""The arguments of `balance` and `BalancePlan`, checked before any data is read."""

from __future__ import annotations

import json
import math
import numbers
import secrets
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any, Self

import numpy as np

from levysketch.accumulator import Missing, skips_missing
from levysketch.arguments import Seed, as_seed, integer
from levysketch.errors import Advice, InputError
from levysketch.tables import Names, Selection
from levysketch.tables.columns import Input
from levysketch.weight_syntax import as_weight_function
from levysketch.weights import Log, WeightFunction

DEFAULT_G = Log()
# Up to here, floats hold every whole number.
_MAX_ROWS = 2**53


@dataclass(frozen=True)
class Terms:
    """The budget, which is `n` rows or a `total` weight, and how to share it out."""

    n: int | None
    total: float | None
    g: WeightFunction
    shares: dict[Any, float] | None
    max_repeats: int

    @classmethod
    def checked(
        cls,
        n: int | None,
        total: float | None,
        g: WeightFunction | str,
        shares: Mapping[Any, float] | None,
        max_repeats: int,
        weight: Hashable | None,
    ) -> Self:
        if (n is None) == (total is None):
            raise ValueError("give one budget: n, a number of rows, or total, an amount of weight")
        if total is not None and weight is None:
            raise ValueError("total is a budget of weight: name its column with weight, or give n")
        if shares is not None and g is not DEFAULT_G:
            raise ValueError("give g or shares, not both")
        return cls(
            n=None if n is None else integer("n", n, 0, _MAX_ROWS),
            total=None if total is None else _amount("total", total),
            g=as_weight_function(g),
            shares=None if shares is None else _checked_shares(shares),
            max_repeats=integer("max_repeats", max_repeats, 1, _MAX_ROWS),
        )


def _amount(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"{name} must be a number, not {value!r}")
    try:
        amount = float(value)
    except OverflowError:
        amount = math.inf
    if not 0 <= amount < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {amount}")
    # Adding zero turns -0.0 into 0.0.
    return amount + 0.0


def _checked_shares(shares: Mapping[Any, float]) -> dict[Any, float]:
    if not hasattr(shares, "items"):
        raise TypeError(f"shares must be a dict from keys to numbers, not {shares!r}")
    checked = {key: _amount(f"the share of {key!r}", share) for key, share in shares.items()}
    if not any(checked.values()):
        raise ValueError("shares must give at least one key a positive share")
    return checked


@dataclass(frozen=True)
class Layout:
    """Which columns of a table are read and returned. A stored plan holds it as JSON."""

    key: Names
    weight: Hashable | None
    by: Names | None
    columns: tuple[Hashable, ...] | None
    count_column: str | None
    missing: Missing

    @classmethod
    def checked(
        cls,
        key: Names,
        weight: Hashable | None,
        by: Names | None,
        columns: Iterable[Hashable] | Hashable | None,
        count_column: str | None,
        missing: Missing,
    ) -> Self:
        if key is None:
            raise TypeError("balance needs a key: for a plain sample of rows, call sample_rows()")
        if not isinstance(count_column, str | None):
            raise TypeError(f"count_column must be a str or None, not {count_column!r}")
        skips_missing(missing)
        kept = Selection(key, weight, by=by, rows=True, columns=columns).kept
        return cls(
            _as_tuples(key),
            weight,
            _as_tuples(by),
            None if kept is None else tuple(kept),
            count_column,
            missing,
        )

    @property
    def updates(self) -> Selection:
        """The columns that decide which rows are kept."""
        return Selection(self.key, self.weight, by=self.by)

    @property
    def rows(self) -> Selection:
        """Those, and the columns that are returned."""
        return Selection(self.key, self.weight, by=self.by, rows=True, columns=self.columns)

    def check(self, names: Iterable[Any]) -> None:
        """Refuses a table with these columns if it lacks one, or if the count would replace one."""
        names = list(names)
        self.rows.check(names)
        if self.count_column is not None and self.count_column in (self.columns or names):
            raise count_clash(self.count_column)

    def to_json(self) -> bytes:
        return json.dumps(asdict(self), default=_plain_name).encode()

    @classmethod
    def from_json(cls, data: bytes) -> Self:
        try:
            fields = json.loads(data)
            return cls.checked(**{name: _as_tuples(value) for name, value in fields.items()})
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            reason = f"cannot load: the data is damaged: the plan's columns are unusable ({error})"
            raise ValueError(reason) from None


def count_clash(name: str) -> InputError:
    """The error for a table that has a column of the count's name."""
    advice = Advice(
        "give the count another name with {count_column=}, or pass {no_count_column=True}",
        in_python="give the count another name with count_column, or pass count_column=None",
    )
    return InputError(f"the table already has a column {name!r}", advice)


def _as_tuples(names: Any) -> Any:
    """`names` with tuples for lists, of which JSON has only the second."""
    return tuple(map(_as_tuples, names)) if isinstance(names, list) else names


def _plain_name(name: object) -> object:
    if isinstance(name, np.number | np.bool_):
        return name.item()
    raise TypeError(f"a plan cannot store the column name {name!r}: rename it to a str")


def as_balanced(inputs: Iterable[Input]) -> Iterator[Input]:
    """The updates as every pass of balancing reads them.

    A key may be whatever a group may be. It is paired with its group, so that it has another hash
    in each, which makes the groups' draws independent.
    """
    return (part._replace(any_keys=True, keys_by_group=True) for part in inputs)


def seed_or_random(seed: Seed) -> int:
    """One integer that fixes the randomness of every pass."""
    number = as_seed(seed)
    return secrets.randbits(128) if number is None else number
