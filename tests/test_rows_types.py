"""Kept rows hold their values and types, own their memory, and are refused when they cannot."""

import copy
import gc
import itertools
import pickle
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.arrow_types import ROWS, every_type

import levysketch as ls


def sketch_of(*columns, k=1000):
    """A sketch that holds every value of `columns`, each a batch of the one column `x`."""
    sketch = ls.Sampler(ls.Log(), k, seed=1, rows=True)
    for column in columns:
        keys = np.arange(len(column)) + sketch.count
        sketch.update_many(keys, rows=pa.table({"x": column}))
    return sketch


def kept(sketch):
    """The column `x`: its type, and its values in the order in which they came."""
    drawn = sketch.sample()
    drawn.rows.validate(full=True)
    values = drawn.rows["x"].to_pylist()
    return drawn.rows["x"].type, [values[place] for place in np.argsort(drawn.keys)]


@pytest.mark.parametrize("replace", [False, True])
def test_every_type_through_threads_merges_pickles_and_files(replace, tmp_path):
    table = every_type()
    root = ls.UniversalSampler(40, replace=replace, seed=1, rows=True)
    shared, other = root.spawn(2)
    with ThreadPoolExecutor(3) as pool:
        slices = [table.slice(start, 3) for start in (0, 3, 6)]
        list(pool.map(lambda part: shared.update_table(part, key="key"), slices))
    other.update_table(table.slice(9).select(table.column_names[::-1]), key="key")
    ls.merge([pickle.loads(pickle.dumps(shared)), copy.deepcopy(other)]).save(tmp_path / "rows")
    drawn = pickle.loads(pickle.dumps(ls.load(tmp_path / "rows").sample(ls.Log())))
    assert len(drawn.rows) == (40 if replace else ROWS)
    assert drawn.rows.schema == table.schema
    drawn.rows.validate(full=True)
    originals = table.to_pylist()
    assert drawn.rows.to_pylist() == [originals[key] for key in drawn.keys]


def test_the_stored_form_does_not_depend_on_batches():
    table, stored = every_type(), set()
    for size in (1, 5, ROWS):
        sketch = ls.Sampler(ls.Log(), 4, seed=1, rows=True)
        sketch.update_table(table.to_batches(size), key="key")
        stored.add(sketch.to_bytes())
    assert len(stored) == 1


def encodings(values):
    plain = pa.array(values)
    yield from (plain.cast(kind) for kind in (pa.string(), pa.large_string(), pa.string_view()))
    yield plain.dictionary_encode()
    yield plain.dictionary_encode().cast(pa.dictionary(pa.int8(), pa.large_string()))
    yield pa.RunEndEncodedArray.from_arrays(range(1, len(values) + 1), plain)
    yield pa.nulls(len(values))
    yield pa.nulls(len(values), pa.float64())


@pytest.mark.parametrize(
    "wrap",
    [
        lambda array: array,
        lambda array: pa.ListArray.from_arrays([0, 1, 3], array),
        lambda array: pa.StructArray.from_arrays([array], ["field"]),
        lambda array: pa.MapArray.from_arrays([0, 3], [1, 2, 3], array),
    ],
    ids=["flat", "list", "struct", "map"],
)
def test_layouts_go_together_in_any_order(wrap):
    columns = [wrap(array) for array in encodings(["a", None, "more than twelve bytes"])]
    for pair in itertools.combinations(columns, 2):
        types = set()
        for first, second in (pair, pair[::-1]):
            kind, values = kept(ls.from_bytes(sketch_of(first, second).to_bytes()))
            assert values == first.to_pylist() + second.to_pylist()
            types.add(kind)
        assert len(types) == 1


