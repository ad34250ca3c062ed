"""Results as pandas and Polars frames, with every key kept as it is."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from levysketch.estimates import Floats


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(f"to_{name}() needs {name}: pip install {name}") from error


def _integers(keys: Sequence[Any]) -> Any:
    """The keys as an array, if one integer type holds them all."""
    if all(type(key) is int for key in keys):
        if max(keys, default=0) < 2**63:
            return np.array(keys, dtype=np.int64)
        if min(keys) >= 0:
            return np.array(keys, dtype=np.uint64)
    return None


def to_pandas(keys: Sequence[Any], columns: Mapping[str, Floats]) -> Any:
    pandas = _library("pandas")
    column = _integers(keys)
    if column is None:
        text = all(type(key) is str and key.isprintable() for key in keys)
        column = pandas.Series(keys, dtype=None if text else object)
    return pandas.DataFrame({"key": column, **columns})


def to_polars(keys: Sequence[Any], columns: Mapping[str, Floats]) -> Any:
    polars = _library("polars")
    return polars.DataFrame({"key": _polars_column(polars, keys), **columns})


def _polars_column(polars: Any, keys: Sequence[Any]) -> Any:
    """Tuples of one length become a struct, and mixed keys stay Python objects."""
    if (integers := _integers(keys)) is not None:
        return polars.Series(integers)
    types = set(map(type, keys))
    if types in ({str}, {bytes}):
        return polars.Series(keys)
    if types == {tuple} and len(set(map(len, keys))) == 1 and keys[0]:
        parts = [_polars_column(polars, part) for part in zip(*keys, strict=True)]
        if all(part.dtype != polars.Object for part in parts):
            fields = {f"field_{index}": part for index, part in enumerate(parts)}
            return polars.DataFrame(fields).to_struct()
    return polars.Series(keys, dtype=polars.Object)
