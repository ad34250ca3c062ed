"""The markers of missing values. A marker means the same in every format, unit and width."""

import re
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import is_number, null_where
from .as_text import number_text

#: What programs write in a column of numbers or times where they have none.
NO_NUMBER = (
    *("", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "\\N"),
    *("NULL", "Null", "null", "None", "NaN", "NAN", "nan", "NaT"),
)

_NUMBER = re.compile(
    r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,4})?|inf|infinity)", re.IGNORECASE
)


def numbers_among(markers: Iterable[str]) -> set[Decimal]:
    """The values of those markers that are numbers."""
    return {Decimal(marker) for marker in markers if _NUMBER.fullmatch(marker.strip())}


def without_marked(values: pa.Array, markers: Iterable[str]) -> pa.Array:
    """Numbers or times, with nulls for those that a marker would be in the column's own type."""
    kind = values.type
    if is_number(kind):
        markers = map(number_text, numbers_among(markers))
    elif not pa.types.is_temporal(kind):
        return values
    for marker in markers:
        # A marker that the type cannot hold is not in the column.
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            marked = pa.array([marker]).cast(kind)
            # pyarrow cannot compare half floats.
            common = pa.float64() if pa.types.is_floating(kind) else kind
            values = null_where(pc.equal(values.cast(common), marked.cast(common)[0]), values)
    return values
