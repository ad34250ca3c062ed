"""Keys and weights mean the same in every container, and bad ones get a clear error."""

import array
import collections
import datetime
import enum
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.inputs import held, stored

import levysketch as ls
from levysketch import _core

INTS = [(n * n) % 101 for n in range(1300)]
TEXTS = [f"k{n}" + "é€😀x" * (n % 5) for n in INTS]
BYTES = [text.encode() for text in TEXTS]
WEIGHTS = [float(n % 7) for n in range(1300)]


def unaligned(values):
    values = np.array(values)
    return np.frombuffer(b"x" + values.tobytes(), values.dtype, offset=1)


def field(values):
    records = np.zeros(len(values), [("pad", "i1"), ("value", np.array(values).dtype)])
    records["value"] = values
    return records["value"]


def chunked(values):
    whole = pa.array(values)
    return pa.chunked_array([whole[:1], whole[:0], whole[1:700], whole[700:]])


def swapped(values):
    values = np.array(values)
    return values.astype(values.dtype.newbyteorder())


ANY_TYPE = {
    "tuple": tuple,
    "iterator": iter,
    "deque": collections.deque,
    "array": np.array,
    "objects": lambda values: np.array(values, dtype=object),
    "scalars": lambda values: list(np.array(values)),
    "swapped": swapped,
    "reversed": lambda values: np.array(values[::-1])[::-1],
    "strided": lambda values: np.repeat(values, 3)[::3],
    "unaligned, read-only": unaligned,
    "record field": field,
    "masked": np.ma.array,
    "pandas": pd.Series,
    "pandas index": pd.Index,
    "pandas objects": lambda values: pd.Series(values, dtype=object),
    "pandas nullable": lambda values: pd.Series(values).convert_dtypes(),
    "pandas arrow": lambda values: pa.array(values).to_pandas(types_mapper=pd.ArrowDtype),
    "pandas category": lambda values: pd.Series(values, dtype="category"),
    "polars": pl.Series,
    "polars chunks": lambda v: pl.concat([pl.Series(v[:9]), pl.Series(v[9:])], rechunk=False),
    "polars slice": lambda values: pl.Series(values[:3] + values)[3:],
    "polars objects": lambda values: pl.Series(values, dtype=pl.Object),
    "arrow": pa.array,
    "arrow slice": lambda values: pa.array([None] * 3 + values + [None])[3:-1],
    "arrow chunks": chunked,
    "arrow dictionary": lambda values: pa.array(values[:5] + values).dictionary_encode()[5:],
    "arrow runs": lambda values: pc.run_end_encode(pa.array(values[:1] * 4 + values))[4:],
    "arrow short runs": lambda values: pc.run_end_encode(chunked(values), run_end_type="int16"),
    "arrow dictionary chunks": lambda values: chunked(values).dictionary_encode(),
}
NUMBER_TYPES = ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"]


@pytest.mark.parametrize("container", ANY_TYPE.values(), ids=ANY_TYPE)
def test_containers(container):
    for keys in (INTS, TEXTS, BYTES):
        assert stored(container(keys), container(WEIGHTS)) == stored(keys, WEIGHTS)
    assert stored(chunked(INTS), container(WEIGHTS)) == stored(INTS, WEIGHTS)


@pytest.mark.parametrize("dtype", NUMBER_TYPES)
@pytest.mark.parametrize("wrap", [np.asarray, swapped, pa.array, list])
def test_number_types(dtype, wrap):
    keys = INTS if dtype[0] == "u" else [key - 50 for key in INTS]
    columns = (wrap(np.array(values, dtype)) for values in (keys, WEIGHTS))
    assert stored(*columns) == stored(keys, WEIGHTS)


