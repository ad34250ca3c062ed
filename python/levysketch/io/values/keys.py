"""Keys from a raw column.

Every value first becomes text, by one rule for all formats, and then takes the type that
`key_type` asks for. So the type of a key never depends on the file that it came from. The
exception is `keep_types`, under which a typed column is passed on as a data frame's would be.
"""

from dataclasses import replace
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import Advice, Note, Place, counted, quote

from ..arrays import decoded, first_true, is_any_of, is_number, null_where, text_memory
from ..batch import Column
from ..options import ReadOptions
from .as_text import keys_as_text
from .missing import NO_NUMBER, numbers_among, without_marked
from .strings import SPACES, as_string, is_text, tidy

#: A list only where no Arrow integer type holds all the values.
Keys: TypeAlias = pa.Array | list[int | None]

_INTEGER = r"^[+-]?[0-9]+(\.0*)?$"
_INTEGER_RANGE = range(-(2**63), 2**64)
# Longer text is refused unparsed, as Python limits the digits that it converts.
_LONGEST_INTEGER = 100
_KEYS_FOR_HINT = 1000
_MAKE_INTEGERS = Advice("{key_type=int} makes them one")
_USE_TEXT = Advice("use {key_type=text}")


class KeyReader:
    """Converts the key columns of a run's files, and tells the user what it changed."""

    def __init__(self, options: ReadOptions, note: Note, *, groups: bool = False) -> None:
        """Groups are read as text keys are, but `key_type` does not apply to them."""
        self._groups = groups
        self._options = options
        self._note = note
        self._tidied = 0
        self._inspected: set[tuple[str, str | None]] = set()
        self._integer_file: str | None = None
        #: The first text key that is an integer but for its leading zeros, and its column.
        self._padded: tuple[Place, str] | None = None

    def convert(self, column: Column) -> Keys:
        """The keys, with nulls for those that are missing."""
        key_type, values = self._options.key_type, column.values
        markers = self._options.missing + column.missing
        as_stored = self._options.keep_types and key_type is None
        if pa.types.is_dictionary(values.type):
            is_final = as_stored or key_type in (None, "text") and _are_keys(values.dictionary)
            if is_final and not markers:
                if not (as_stored or self._groups):
                    self._inspect(decoded(values[:_KEYS_FOR_HINT]), column)
                return values
            column = replace(column, values=(values := decoded(values)))
        if as_stored:
            if markers and is_text(values.type):
                values = null_where(is_any_of(values.cast(pa.binary()), markers), values)
            return without_marked(values, markers)
        if key_type == "int" and pa.types.is_integer(values.type):
            return without_marked(values, markers)
        if key_type == "bytes" and is_text(values.type):
            return _without_missing(values.cast(pa.binary()), markers)
        text = _without_missing(self._text(column, markers), markers)
        if key_type == "int":
            keys = _integers(text, column)
            if not isinstance(keys, list):
                return without_marked(keys, markers)
            marked = numbers_among(markers)
            return [None if key in marked else key for key in keys]
        if not self._groups:
            self._inspect(text, column)
        return text.cast(pa.binary()) if key_type == "bytes" else text

    def finish_file(self, file: str) -> None:
        """Reports on the file that has just been read."""
        if self._tidied:
            noun = "group" if self._groups else "key"
            self._note(
                Place(file),
                f"trimmed spaces from, or normalised the Unicode or line ends of, "
                f"{counted(self._tidied, noun)}",
                Advice("{exact_keys=True} leaves them as they are"),
            )
            self._tidied = 0

    def finish_run(self) -> None:
        """Reports on what only several files together show."""
        if self._integer_file and self._padded:
            where, example = self._padded
            self._note(
                where,
                f"{quote(example)} is text, and not the key {int(example)} of the "
                f"integers in {self._integer_file}",
                _MAKE_INTEGERS,
            )

    def _text(self, column: Column, markers: tuple[str, ...]) -> pa.Array:
        if not is_text(column.values.type):
            return keys_as_text(without_marked(column.values, markers), column)
        text = raw = as_string(
            column, "" if self._groups else Advice("for binary keys, pass {key_type=bytes}")
        )
        if not self._options.exact_keys and (text := tidy(raw)) is not raw:
            self._tidied += pc.not_equal(_without_empty(text), raw).true_count
        return text

    def _inspect(self, text: pa.Array, column: Column) -> None:
        """Looks at the start of each column for text that was probably meant as integers."""
        if (column.file, column.name) in self._inspected:
            return
        self._inspected.add((column.file, column.name))
        kind, start = column.values.type, text.slice(0, _KEYS_FOR_HINT)
        where = column.place()
        if is_number(kind):
            self._integer_file = column.file
        elif (index := first_true(pc.match_substring_regex(start, r"^0[0-9]{1,19}$"))) is not None:
            self._padded = where, start[index].as_py()
        floats = pc.match_substring_regex(start, r"^-?[0-9]+\.0$")
        if (index := first_true(floats)) is not None and not floats.false_count:
            example = start[index].as_py()
            self._note(
                where,
                f"keys are text, so {quote(example)} is not {quote(example[:-2])}",
                _MAKE_INTEGERS,
            )


def _are_keys(dictionary: pa.Array) -> bool:
    """Whether each value is valid text that is a key just as it is."""
    if dictionary.type != pa.string() or dictionary.null_count:
        return False
    try:
        dictionary.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return bool(_without_empty(tidy(dictionary)).equals(dictionary))


def _without_empty(text: pa.Array) -> pa.Array:
    bounds = text_memory(text)[1]
    if not (bounds[1:] == bounds[:-1]).any():
        return text
    return null_where(pc.invert(pc.binary_length(text).cast(pa.bool_())), text)


def _without_missing(text: pa.Array, markers: tuple[str, ...]) -> pa.Array:
    return _without_empty(null_where(is_any_of(text, markers), text) if markers else text)


def _integers(text: pa.Array, column: Column) -> Keys:
    content = text_memory(text)[0]
    if content.min(initial=ord("0")) < ord("0") or content.max(initial=0) > ord("9"):
        written = pc.utf8_trim(text, SPACES)
        written = null_where(is_any_of(written, NO_NUMBER), written)
        index = first_true(pc.invert(pc.match_substring_regex(written, _INTEGER)))
        if index is not None:
            problem = f"{quote(text[index].as_py())} is not an integer"
            raise column.unparsable(index, problem, _USE_TEXT)
        text = pc.replace_substring_regex(written, r"^\+|\.0*$", "")
    for kind in (pa.int64(), pa.uint64()):
        try:
            return text.cast(kind)
        except pa.ArrowInvalid:
            continue
    keys: list[int | None] = []
    for index, value in enumerate(text.to_pylist()):
        if value is not None and (
            len(value) > _LONGEST_INTEGER or int(value) not in _INTEGER_RANGE
        ):
            raise column.error(index, f"{quote(value)} is beyond 64 bits", _USE_TEXT)
        keys.append(None if value is None else int(value))
    return keys
