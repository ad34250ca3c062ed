"""Kept rows whose columns or types differ between batches get the type that holds them all."""

import itertools
import math
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest

import levysketch as ls

NOON = datetime(2024, 1, 1, 12, tzinfo=UTC)


def one(value, kind=None):
    return pa.array([value], kind)


DRIFTS = {
    pa.int64(): [one(-128, "int8"), one(2**32 - 1, "uint32"), one(-5, "int32")],
    pa.uint16(): [one(255, "uint8"), one(2**16 - 1, "uint16")],
    pa.decimal128(20, 0): [one(2**64 - 1, "uint64"), one(-(2**63)), one(200, "uint8")],
    pa.float32(): [one(1.5, "float16"), one(0.1, "float32")],
    pa.float64(): [one(-(2**53)), one(0.1, "float32"), one(-math.inf), one(7, "uint8")],
    pa.decimal128(5, 3): [one(Decimal("9.99")), one(Decimal("10.00")), one(Decimal("-0.001"))],
    pa.decimal128(22, 2): [one(Decimal("-9.99"), pa.decimal32(3, 2)), one(-1), one(3, "int8")],
    pa.decimal256(58, 20): [one(Decimal(-(10**37))), one(Decimal("1E-20"))],
    pa.timestamp("ns", "UTC"): [one(NOON, pa.timestamp(unit, "UTC")) for unit in ("s", "us", "ns")],
    pa.duration("us"): [one(timedelta(-200_000), pa.duration("s")), one(timedelta(0, 0, 1))],
}
NESTINGS = {
    "flat": lambda array: array,
    "list": lambda array: pa.ListArray.from_arrays([0, 1], array),
    "struct": lambda array: pa.StructArray.from_arrays([one("z"), array, one(True)], "zab"),
    "map": lambda array: pa.MapArray.from_arrays([0, 1], ["k"], array),
    "dictionary": lambda array: pa.DictionaryArray.from_arrays([0], array),
    "runs": lambda array: pa.RunEndEncodedArray.from_arrays([1], array),
    "union": lambda array: pa.UnionArray.from_sparse(one(1, "int8"), [one("z"), array]),
}


def results(tables):
    """The rows of `tables`, from one sketch that is fed all and from merged stored ones."""
    root = ls.Sampler(ls.Log(), 10, seed=1, rows=True)
    fed, *workers = root.spawn(1 + len(tables))
    for key, (worker, table) in enumerate(zip(workers, tables, strict=True)):
        fed.update_many([key], rows=table)
        worker.update_many([key], rows=table)
    merged = root
    for worker in workers:
        merged = ls.from_bytes(ls.merge([merged, worker]).to_bytes())
    for sample in (fed.sample(), merged.sample()):
        sample.rows.validate(full=True)
        rows = dict(zip(sample.keys, sample.rows.to_pylist(), strict=True))
        yield sample.rows.schema, [rows[key] for key in range(len(tables))]


@pytest.mark.parametrize("nest", NESTINGS.values(), ids=NESTINGS)
@pytest.mark.parametrize("wide", DRIFTS, ids=str)
def test_types_widen_in_any_order_and_no_value_changes(wide, nest):
    expected = nest(DRIFTS[wide][0].cast(wide)).type
    for arrays in itertools.permutations(DRIFTS[wide]):
        tables = [pa.table({"x": nest(array)}) for array in arrays]
        for schema, rows in results(tables):
            assert schema.types == [expected]
            assert rows == [table.to_pylist()[0] for table in tables]


def test_absent_columns_and_fields_are_null():
    required = pa.schema([pa.field("m", pa.int8(), nullable=False)])
    tables = [
        pa.table({"m": [1]}, required),
        pa.table({"z": ["z"], "s": [{"b": 2}]}),
        pa.table({"a": [[3]], "s": [{"c": 4, "a": 5}], "m": [6]}),
    ]
    nothing = dict.fromkeys("mzsa")
    expected = [
        nothing | {"m": 1},
        nothing | {"z": "z", "s": {"a": None, "b": 2, "c": None}},
        nothing | {"a": [3], "s": {"a": 5, "b": None, "c": 4}, "m": 6},
    ]
    for order in itertools.permutations(range(3)):
        for schema, rows in results([tables[index] for index in order]):
            assert rows == [expected[index] for index in order]
            assert schema.names[0] == tables[order[0]].column_names[0]


def test_ordered_categories_widen_with_their_column():
    def ordered(categories, kind):
        array = pa.DictionaryArray.from_arrays([0], pa.array(categories, kind), ordered=True)
        return pa.table({"x": array})

    sketch = ls.Sampler(ls.Log(), 10, seed=1, rows=True)
    sketch.update_many([1], rows=ordered([3, 1, 2], "int8"))
    sketch.update_many([2], rows=ordered([1, 2], "int64"))
    column = sketch.sample().rows["x"].chunk(0)
    assert (column.type.ordered, column.dictionary) == (True, pa.array([3, 1, 2]))


def test_chunks_with_other_categories_are_not_taken_for_the_first():
    def chunk(categories):
        return pa.DictionaryArray.from_arrays([0], categories, ordered=True)

    short, full = chunk(["S"]), chunk(["S", "M", "L"])
    sketch = ls.Sampler(ls.Log(), 10, seed=1, rows=True)
    sketch.update_many(
        [1, 2, 3, 4], rows=pa.table({"x": pa.chunked_array([short] * 2 + [full] * 2)})
    )
    assert sketch.sample().rows["x"].chunk(0).dictionary == full.dictionary


def test_integers_with_a_gap_in_one_frame():
    frames = [pd.DataFrame({"id": [1], "n": [7]}), pd.DataFrame({"id": [2, 3], "n": [8, None]})]
    grouped = ls.GroupedSampler(ls.Sampler(ls.Log(), 10, seed=1, rows=True))
    grouped.update_table(frames, key="id", by="id")
    assert grouped.sample().rows["n"].to_pylist() == [7, 8, None]


@pytest.mark.parametrize("container", [list, iter])
def test_tables_that_share_an_ordered_dictionary_keep_its_categories(container):
    def part(key, categories):
        codes = pa.DictionaryArray.from_arrays([0], categories, ordered=True)
        return pa.table({"key": [key], "size": codes})

    few, more = pa.array(["S", "L"]), pa.array(["S", "M", "L"])
    parts = [part(key, categories) for key, categories in enumerate([few, few, more, more, few])]
    sizes = ls.sample_rows(container(parts), 5, key="key")["size"].chunk(0)
    assert sizes.type.ordered
    assert sizes.dictionary == more