def test_other_layouts():
    for column in (
        pa.array(TEXTS, pa.large_string()),
        pa.array(TEXTS[:1] + TEXTS, pa.string_view())[1:],
        pl.Series(TEXTS, dtype=pl.Categorical),
        pd.Series(TEXTS, dtype="string[python]"),
        np.array(TEXTS, dtype=np.dtypes.StringDType()),
    ):
        assert stored(column) == stored(TEXTS)
    for kind in (pa.large_binary(), pa.binary_view()):
        assert stored(pa.array(BYTES, kind)) == stored(BYTES)
    assert stored(pa.array([b"a\0", b"bc"], pa.binary(2))) == stored([b"a\0", b"bc"])
    assert stored(array.array("q", INTS)) == stored(INTS)
    assert stored(range(50)) == stored(np.arange(50))
    pairs = pa.StructArray.from_arrays([pa.array(INTS), pa.array(TEXTS)], ["n", "text"])
    assert stored(pairs[2:]) == stored(list(zip(INTS, TEXTS, strict=True))[2:])


@pytest.mark.parametrize("width", [0, 1, 3, 4, 8, 9, 12, 13, 16, 17, 129, 241])
def test_strings_of_one_length(width, tune):
    texts = [f"{n:0{width}}"[::-1][:width] for n in range(2100)]
    # The second block has the bytes of an even one, but not its lengths.
    texts[1500:1502] = [texts[1500][1:], texts[1501] + texts[1500][:1]]
    for backend in _core.backends():
        tune(backend=backend)
        for kind in (pa.string(), pa.large_string(), pa.string_view()):
            assert stored(pa.array(["pad", *texts], kind)[1:]) == stored(texts)


def test_other_weights():
    quarters = [weight / 4 for weight in WEIGHTS]
    for weights in (
        list(map(Decimal, quarters)),
        list(map(Fraction, quarters)),
        pa.array(map(Decimal, quarters), pa.decimal128(9, 2)),
        np.array(quarters, np.longdouble),
    ):
        assert stored(INTS, weights) == stored(INTS, quarters)
    flags = [weight > 2 for weight in WEIGHTS]
    for weights in (flags, np.array(flags), pa.array(flags), pd.array(flags)):
        assert stored(INTS, weights) == stored(INTS, list(map(float, flags)))
    assert stored(INTS) == stored(INTS, [1] * len(INTS))
    assert stored(INTS, 2.5) == stored(INTS, np.float32(2.5)) == stored(INTS, [2.5] * len(INTS))


atoms = st.integers(-(2**63), 2**64 - 1) | st.text(st.characters()) | st.binary()
any_key = st.recursive(atoms, lambda inner: st.lists(inner, max_size=3).map(tuple), max_leaves=6)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(any_key, max_size=20))
def test_keys_come_back_as_they_went_in(keys):
    assert sorted(map(repr, held(keys))) == sorted(set(map(repr, keys)))


def test_which_keys_are_one():
    seven = enum.IntEnum("Number", {"SEVEN": 7}).SEVEN
    assert held([7, np.int32(7), 7.0, np.float32(7), np.uint64(7), seven]) == [7]
    assert held([0, -0.0]) == [0]
    assert held([(7, "a"), (7.0, np.str_("a"))]) == [(7, "a")]
    assert len(held([7, "7", b"7", (7,), -1, 2**64 - 1, "", b"", (), "a", "a\0"])) == 11
    assert held(np.array([2**64 - 1], np.uint64)) == [2**64 - 1]
    assert stored(np.array([2**64 - 1, 5], np.uint64)) == stored([2**64 - 1, 5])
    assert stored(np.array(["a\udc80"])) == stored(["a\udc80"])
    assert held(["a\udc80"]) == ["a\udc80"]


NULLABLE = {
    "list": list,
    "pandas": pd.array,
    "pandas series": lambda values: pd.Series(pd.array(values)),
    "pandas objects": lambda values: [pd.NA if value is None else value for value in values],
    "pandas category": lambda values: pd.Series(pd.array(values), dtype="category"),
    "polars": pl.Series,
    "arrow": chunked,
    "arrow dictionary": lambda values: pa.array(values).dictionary_encode(),
    "arrow runs": lambda values: pc.run_end_encode(pa.array(values)),
    "arrow null value": lambda values: pa.array(values).dictionary_encode(null_encoding="encode"),
    "masked": lambda values: np.ma.array(
        [values[0] if value is None else value for value in values],
        mask=[value is None for value in values],
    ),
}


