"""A field of JSON as a column. Its `values` are bytes, and `numbers` marks the numbers."""

from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import map_distinct, null_where
from ..values.as_text import number_text
from ..values.missing import numbers_among


def as_keys(values: pa.Array, numbers: pa.Array, missing: tuple[str, ...]) -> pa.Array:
    """Integers, or else text that is the same for 7, 7.0 and "7"."""
    if _are_all_numbers(values, numbers):
        with suppress(pa.ArrowInvalid):
            return values.cast(pa.int64())
    return _respelled(values, numbers, missing, number_text)


def as_weights(values: pa.Array, numbers: pa.Array, missing: tuple[str, ...]) -> pa.Array:
    """Floats, or else text in which no decimal mark can change a number. Times are read so too."""
    if _are_all_numbers(values, numbers):
        return values.cast(pa.float64())
    return _respelled(values, numbers, missing, _without_point)


def _are_all_numbers(values: pa.Array, numbers: pa.Array) -> bool:
    return bool(0 < numbers.true_count == len(values) - values.null_count)


def _respelled(
    values: pa.Array, numbers: pa.Array, missing: tuple[str, ...], spell: Callable[[Decimal], str]
) -> pa.Array:
    if not numbers.true_count:
        return values
    markers = numbers_among(missing)

    def respell(written: bytes) -> str | None:
        number = Decimal(written.decode())
        if number.is_nan() or number in markers:
            return None
        if written.removeprefix(b"-").isdigit():
            return str(int(written))
        return spell(number) if number.is_finite() else str(float(number))

    texts = map_distinct(null_where(pc.invert(numbers), values), respell)
    return pc.if_else(numbers, texts.cast(pa.binary()), values)


def _without_point(number: Decimal) -> str:
    sign, digits, exponent = number.as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