def test_kinds_of_list_and_orders_of_fields_go_together():
    kinds = [pa.list_(pa.int8(), 2), pa.list_(pa.int8()), pa.list_view(pa.int8())]
    lists = [pa.array([[1, 2], None], kind) for kind in kinds]
    assert kept(sketch_of(*lists)) == (pa.large_list(pa.int8()), [[1, 2], None] * 3)
    records = [{"b": 1, "a": "x"}, {"a": "y", "b": 2}]
    assert kept(sketch_of(records[:1], records[1:])) == (pa.array(records).type, records)


def test_nulls_stay_null_in_a_type_that_was_declared_to_have_none():
    required = pa.struct([pa.field("n", pa.int8(), nullable=False)])
    assert kept(sketch_of(pa.array([{"n": 1}], required), [{"n": None}]))[1] == [
        {"n": 1},
        {"n": None},
    ]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([2**53 + 1], [1.5]),
        ([[1.5]], [[-(2**53) - 1]]),
        ([True], [1]),
        (pa.array([10**10], pa.timestamp("s")), pa.array([1], pa.timestamp("ns"))),
        (["a"], [b"a"]),
        ([[1]], [["a"]]),
        ([{"a": 1}], [{"a": "b"}]),
        (pa.array([1], pa.timestamp("s")), pa.array([1], pa.timestamp("s", "UTC"))),
        (pa.array([[1]], pa.list_(pa.int8(), 1)), pa.array([[1, 2]], pa.list_(pa.int8(), 2))),
        (pa.array(["{}"], pa.json_()), ["{}"]),
    ],
    ids=str,
)
def test_other_differences_name_the_column_and_change_nothing(first, second):
    sketch = sketch_of(first)
    [other] = ls.Sampler(ls.Log(), 1000, seed=1, rows=True).spawn(1)
    other.update_many([1], rows=pa.table({"x": second}))
    before = sketch.to_bytes()
    with pytest.raises(ValueError, match="the column 'x' is .* in some rows"):
        sketch.update_many([1], rows=pa.table({"x": second}))
    with pytest.raises(ValueError, match="the column 'x' is .* in some rows"):
        sketch.merge(other)
    with pytest.raises(ValueError, match="leave it out"):
        ls.from_bytes(other.to_bytes()).merge(ls.from_bytes(before))
    assert sketch.to_bytes() == before


def ordered(categories):
    return pa.DictionaryArray.from_arrays([len(categories) - 1], categories, ordered=True)


def test_an_ordered_dictionary_keeps_its_order_or_claims_none():
    full = ["low", "mid", "high"]
    for pair in itertools.permutations([ordered(full), ordered(["low", "high"])]):
        column = ls.from_bytes(sketch_of(*pair).to_bytes()).sample().rows["x"]
        assert column.type.ordered
        assert column.chunk(0).dictionary.to_pylist() == full
    kind, values = kept(sketch_of(ordered(full), ordered(full[::-1])))
    assert (kind.ordered, values) == (False, ["high", "low"])


def test_indices_and_run_ends_widen_when_they_must():
    narrow, texts = pa.dictionary(pa.int8(), pa.string()), [str(n) for n in range(300)]
    parts = [pa.array(texts[start : start + 100], narrow) for start in (0, 100, 200)]
    assert kept(sketch_of(parts[0])) == (narrow, texts[:100])
    assert kept(sketch_of(*parts)) == (pa.dictionary(pa.int16(), pa.string()), texts)
    runs = pa.RunEndEncodedArray.from_arrays(pa.array([20_000], "int16"), ["a"])
    wide = pa.run_end_encoded(pa.int32(), pa.string())
    assert kept(sketch_of(runs, runs, k=40_000)) == (wide, ["a"] * 40_000)