@pytest.mark.parametrize("container", NULLABLE.values(), ids=NULLABLE)
@pytest.mark.parametrize("values", [[2**53 + key for key in INTS], TEXTS], ids=["int", "str"])
def test_missing_rows(container, values):
    keys = [None if n % 13 == 5 else key for n, key in enumerate(values)]
    weights = [None if n % 17 == 9 else weight for n, weight in enumerate(WEIGHTS)]
    with pytest.raises(ValueError, match=r'position 5: the key is missing.*missing="skip"'):
        stored(container(keys), container(weights))
    with pytest.raises(ValueError, match="position 9: the weight is missing"):
        stored(container(values), container(weights))
    rows = [row for row in zip(keys, weights, strict=True) if None not in row]
    expected = stored(*zip(*rows, strict=True))
    assert stored(container(keys), container(weights), missing="skip") == expected


def test_other_spellings_of_missing():
    assert held(pd.Series([1, None, 1]), missing="skip") == [1]
    assert held([(1, None), float("nan"), pd.NaT, np.ma.masked, 2], missing="skip") == [2]
    assert held(np.ma.array([0.5, 3.0], mask=[True, False]), missing="skip") == [3]
    assert held(pa.array([None, None]), missing="skip") == []
    assert held(pl.Series([None, None]), missing="skip") == []
    assert stored([object(), 1], [None, 2], missing="skip") == stored([1], [2])


def nested(depth):
    return (nested(depth - 1),) if depth else 0


BAD_KEYS = [
    (1.5, ValueError, "not a whole number: convert"),
    (float("inf"), ValueError, "not a whole number"),
    (2.0**53 + 2, ValueError, r"beyond 2\*\*53.*int64"),
    (2**64, ValueError, "convert it to str or bytes"),
    (-(2**63) - 1, ValueError, "convert it to str or bytes"),
    ([1], TypeError, "a list cannot be a key"),
    ((1, {2}), TypeError, "a set cannot be a key"),
    (datetime.time(12), TypeError, "a time cannot be a key"),
    (np.timedelta64(1, "D"), TypeError, "cannot be a key"),
    (nested(33), ValueError, "nest 32 deep"),
    ((0,) * 70_000, ValueError, "65536 parts"),
    (b"x" * (2**24 + 1), ValueError, "over the limit of 16777216"),
    (None, ValueError, "the key is missing"),
]


@pytest.mark.parametrize(("key", "error", "message"), BAD_KEYS, ids=range(len(BAD_KEYS)))
def test_bad_keys(key, error, message):
    sketch = ls.UniversalSampler()
    with pytest.raises(error, match=f"position 1: .*{message}"):
        sketch.update_many([1, key])
    with pytest.raises(error, match=message):
        sketch.update(key)
    assert sketch.count == 0


def test_keys_at_the_limits():
    keys = [nested(32), "x" * 2**24, (0,) * 2**16]
    assert set(held(keys)) == set(keys)


