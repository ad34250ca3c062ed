"""Typed values as text. One value has one text, whatever unit, scale or zone stores it."""

import uuid
from contextlib import suppress
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import first_true, map_distinct, null_where
from ..batch import Column

#: The decimal places of a second in each of Arrow's units of time.
SECOND_PLACES = {"s": 0, "ms": 3, "us": 6, "ns": 9}

# Beyond this exponent a number keeps it, so that 1e999999 does not become a million digits.
_LONGEST_NUMBER = 100
# The bits of the significand, by the width of the float.
_EXACT_FLOAT_BITS = {16: 11, 32: 24, 64: 53}


def number_text(number: Decimal) -> str:
    """The number with no zeros after its last decimal, as in 7, 0 and 2.5."""
    if not number:
        return "0"
    if not number.is_finite() or abs(number.adjusted()) >= _LONGEST_NUMBER:
        return str(number)
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def to_text(values: pa.Array) -> pa.Array:
    """The values as strings. Raises `ArrowNotImplementedError` for a type that has no text form."""
    kind = values.type
    if kind == pa.uuid():
        return map_distinct(values.storage, lambda raw: str(uuid.UUID(bytes=raw)))
    if pa.types.is_decimal(kind):
        with suppress(pa.ArrowInvalid):
            return values.cast(pa.int64()).cast(pa.string())
        return map_distinct(values.cast(pa.string()), lambda text: number_text(Decimal(text)))
    if pa.types.is_duration(kind):
        places = SECOND_PLACES[kind.unit]
        return map_distinct(
            values.cast(pa.int64()), lambda count: number_text(Decimal(f"{count}e-{places}")) + "s"
        )
    if pa.types.is_date(kind):
        return _within_calendar(values.cast(pa.string()), values)
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind):
        zoned = getattr(kind, "tz", None)
        # Arrow stores an instant in UTC, whatever zone the column names.
        text = (values.cast(pa.timestamp(kind.unit)) if zoned else values).cast(pa.string())
        if kind.unit != "s":
            text = pc.ascii_rtrim(pc.ascii_rtrim(text, "0"), ".")
        return _within_calendar(
            pc.binary_join_element_wise(text, "Z", "") if zoned else text, values
        )
    return values.cast(pa.string())


def _within_calendar(text: pa.Array, values: pa.Array) -> pa.Array:
    """The text of dates or times, where pyarrow has put an excuse for those beyond its calendar."""
    beyond = pc.starts_with(text, "<")
    if not beyond.true_count:
        return text
    bits = values.type.bit_width
    # DuckDB stores infinity as the greatest count.
    names = {2 ** (bits - 1) - 1: "infinity", 1 - 2 ** (bits - 1): "-infinity"}
    counts = values.view(pa.int32() if bits == 32 else pa.int64()).filter(beyond).to_pylist()
    if odd := [count for count in counts if count not in names]:
        raise pa.ArrowInvalid(f"the {values.type} {odd[0]} lies beyond the calendar")
    return pc.replace_with_mask(text, beyond.fill_null(False), pa.array(map(names.get, counts)))


def keys_as_text(values: pa.Array, column: Column) -> pa.Array:
    """The typed values of a column as keys."""
    try:
        floats = pa.types.is_floating(values.type)
        return to_text(_whole_numbers(values, column) if floats else values)
    except pa.ArrowNotImplementedError:
        raise column.error(None, f"values of type {values.type} cannot be keys") from None


def _whole_numbers(floats: pa.Array, column: Column) -> pa.Array:
    """Floats as the integers that they stand for: pandas stores integers with gaps this way."""
    values = floats.cast(pa.float64())
    values = null_where(pc.is_nan(values), values)
    too_large = pc.greater(pc.abs(values), 2.0 ** _EXACT_FLOAT_BITS[floats.type.bit_width])
    index = first_true(pc.or_(too_large, pc.not_equal(values, pc.floor(values))))
    if index is not None:
        raise column.error(
            index,
            f"the float {values[index].as_py()} is not exactly one integer, so it cannot be a "
            "key; store the column as text or integers",
        )
    return values.cast(pa.int64())


# The names under which these were released.
spelled, spelled_keys = to_text, keys_as_text
