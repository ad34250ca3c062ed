"""Columns of random nested Arrow types are kept whole, through slices, batches and storage."""

import random

import pyarrow as pa
import pytest
from support.arrow_types import ROWS, every_type

import levysketch as ls

LEAVES = [column.chunk(0) for column in every_type().columns]


def random_array(rng, depth):
    """`ROWS` values, inside `depth` random containers. Most arrays on the way are slices."""
    if depth == 0:
        return rng.choice(LEAVES)
    values = random_array(rng, depth - 1)
    # Each container is made longer than needed, and then cut at the front.
    extra = rng.randrange(4)
    length = ROWS + extra
    mask = pa.array([rng.random() < 0.2 for _ in range(length)])
    indices = [rng.randrange(ROWS) for _ in range(length)]
    offsets = sorted([*indices, ROWS])
    sizes = [rng.randint(0, ROWS - start) for start in indices]
    ends = sorted(rng.sample(range(1, length), ROWS // 2)) + [length]
    ids = pa.array([rng.randrange(2) for _ in range(length)], pa.int8())
    other = rng.choice(LEAVES)
    containers = [
        lambda: pa.ListArray.from_arrays(offsets, values, mask=mask),
        lambda: pa.LargeListArray.from_arrays(offsets, values, mask=mask),
        lambda: pa.ListViewArray.from_arrays(indices, sizes, values, mask=mask),
        lambda: pa.LargeListViewArray.from_arrays(indices, sizes, values, mask=mask),
        lambda: pa.MapArray.from_arrays(offsets, range(ROWS), values, mask=mask),
        lambda: pa.RunEndEncodedArray.from_arrays(ends, values[extra:][: len(ends)]),
        lambda: pa.UnionArray.from_dense(ids, pa.array(offsets[:-1], "int32"), [values, other]),
        lambda: pa.UnionArray.from_sparse(ids[:ROWS], [values, other]),
        lambda: pa.StructArray.from_arrays([values, other], "ba", mask=mask[:ROWS]),
        lambda: pa.FixedSizeListArray.from_arrays(values, 1, mask=mask[:ROWS]),
    ]
    array = rng.choice(containers)()
    if pa.types.is_run_end_encoded(array.type) and pa.types.is_run_end_encoded(values.type):
        return values  # Arrow's C interface has no run-end encoding of a run-end encoding.
    return array[len(array) - ROWS :]


@pytest.mark.parametrize("seed", range(4))
def test_any_type_is_kept_whole(seed):
    rng = random.Random(seed)
    for _ in range(100):
        table = pa.table({"key": range(ROWS), "x": random_array(rng, rng.randint(1, 3))})
        sketch = ls.Sampler(ls.Log(), ROWS, seed=1, rows=True)
        sketch.update_table(table.to_batches(rng.randint(1, ROWS)), key="key")
        sample = ls.from_bytes(sketch.to_bytes()).sample()
        sample.rows.validate(full=True)
        assert sample.rows.schema == table.schema
        originals = table.to_pylist()
        assert sample.rows.to_pylist() == [originals[key] for key in sample.keys], table.schema