@pytest.mark.parametrize(
    ("weight", "error", "message"),
    [
        (-1, ValueError, "negative"),
        (-np.inf, ValueError, "negative"),
        (np.inf, ValueError, "infinite"),
        (10**400, ValueError, "infinite"),
        (np.nan, ValueError, "missing"),
        (None, ValueError, "missing"),
        ("2", TypeError, "must be a number, not a str"),
        (np.complex128(2), TypeError, "must be a number"),
        (np.timedelta64(1, "Y"), TypeError, "must be a number, not a timedelta64"),
        (np.timedelta64(1, "ns"), TypeError, "must be a number"),
        (np.datetime64(1, "ns"), TypeError, "must be a number"),
        (np.array(1, "m8[ns]"), TypeError, "must be a number"),
        (np.array("2"), TypeError, "must be a number"),
        (pd.Timedelta(1), TypeError, "must be a number"),
        (pa.scalar(1, pa.duration("s")), TypeError, "must be a number"),
    ],
    ids=range(15),
)
def test_bad_weights(weight, error, message):
    sketch = ls.UniversalSampler()
    with pytest.raises(error, match=f"position 1: .*{message}"):
        sketch.update_many([1, 2], [1, weight])
    with pytest.raises(error, match=message):
        sketch.update(1, weight)
    if weight is not None:
        with pytest.raises(error, match=message):
            sketch.update_many([1], weight)
    assert sketch.count == 0


def not_utf8():
    return pa.array([b"ok", b"\xff"]).view(pa.string())


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (("abc",), TypeError, "a single str: put it in a list"),
        ((5,), TypeError, "must be a column or an iterable"),
        (({"a": 2},), TypeError, "is a mapping"),
        ((np.zeros((2, 2)),), ValueError, "1-D array, not 2-D"),
        (([1, 2], np.ones((2, 1))), ValueError, "1-D array, not 2-D"),
        (([1, 2], [1]), ValueError, "differ in length: 2 and 1"),
        ((np.arange(2), pa.array([1, 2, 3])), ValueError, "differ in length: 2 and 3"),
        ((iter([]), [1]), ValueError, "differ in length"),
        ((pd.DataFrame({"a": [1]}),), TypeError, "is a table"),
        ((pa.table({"a": [1]}),), TypeError, "is a table"),
        ((np.array([1.0, 2.5]),), ValueError, "position 1: the key 2.5 is not a whole"),
        ((np.array([1], "m8[D]"),), TypeError, "cannot hold keys: convert"),
        ((pa.array([[1]]),), TypeError, "cannot hold keys"),
        (([1], np.array(["1"])), TypeError, "cannot hold weights"),
        (([1], pa.array(["1"])), TypeError, "cannot hold weights"),
        ((not_utf8(),), ValueError, "position 1: .*not valid UTF-8"),
        ((pa.array(["a", "x" * (2**24 + 1)]),), ValueError, "position 1: .*over the limit"),
        ((pl.Series(["a", "x" * (2**24 + 1)]),), ValueError, "position 1: .*over the limit"),
    ],
    ids=range(18),
)
def test_bad_batches(arguments, error, message):
    sketch = ls.UniversalSampler(5)
    with pytest.raises(error, match=message):
        sketch.update_many(*arguments)
    assert sketch.count == 0


def test_bad_options():
    with pytest.raises(ValueError, match="threads must be at least 1"):
        stored([1], threads=0)
    with pytest.raises(ValueError, match='"raise" or "skip"'):
        stored([1], missing="drop")
    with pytest.raises(ValueError, match="negative"):
        stored([1], [-1], missing="skip")


def test_an_exception_from_an_iterator_loses_no_row():
    def keys():
        yield from range(40_000)
        raise OSError("the disk is gone")

    sketch = ls.UniversalSampler()
    with pytest.raises(OSError, match="the disk is gone"):
        sketch.update_many(keys())
    assert sketch.count == 40_000


def test_an_iterator_is_not_read_far_ahead():
    sketch = ls.UniversalSampler()

    def keys():
        for n in range(300_000):
            assert n % 10_000 or n - sketch.count <= 2**15
            yield n

    sketch.update_many(keys())
    assert sketch.count == 300_000


@pytest.mark.parametrize("wrap", [np.asarray, pd.Series, pd.array, pl.Series, pa.array, swapped])
def test_columns_are_not_copied_in_python(wrap):
    column = wrap(np.arange(1_000_000))
    stored(column[:10])
    tracemalloc.start()
    stored(column, column)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500_000
