"""A spreadsheet's closing row of totals, which as a key would hold half the weight."""

import math
import re
from collections.abc import Iterable, Iterator

import pyarrow.compute as pc

from levysketch.errors import Advice, InputError, Note, Place, quote

from .updates import Updates

_LABEL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|totale|totaal|somme|suma"
    r"|total g[eé]n[eé]ral|итого|合计|合計|总计)\s*:?",
    re.IGNORECASE,
)
# Spreadsheets export rounded values, whose sum drifts from the total that they show.
_ROUNDING = 0.005
# Among fewer rows, one may well be the sum of the others by chance.
_ROWS_FOR_HINT = 10


def without_total_row(parts: Iterable[Updates], note: Note) -> Iterator[Updates]:
    """The rows of one file, less the last if both its label and its weight make it a total."""
    held = None
    rows, weight = 0, 0.0
    for part in parts:
        if part.batch.delimiter is None:
            yield part
            continue
        if held is not None:
            yield held
        held = part
        rows += len(part)
        weight += 0.0 if part.weights is None else pc.sum(part.weights).as_py() or 0.0
    if held is not None:
        yield held.first(len(held) - 1) if _is_total(held, rows, weight, note) else held


def _is_total(part: Updates, rows: int, weight: float, note: Note) -> bool:
    """Whether the last row is a total, given the count and weight of all rows, itself included."""
    index, label, column = len(part) - 1, part.batch.last_label, None
    if part.keys:
        keys, column = part.keys[0], part.batch.columns[part.options.key[0]].name
        key = keys[index] if isinstance(keys, list) else keys[index].as_py()
        label = key if isinstance(key, str) else ""
    own = 0.0 if part.weights is None else part.weights[index].as_py() or 0.0
    is_sum = own > 0 and rows > 2 and math.isclose(own, weight - own, rel_tol=_ROUNDING)
    for name in (label, part.batch.last_label):
        if is_sum and _LABEL.fullmatch(name):
            note(
                Place(part.file, part.batch.row(index)),
                f"skipped {quote(name)}, the sum of the rows above it",
                Advice("{skip_footer=0} keeps it"),
            )
            return True
    # In a list of words, "total" is one of them: in lower case, or with a small share.
    stands_out = not label.islower() if part.weights is None else own > weight / 3
    if rows > 1 and stands_out and _LABEL.fullmatch(label):
        raise InputError(
            Place(part.file, part.batch.row(index), column),
            f"the last row, {quote(label)}, may be a total",
            Advice("pass {skip_footer=1} to leave it out, or {skip_footer=0} to keep it"),
        )
    if label and is_sum and rows > _ROWS_FOR_HINT:
        note(
            Place(part.file, part.batch.row(index), column),
            f"the weight of {quote(label)} is that of all the others together",
            Advice("if the row is a total, pass {skip_footer=1}"),
        )
    return False
