"""Keys from a raw column.

Every value first becomes text, by one rule for all formats, and then takes the type that
`--key-type` asks for. So the type of a key never depends on the file that it came from.
"""

import uuid
from collections.abc import Callable
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from ..errors import CommandError, counted, place, quote
from ..options import ReadOptions
from . import encoding
from .arrays import first_true, is_any_of, null_where, text_memory
from .batch import Column
from .strings import SPACES, as_string, is_text, tidy
from .weights import NO_NUMBER

#: A list only where no Arrow integer type holds all the values.
Keys: TypeAlias = pa.Array | list[int | None]

_INTEGER = r"^[+-]?[0-9]+(\.0*)?$"
_INTEGER_RANGE = range(-(2**63), 2**64)
_EXACT_FLOAT_BITS = {16: 11, 32: 24, 64: 53}
_KEYS_FOR_HINT = 1000


class KeyReader:
    """Converts the key columns of a run's files, and tells the user what it changed."""

    def __init__(self, options: ReadOptions, note: Callable[[str], None]) -> None:
        self._options = options
        self._note = note
        self._tidied = 0
        self._inspected: set[tuple[str, str | None]] = set()
        self._integer_file: str | None = None
        self._padded: tuple[str, str] | None = None

    def convert(self, column: Column) -> Keys:
        """The keys, with nulls for those that are missing."""
        key_type, values = self._options.key_type, column.values
        if key_type == "int" and pa.types.is_integer(values.type) and not self._options.missing:
            return values
        if key_type == "bytes" and is_text(values.type):
            return self._without_missing(values.cast(pa.binary()))
        text = self._text(column)
        if key_type == "int":
            return _integers(text, column)
        self._inspect(text, column)
        return text.cast(pa.binary()) if key_type == "bytes" else text

    def finish_file(self, file: str) -> None:
        """Reports on the file that has just been read."""
        if self._tidied:
            self._note(
                f"{file}: trimmed spaces from, or normalised the Unicode or line ends of, "
                f"{counted(self._tidied, 'key')}; --exact-keys leaves them as they are"
            )
            self._tidied = 0

    def finish_run(self) -> None:
        """Reports on what only several files together show."""
        if self._integer_file and self._padded:
            where, example = self._padded
            self._note(
                f"{where}: {quote(example)} is text, and not the key {int(example)} of the "
                f"integers in {self._integer_file}; --key-type int makes them one"
            )

    def _text(self, column: Column) -> pa.Array:
        if not is_text(column.values.type):
            text = _spelled(column)
        else:
            text = raw = as_string(
                column, f"{encoding.ADVICE}, or for binary keys pass --key-type bytes"
            )
            if not self._options.exact_keys and (text := tidy(raw)) is not raw:
                self._tidied += pc.not_equal(_without_empty(text), raw).true_count
        return self._without_missing(text)

    def _without_missing(self, text: pa.Array) -> pa.Array:
        if self._options.missing:
            text = null_where(is_any_of(text, self._options.missing), text)
        return _without_empty(text)

    def _inspect(self, text: pa.Array, column: Column) -> None:
        """Looks at the start of each column for text that was probably meant as integers."""
        if (column.file, column.name) in self._inspected:
            return
        self._inspected.add((column.file, column.name))
        kind, start = column.values.type, text.slice(0, _KEYS_FOR_HINT)
        where = place(column.file, None, column.name)
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            self._integer_file = column.file
        elif (index := first_true(pc.match_substring_regex(start, r"^0[0-9]{1,19}$"))) is not None:
            self._padded = where, start[index].as_py()
        floats = pc.match_substring_regex(start, r"^-?[0-9]+\.0$")
        if (index := first_true(floats)) is not None and not floats.false_count:
            example = start[index].as_py()
            self._note(
                f"{where}: keys are text, so {quote(example)} is not {quote(example[:-2])}; "
                "--key-type int makes them one"
            )


def _without_empty(text: pa.Array) -> pa.Array:
    bounds = text_memory(text)[1]
    if not (bounds[1:] == bounds[:-1]).any():
        return text
    return null_where(pc.invert(pc.binary_length(text).cast(pa.bool_())), text)


def _spelled(column: Column) -> pa.Array:
    """Typed values as a text file would spell them."""
    values, kind = column.values, column.values.type
    if pa.types.is_floating(kind):
        values = _whole_numbers(column)
    elif getattr(kind, "extension_name", None) == "arrow.uuid":
        raw = values.storage.to_pylist()
        return pa.array([value and str(uuid.UUID(bytes=value)) for value in raw], pa.string())
    try:
        return values.cast(pa.string())
    except pa.ArrowNotImplementedError:
        where = place(column.file, None, column.name)
        raise CommandError(f"{where}: values of type {kind} cannot be keys") from None


def _whole_numbers(column: Column) -> pa.Array:
    """Floats as the integers that they stand for: pandas stores integers with gaps this way."""
    values = column.values.cast(pa.float64())
    values = null_where(pc.is_nan(values), values)
    too_large = pc.greater(pc.abs(values), 2.0 ** _EXACT_FLOAT_BITS[column.values.type.bit_width])
    index = first_true(pc.or_(too_large, pc.not_equal(values, pc.floor(values))))
    if index is not None:
        raise column.error(
            index,
            f"the float {values[index].as_py()} is not exactly one integer, so it cannot be a "
            "key; store the column as text or integers",
        )
    return values.cast(pa.int64())


def _integers(text: pa.Array, column: Column) -> Keys:
    content = text_memory(text)[0]
    if content.min(initial=ord("0")) < ord("0") or content.max(initial=0) > ord("9"):
        written = pc.utf8_trim(text, SPACES)
        written = null_where(is_any_of(written, NO_NUMBER), written)
        index = first_true(pc.invert(pc.match_substring_regex(written, _INTEGER)))
        if index is not None:
            problem = f"{quote(text[index].as_py())} is not an integer; use --key-type text"
            raise column.error(index, problem)
        text = pc.replace_substring_regex(written, r"^\+|\.0*$", "")
    for kind in (pa.int64(), pa.uint64()):
        try:
            return text.cast(kind)
        except pa.ArrowInvalid:
            continue
    keys: list[int | None] = []
    for index, value in enumerate(text.to_pylist()):
        if value is not None and (len(value) > 100 or int(value) not in _INTEGER_RANGE):
            raise column.error(index, f"{quote(value)} is beyond 64 bits; use --key-type text")
        keys.append(None if value is None else int(value))
    return keys
