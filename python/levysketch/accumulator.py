"""What sketches and recounts have in common: updating, merging and storing."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Generic, Literal, Self, TypeVar

from levysketch import _core
from levysketch.arguments import integer
from levysketch.files import write_atomically
from levysketch.tables import Selection, adapt, export_rows, rows_of
from levysketch.tables.columns import Input
from levysketch.tables.protocols import is_one_shot
from levysketch.tables.selection import required
from levysketch.times import HalfLife, show_half_life

Missing = Literal["raise", "skip"]
_Native = TypeVar("_Native", _core.Sketch, _core.Recount)
_Same = TypeVar("_Same", bound="Accumulator[Any]")

# The public class for each kind that can be stored.
_CLASSES: dict[str, type[Storable]] = {}


def skips_missing(missing: Missing) -> bool:
    if missing not in ("raise", "skip"):
        raise ValueError(f'missing must be "raise" or "skip", not {missing!r}')
    return missing == "skip"


def _options(threads: int | None, missing: Missing) -> tuple[int | None, bool]:
    """The threads to use, and whether to skip missing rows."""
    if threads is not None:
        threads = min(integer("threads", threads, 1), 2**16)
    return threads, skips_missing(missing)


class Storable:
    """Has a stored form, which its pickles hold too."""

    def __init_subclass__(cls, stored: bool = False, **options: Any) -> None:
        super().__init_subclass__(**options)
        if stored:
            _CLASSES[cls.__name__] = cls

    @classmethod
    def _wrap(cls, native: Any) -> Self:
        raise NotImplementedError

    def to_bytes(self) -> bytes:
        """The stored form, as bytes that `ls.from_bytes` opens."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the stored form to a file, which `ls.load` opens.

        Args:
            path: The file. If it exists, it is replaced whole or not at all.

        Raises:
            OSError: The file cannot be written.
        """
        write_atomically(path, self.to_bytes())

    def __reduce__(self) -> tuple[Callable[[bytes], Any], tuple[bytes]]:
        # Pickles name the function by its public name, which does not move.
        return sys.modules["levysketch"].from_bytes, (self.to_bytes(),)


class Accumulator(_core.Updater, Storable, Generic[_Native]):
    """Takes (key, weight) updates. Any number of threads may use one at once."""

    _native: _Native

    def __new__(cls, *args: object, **kwargs: object) -> Self:
        raise TypeError(f"{cls.__name__} cannot be built directly")

    @classmethod
    def _wrap(cls, native: _Native) -> Self:
        self = _core.Updater.__new__(cls, native)
        self._native = native
        return self

    def _update_many(
        self,
        keys: Any,
        weights: Any,
        by: Any,
        times: Any,
        rows: Any,
        threads: int | None,
        missing: Missing,
    ) -> None:
        """`update_many`, but for plain arrays with no options, which the core takes itself."""
        threads, skip = _options(threads, missing)
        if by is times is rows is None and self._feed_arrays(keys, weights, threads, skip):
            return
        self._check_columns(by is not None, times is not None, rows is not None)
        one_shot = any(map(is_one_shot, (keys, weights, by, times, rows)))
        columns = rows_of([keys], False, weights, by=by, times=times, rows=rows)
        self._feed([columns], threads, skip, one_shot)

    def update_table(
        self,
        table: Any,
        *,
        key: Hashable | Sequence[Hashable],
        weight: Hashable | None = None,
        by: Hashable | Sequence[Hashable] | None = None,
        time: Hashable | None = None,
        columns: Iterable[Hashable] | None = None,
        threads: int | None = None,
        missing: Missing = "raise",
        progress: bool = False,
    ) -> None:
        """Add the weight of each row of a table to the total of the row's key.

        The table is read batch by batch. On error the sketch does not change, unless the table
        can be read only once, as an iterator can: then the rows before the bad one stay.

        Args:
            table: A pandas, Polars or pyarrow table, a DuckDB result, any Arrow stream, a dict
                of columns, a list of dicts, an iterable of tables, or files: a path, a pattern,
                a list of those, or a `scan`.
            key: The column of the keys. A list of columns gives tuples.
            weight: The column of the weights. By default each row weighs 1.
            by: The column of the groups, or a list of columns. It is required with groups, and
                refused without them.
            time: The column of the times. It is required with a half-life, and refused without.
            columns: The columns that a sketch with `rows=True` keeps. By default it keeps all.
            threads: The most threads to use. The result does not depend on it.
            missing: "skip" drops the rows whose key, weight or time is null or NaN. With "raise"
                they are an error.
            progress: Whether to show a progress bar.

        Raises:
            TypeError: The table or one of its columns has a type that cannot be used.
            ValueError: A column is absent, or a value is missing or out of range.
            OSError: A file cannot be read.

        Examples:
            >>> sketch = ls.Sampler(ls.Log(), k=10)
            >>> visits = {"user": ["ada", "bob", "ada"], "bytes": [2, 40, 7]}
            >>> sketch.update_table(visits, key="user", weight="bytes")
            >>> sketch.count, sketch.total_weight
            (3, 49.0)
        """
        rows = self._keeps_rows
        self._check_columns(by is not None, time is not None, rows)
        half_life = getattr(self, "half_life", None)
        selection = Selection(
            required(key), weight, by=by, time=time, rows=rows, columns=columns, half_life=half_life
        )
        source = adapt(table)
        with source.reading("reading", progress) as watched:
            self._update_inputs(watched.inputs(selection), threads, missing, source.one_shot)

    def _update_inputs(
        self, inputs: Iterable[Input], threads: int | None, missing: Missing, one_shot: bool = False
    ) -> None:
        """Takes all of `inputs` or none, or if `one_shot`, the rows before an error."""
        self._feed(inputs, *_options(threads, missing), one_shot)

    @staticmethod
    def _export_row(row: object) -> Any:
        """What `update` reads its `row` from."""
        if not isinstance(row, Mapping):
            kind = type(row).__name__
            raise TypeError(f"row must be a dict from column names to values, not a {kind}")
        return export_rows({name: [value] for name, value in row.items()})

    @property
    def count(self) -> int:
        """How many updates it has taken. Those of weight 0 count, and skipped rows do not."""
        return self._native.tally()[0]

    @property
    def total_weight(self) -> float:
        """The sum of the weights of all its updates. It does not decay."""
        return self._native.tally()[1]

    @property
    def half_life(self) -> HalfLife | None:
        """The time in which a weight decays to half, or None if weights do not decay."""
        half_life = self._native.half_life
        return None if half_life is None else show_half_life(*half_life)

    def merge(self, other: Self) -> None:
        """Take in the updates of another sketch or recount. On error, neither changes.

        Args:
            other: One of the same kind and hash seed, such as `spawn` makes. It is not changed.

        Raises:
            TypeError: `other` is neither a sketch nor a recount.
            ValueError: The two differ in kind or options, or were made with the same `seed`.

        Examples:
            >>> monday, tuesday = ls.UniversalSampler(k=10).spawn(2)
            >>> monday.update("ada")
            >>> tuesday.update("bob")
            >>> monday.merge(tuesday)
            >>> monday.count
            2
        """
        self._native.merge(self._partner(other))

    def _partner(self, other: object) -> _Native:
        if not isinstance(other, Accumulator):
            raise TypeError(f"cannot merge a {type(other).__name__} into a {type(self).__name__}")
        if not isinstance(other._native, type(self._native)):
            raise ValueError("cannot merge different kinds: a sketch and a recount")
        return other._native

    def spawn(self, n: int) -> list[Self]:
        """Make empty sketches or recounts like this one, for workers to fill.

        Args:
            n: How many to make, up to a million.

        Returns:
            Workers that merge with this one, with each other, and with all it spawned before.

        Raises:
            ValueError: `n` is out of range.

        Examples:
            >>> [worker.count for worker in ls.UniversalSampler(k=10, seed=1).spawn(3)]
            [0, 0, 0]
        """
        return [self._wrap(native) for native in self._native.spawn(integer("n", n, 0, 10**6))]

    def _child(self, number: int) -> Self:
        """The worker that `spawn` gives as its `number`-th, without changing this one."""
        return self._wrap(self._native.child(number))

    def to_bytes(self) -> bytes:
        """The stored form, as bytes that `ls.from_bytes` opens."""
        return self._native.to_bytes()

    def copy(self) -> Self:
        """An independent copy. The copy of an unseeded sketch draws its own random numbers."""
        return self._wrap(self._native.copy())

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()


def merge(sketches: Iterable[_Same]) -> _Same:
    """Combine sketches into the sketch of all their updates. Recounts combine in the same way.

    Args:
        sketches: Sketches of one kind and hash seed, such as `spawn` makes. They do not change.

    Returns:
        A new sketch, whose k is the least of theirs.

    Raises:
        TypeError: An item is neither a sketch nor a recount.
        ValueError: There are none, they differ in kind or options, or two have the same `seed`.

    Examples:
        >>> monday, tuesday = ls.UniversalSampler(k=10).spawn(2)
        >>> monday.update_many(["ada", "bob"])
        >>> tuesday.update_many(["bob", "cy"])
        >>> ls.merge([monday, tuesday]).estimate(ls.Distinct()).value
        3.0
    """
    if isinstance(sketches, Accumulator):
        raise TypeError("merge takes one iterable of sketches: write merge([a, b])")
    rest = iter(sketches)
    try:
        first = next(rest)
    except StopIteration:
        raise ValueError("there are no sketches to merge") from None
    if not isinstance(first, Accumulator):
        raise TypeError(f"merge takes sketches, not a {type(first).__name__}")
    others: Iterator[Any] = map(first._partner, rest)
    return first._wrap(first._native.merged(others))


def wrap(native: _core.Sketch | _core.Recount | _core.Plan) -> Any:
    """`native` as an instance of its public class."""
    return _CLASSES[native.kind]._wrap(native)
