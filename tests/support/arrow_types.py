"""A column of every Arrow type, with nulls at every level."""

from datetime import date, time, timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa

ROWS = 12
TEXTS = ["", "é", None, "more than twelve bytes", "a\0b", "é"]
LISTS = [[1, None], None, [], [2, 3, 4], [5], None]


def _column(values, arrow_type):
    return pa.array((values * ROWS)[:ROWS], arrow_type)


def _flat():
    integers = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
    for name in [*integers, "float32", "float64", "time32[s]", "time32[ms]", "time64[ns]"]:
        yield _column([0, None, 127, 5, 1], pa.type_for_alias(name))
    yield pa.array(np.arange(ROWS, dtype=np.float16))
    yield pa.nulls(ROWS)
    yield _column([True, False, None, True, True], pa.bool_())
    for unit, zone in (("s", None), ("ms", "UTC"), ("us", "+05:30"), ("ns", "Asia/Tokyo")):
        yield _column([1000, None, -5000], pa.timestamp(unit, zone))
        yield _column([timedelta(days=-1), None], pa.duration(unit))
    yield _column([time(1, 2, 3), None], pa.time64("us"))
    for arrow_type in (pa.date32(), pa.date64()):
        yield _column([date(1, 1, 1), None, date(2024, 2, 29)], arrow_type)
    yield _column([(1, -2, 3), None], pa.month_day_nano_interval())
    for decimal in (pa.decimal32, pa.decimal64, pa.decimal128, pa.decimal256):
        yield _column([Decimal("-1.25"), None, Decimal(7)], decimal(9, 2))
    for arrow_type in (pa.string(), pa.large_string(), pa.string_view()):
        yield _column(TEXTS, arrow_type)
    for arrow_type in (pa.binary(), pa.large_binary(), pa.binary_view()):
        yield _column([b"\xff" * 20, None, b""], arrow_type)
    yield _column([b"abc", None, b"\0\0\0"], pa.binary(3))
    yield _column([b"", None], pa.binary(0))


def _nested():
    for make in (pa.list_, pa.large_list, pa.list_view, pa.large_list_view):
        yield _column(LISTS, make(pa.int16()))
    yield _column([[1, None], None, [3, 4]], pa.list_(pa.float32(), 2))
    yield _column([[], None], pa.list_(pa.int8(), 0))
    yield _column([[None], [], None], pa.list_(pa.null()))
    yield _column([[1], None], pa.list_(pa.field("element", pa.int8(), nullable=False)))
    yield _column([[("a", 1), ("b", None)], None, []], pa.map_(pa.string(), pa.int8()))
    yield _column([[(1, [2])], None], pa.map_(pa.int8(), pa.list_(pa.int8()), keys_sorted=True))
    yield _column([{}, None], pa.struct([]))
    fields = [pa.field("z", pa.string_view()), pa.field("a", pa.int8(), nullable=False)]
    records = [{"z": text, "a": number} for number, text in enumerate(TEXTS)] + [None]
    yield _column(records, pa.struct(fields))
    yield _column([records, None, records[2:]], pa.large_list(pa.struct(fields)))
    ids, texts = _column([5, 2, 2], pa.int8()), _column(TEXTS, pa.string())
    members = [pa.array(range(ROWS)), texts]
    yield pa.UnionArray.from_sparse(ids, members, ["n", "s"], [5, 2])
    yield pa.UnionArray.from_dense(ids, pa.array(range(ROWS), "int32"), members, ["n", "s"], [5, 2])


def _encoded():
    texts = _column(TEXTS, pa.string())
    yield texts.dictionary_encode()
    indices = _column([2, None, 0, 0], pa.uint8())
    yield pa.DictionaryArray.from_arrays(indices, ["low", "mid", "high"], ordered=True)
    yield pa.DictionaryArray.from_arrays(indices, pa.array([1.5, 2.5, 3.5]))
    yield pa.ListArray.from_arrays([0] * ROWS + [ROWS], texts.dictionary_encode())
    runs = pa.RunEndEncodedArray.from_arrays(pa.array([3, 4, ROWS], "int16"), ["a", None, "b"])
    yield runs
    yield pa.StructArray.from_arrays([runs, texts.dictionary_encode()], ["runs", "codes"])


def _extensions():
    yield _column([b"0123456789abcdef", None], pa.binary(16)).cast(pa.uuid())
    yield _column(["{}", None], pa.string()).cast(pa.json_())
    yield pa.FixedShapeTensorArray.from_numpy_ndarray(np.arange(ROWS * 6.0).reshape(ROWS, 2, 3))


def every_type():
    """A table whose column `key` numbers its rows."""
    arrays = [*_flat(), *_nested(), *_encoded(), *_extensions()]
    columns = {f"{number}: {array.type}": array for number, array in enumerate(arrays)}
    return pa.table({"key": range(ROWS), **columns})
