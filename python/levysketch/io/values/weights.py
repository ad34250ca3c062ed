"""Weights from a raw column, whichever way the file writes its numbers."""

import math
import re
from contextlib import suppress

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import Advice, InputError, Note, Option, Part, quote

from ..arrays import first_true, float_memory, is_any_of, is_number, null_where, text_memory
from ..batch import Column
from ..options import ReadOptions
from .missing import NO_NUMBER, without_marked
from .strings import SPACES, as_string, is_text

# The least positive weight that a sketch takes.
_SMALLEST = 1e-305
#: How many values get a look before the whole column does.
_GLANCE = 100
# Between thousands, these can mean nothing else.
_GAP = "[ \u00a0\u2009\u202f'\u2019]"


def _number_pattern(mark: str, group: str) -> str:
    grouped = f"[1-9][0-9]{{0,2}}(?:(?:[{group}]|{_GAP})[0-9]{{3}})+"
    lakhs = f"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    plain = f"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return f"^[+-]?(?:{plain}|(?:{grouped}|{lakhs})(?:[{mark}][0-9]*)?)$"


_PATTERNS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_OTHER = {"point": "comma", "comma": "point"}


class WeightReader:
    """Converts one file's weights. Unless it is told the decimal mark, it learns it from them."""

    def __init__(self, options: ReadOptions, note: Note) -> None:
        self._note = note
        self._missing = options.missing
        self._mark = options.decimal
        self._keeps_types = options.keep_types
        #: The value that settled the mark, unless the flag did.
        self._evidence: tuple[Column, int] | None = None
        self._at_start = True

    def convert(self, column: Column, delimiter: str | None) -> pa.Array:
        """The weights as floats, with nulls for those that are missing."""
        kind, markers = column.values.type, self._missing + column.missing
        if is_text(kind):
            weights = self._parse(as_string(column), column, delimiter, markers)
            weights = without_marked(weights, map(self._with_point, markers))
        elif is_number(kind) or pa.types.is_null(kind) or self._keeps_types and kind == pa.bool_():
            weights = without_marked(column.values, markers)
            # pyarrow's direct cast of a decimal may miss the float that its text would give.
            weights = weights.cast(pa.string()) if pa.types.is_decimal(kind) else weights
            weights = weights.cast(pa.float64(), safe=False)
        else:
            raise column.error(None, f"values of type {kind} are not numbers")
        self._at_start = False
        if not _in_range(float_memory(weights)):
            weights = null_where(pc.is_nan(weights), weights)
            _check_range(weights, column)
        return weights

    def _with_point(self, marker: str) -> str:
        """A marker that is written as this file writes numbers, as programs write it."""
        if self._mark == "comma" and re.match(_PATTERNS["comma"], marker):
            return marker.replace(".", "").replace(",", ".")
        return marker

    def _parse(
        self, text: pa.Array, column: Column, delimiter: str | None, markers: tuple[str, ...]
    ) -> pa.Array:
        if not markers:
            if self._mark is None and _has_point(text):
                self._prove_mark(text.slice(0, _GLANCE), column)
            if (weights := self._plain(text)) is not None:
                return weights
        text = pc.utf8_trim(text, SPACES)
        text = null_where(is_any_of(text, NO_NUMBER + markers), text)
        if (weights := self._plain(text)) is not None:
            return weights

        if self._mark is None and not self._prove_mark(text, column):
            self._presume_mark(text, column, delimiter)
        mark = self._mark or "point"
        index = first_true(pc.invert(pc.match_substring_regex(text, _PATTERNS[mark])))
        if index is not None:
            raise self._unreadable(text, index, column)
        text = pc.replace_substring(text, "," if mark == "point" else ".", "")
        content = text_memory(text)[0]
        if content.min(initial=0xFF) <= ord("'") or content.max(initial=0) >= 0x80:
            text = pc.replace_substring_regex(text, _GAP, "")
        return pc.replace_substring(text, ",", ".").cast(pa.float64())

    def _plain(self, text: pa.Array) -> pa.Array | None:
        """The weights, if they are written as programs write them and can mean nothing else."""
        if self._mark != "point" and _has_point(text):
            return None
        with suppress(pa.ArrowInvalid):
            text.slice(0, _GLANCE).cast(pa.float64())  # A cast is slow to fail on many values.
            return text.cast(pa.float64())
        return None

    def _prove_mark(self, text: pa.Array, column: Column) -> bool:
        """Takes the mark from the first value that can be read only one way, if there is one."""
        fits = {mark: pc.match_substring_regex(text, _PATTERNS[mark]) for mark in _PATTERNS}
        index = first_true(pc.xor(fits["point"], fits["comma"]))
        if index is not None:
            self._mark = "point" if fits["point"][index].as_py() else "comma"
            self._evidence = column, index
        return index is not None

    def _presume_mark(self, text: pa.Array, column: Column, delimiter: str | None) -> None:
        """Deals with values such as 1.234 and 1,234, where no other value proves the mark."""
        numbers = pc.match_substring_regex(text, _PATTERNS["point"])

        def first_with(char: str) -> int | None:
            return first_true(pc.and_(numbers, pc.match_substring(text, char)))

        comma, point = first_with(","), first_with(".")
        index = point if comma is None else comma
        if index is None:
            return
        value = text[index].as_py()
        if comma is not None or delimiter == ";":
            raise column.error(
                index,
                Advice(
                    "{value} is {by_point} with {decimal=point} and {by_comma} with "
                    "{decimal=comma}; pass one",
                    value=quote(value),
                    by_point=value.replace(",", ""),
                    by_comma=value.replace(".", "").replace(",", "."),
                ),
            )
        if delimiter not in (None, ","):
            self._note(
                column.place(index),
                f"took the point in {quote(value)} as the decimal mark",
                Advice("if it divides thousands, pass {decimal=comma}"),
            )
        self._mark, self._evidence = "point", (column, index)

    def _unreadable(self, text: pa.Array, index: int, column: Column) -> InputError:
        value = text[index].as_py()
        mark = self._mark or "point"
        if not pc.match_substring_regex(text.slice(index, 1), _PATTERNS[_OTHER[mark]]).true_count:
            advice: list[Part] = [
                Advice("if it stands for a missing weight, name it with {missing=}")
            ]
            if any(map(str.isdigit, value)) and not value.startswith("#"):
                advice = ["write it in the digits 0 to 9, with no unit or currency sign"]
            if index == 0 and self._at_start and column.from_text:
                below = column.row(index) + 1
                advice.append(
                    Advice("if the data starts lower, pass {first_row=}", first_row=below)
                )
            return column.unparsable(index, f"the weight {quote(value)} is not a number", *advice)
        if self._evidence is None:
            problem = Advice(
                "{value} is not a number with {decimal=}", value=quote(value), decimal=mark
            )
            return column.error(index, problem)
        earlier, at = self._evidence
        problem = Advice(
            "{value} needs {other}, but {proof} was read with {decimal=}",
            other=Option("decimal", _OTHER[mark]),
            decimal=mark,
            value=quote(value),
            proof=f"{quote(earlier.values[at].as_py())} in row {earlier.row(at)}",
        )
        return column.error(index, problem)


def _has_point(text: pa.Array) -> bool:
    return bool((text_memory(text)[0] == ord(".")).any())


def _in_range(weights: npt.NDArray[np.float64]) -> bool:
    low = weights.min(initial=1)
    if low == 0:
        low = weights.min(where=weights > 0, initial=1)
    return bool(low >= _SMALLEST and weights.max(initial=1) < math.inf)


def _check_range(weights: pa.Array, column: Column) -> None:
    if weights.null_count == len(weights) or _in_range(float_memory(weights.drop_null())):
        return
    for index, weight in enumerate(weights.to_pylist()):
        if not weight or _SMALLEST <= weight < math.inf:
            continue
        written = column.values[index].as_py()
        shown = quote(written if isinstance(written, bytes) else str(written))
        if weight < 0:
            problem = "is negative; weights can only add up"
        else:
            problem = "is not finite" if weight > 1 else f"is below the least, {_SMALLEST}"
        raise column.error(index, f"the weight {shown} {problem}")