def test_the_types_of_pandas_and_polars():
    frame = pd.DataFrame(
        {
            "month": pd.period_range("2024-01", periods=2, freq="M"),
            "span": pd.interval_range(0, 2),
            "size": pd.Categorical(["L", "S"], ["S", "M", "L"], ordered=True),
        }
    )
    sketch = ls.Sampler(ls.Log(), 2, seed=1, rows=True)
    sketch.update_many([0, 1], rows=frame)
    drawn = sketch.sample()
    expected = frame.take(drawn.keys).reset_index(drop=True)
    pd.testing.assert_frame_equal(drawn.rows.to_pandas(), expected)

    types = {"size": pl.Enum(["S", "M", "L"]), "tag": pl.Categorical, "none": pl.List(pl.Null)}
    frame = pl.DataFrame({"size": ["L", None], "tag": ["x", "y"], "none": [[None], []]}, types)
    sketch = ls.Sampler(ls.Log(), 2, seed=1, rows=True)
    sketch.update_many([0, 1], rows=frame)
    assert pl.DataFrame(sketch.sample().rows).equals(frame[sketch.sample().keys])


def test_no_input_is_pinned():
    gc.collect()
    before = pa.total_allocated_bytes()
    sketch, table = ls.UniversalSampler(ROWS, rows=True), every_type()
    assert pa.total_allocated_bytes() > before
    sketch.update_table(table, key="key")
    del table
    gc.collect()
    assert pa.total_allocated_bytes() == before
    assert len(sketch.sample(ls.Log()).rows) == ROWS


def test_only_the_values_of_kept_rows_are_stored():
    texts = pa.array([f"{number:0100}" for number in range(10_000)])
    for column in (texts.cast(pa.string_view()), texts.dictionary_encode()):
        assert len(sketch_of(column, k=3).to_bytes()) < 1000


def test_changing_the_input_afterwards_changes_no_row():
    values = np.arange(5)
    sketch = sketch_of(pa.array(values))
    values[:] = -1
    assert kept(sketch)[1] == [0, 1, 2, 3, 4]


def test_rows_that_cannot_be_kept_are_refused_with_the_cause():
    with pytest.raises(ValueError, match="position 1: the column 'x' .* not valid UTF-8"):
        sketch_of(pa.array([b"a", b"\xff"]).view(pa.string()))
    # A list of 300 views of one MiB, which takes one MiB to make.
    megabytes = pa.DictionaryArray.from_arrays([0] * 300, [bytes(2**20)])
    with pytest.raises(ValueError, match="the column 'x' .* limit of 256 MiB"):
        sketch_of(pa.ListArray.from_arrays([0, 300], megabytes))


def with_checksum(body):
    return bytes(body) + zlib.crc32(body).to_bytes(4, "little")


def test_an_extension_type_that_may_unpickle_is_neither_kept_nor_loaded():
    def stored(parameters):
        metadata = {"ARROW:extension:name": "some.type", "ARROW:extension:metadata": parameters}
        schema = pa.schema([pa.field("x", pa.int64(), metadata=metadata)])
        sketch = ls.Sampler(ls.Log(), rows=True)
        sketch.update_many([1], rows=pa.table({"x": [1]}, schema))
        return sketch.to_bytes()

    pickled = pickle.dumps(print, protocol=0)
    with pytest.raises(ValueError, match="may hold a pickle"):
        stored(pickled)
    harmless = b"x" * len(pickled)
    with pytest.raises(ValueError, match="may hold a pickle"):
        ls.from_bytes(with_checksum(stored(harmless)[:-4].replace(harmless, pickled)))


def test_damaged_rows_are_a_value_error_or_a_valid_table():
    sketch = ls.Sampler(ls.Log(), 2, seed=1, rows=True)
    table = every_type()
    sketch.update_table(table.rename_columns([str(n) for n in range(table.num_columns)]), key="0")
    body, refused = sketch.to_bytes()[:-4], 0
    assert with_checksum(body) == sketch.to_bytes()
    damage = np.random.default_rng(0).integers((0, 1), (len(body), 256), (1000, 2))
    for place, flip in damage.tolist():
        damaged = bytearray(body)
        damaged[place] ^= flip
        try:
            ls.from_bytes(with_checksum(damaged)).sample().rows.validate()
        except ValueError:
            refused += 1
    assert 0.3 * len(damage) < refused < len(damage)
