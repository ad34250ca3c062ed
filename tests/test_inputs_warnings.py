"""Doubtful input is used as it is, with a warning whose remedy works. Sound input gets none."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.inputs import held, stored

import levysketch as ls

pytestmark = pytest.mark.filterwarnings("error")

FRAME = pd.DataFrame({"key": ["a", "b", "c"], "weight": [3.0, 1.0, 2.0]}, index=[7, 8, 9])


def test_series_in_different_orders():
    keys, weights = FRAME.key, FRAME.weight.sort_values()
    with pytest.warns(UserWarning, match=r"indexes differ.*b\.reindex\(a\.index\)") as caught:
        assert stored(keys, weights) == stored(list(keys), list(weights))
    assert [warning.filename for warning in caught] == [stored.__code__.co_filename]
    assert stored(keys, weights.reindex(keys.index)) == stored(keys, FRAME.weight)
    assert stored(keys.to_numpy(), weights) == stored(list(keys), list(weights))
    with pytest.warns(UserWarning, match="the keys and keys are paired by position"):
        ls.UniversalSampler().update_table({"a": keys, "b": weights}, key=["a", "b"])


def test_an_index_beside_its_series_in_another_order():
    totals = FRAME.set_index("key").weight
    with pytest.warns(UserWarning, match="indexes differ"):
        stored(totals.index, totals.sort_values())
    assert stored(totals.index, totals) == stored(pd.Index(FRAME.key), FRAME.weight)
    assert stored(pd.Index([1, 0]), pd.Series([1, 2])) == stored([1, 0], [1, 2])


@pytest.mark.parametrize("unordered", [set, frozenset])
def test_a_set_beside_a_column(unordered):
    numbers = unordered([1, 2, 3])
    for columns in ((numbers, [4, 5, 6]), (np.arange(3), numbers)):
        with pytest.warns(UserWarning, match="a set has no fixed order: make it a list"):
            assert stored(*columns) == stored(*map(list, columns))
    assert stored(numbers, 2) == stored(list(numbers), 2)
    assert stored(numbers, numbers) == stored(list(numbers), list(numbers))


def test_views_of_two_dicts():
    a, b = {"x": 1, "y": 2}, {"y": 2, "x": 1}
    with pytest.warns(UserWarning, match=r"\[b\[key\] for key in a\]"):
        stored(a.keys(), b.values())
    assert stored(a.keys(), [b[key] for key in a]) == stored(a.keys(), a.values())


FLOAT_COLUMNS = {
    "numpy": np.asarray,
    "scalars": list,
    "tuples": lambda array: list(zip(array)),
    "masked": np.ma.array,
    "pandas": pd.Series,
    "polars": pl.Series,
    "arrow": pa.array,
    "arrow dictionary": lambda array: pa.DictionaryArray.from_arrays(range(len(array)), array),
    "arrow struct": lambda array: pa.StructArray.from_arrays([pa.array(array)], ["part"]),
}


@pytest.mark.parametrize("wrap", FLOAT_COLUMNS.values(), ids=FLOAT_COLUMNS)
@pytest.mark.parametrize(("dtype", "digits"), [("f2", 11), ("f4", 24), ("f8", 53)])
def test_float_keys_warn_from_their_type_s_limit(wrap, dtype, digits):
    def column(last):
        return wrap(np.array([0] * 1500 + [last], dtype))

    assert len(held(column(2**digits - 1))) == 2
    for key in (2**digits + 1, -(2**digits)):
        with pytest.warns(
            UserWarning, match=rf"may have been rounded, as from 2\*\*{digits} up"
        ) as caught:
            assert len(held(column(key))) == 2
        assert [warning.filename for warning in caught] == [stored.__code__.co_filename]


def test_a_float_that_no_row_uses_gives_no_warning():
    floats = np.array([2**30, 1, 2**30], "f4")
    assert held(np.ma.array(floats, mask=[1, 0, 1]), missing="skip") == [1]
    assert held(pa.DictionaryArray.from_arrays([1], floats)) == [1]
    assert held(pa.DictionaryArray.from_arrays([1, None], floats), missing="skip") == [1]
    assert stored([1, 2, 3], floats) == stored([1, 2, 3], [2**30, 1, 2**30])
    with pytest.warns(UserWarning, match="rounded"):
        held(np.ma.array(floats, mask=[1, 0, 0]), missing="skip")


def test_a_warning_that_is_an_error_changes_nothing():
    sketch = ls.UniversalSampler()
    with pytest.raises(UserWarning, match="rounded"):
        sketch.update_table(pa.table({"key": np.array([1, 2**25], "f4")}), key="key")
    assert sketch.count == 0
    with pytest.warns(UserWarning, match="rounded"):
        sketch.update(np.float32(2**25))


def sketch_of(keys):
    sketch = ls.UniversalSampler(10, hash_seed=1)
    sketch.update_many(keys)
    return sketch


@pytest.mark.parametrize(
    "mix",
    [
        lambda: sketch_of([1, "1"]),
        lambda: sketch_of([1, 2]).update("1"),
        lambda: sketch_of(["1"]).update_many(np.arange(3)),
        lambda: sketch_of([-1]).merge(sketch_of(["1"])),
        lambda: ls.merge([sketch_of([]), sketch_of([1]), sketch_of(["1"])]),
        lambda: sketch_of([("a", 1)]).update(("a", "1")),
    ],
)
def test_a_sketch_that_first_mixes_integers_and_text(mix):
    with pytest.warns(RuntimeWarning, match="7 and '7' count as two keys"):
        mix()


def test_the_mix_is_reported_once_and_before_it_happens():
    sketch = sketch_of([1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sketch_of([(1, "a"), (2, "b"), b"c"])
        with pytest.raises(RuntimeWarning):
            sketch.update("1")
        assert sketch.count == 1
        with pytest.warns(RuntimeWarning):
            sketch.update("1")
        sketch.update_many([2, "2"])
    assert sketch.count == 4
