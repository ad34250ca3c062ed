"""Converts a column to Arrow so that its cells can be kept: each unchanged, or not at all."""

import contextlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from itertools import chain
from types import NoneType
from typing import Any

import numpy as np

from levysketch.frames import require
from levysketch.tables.categories import as_dictionary, is_typed_categorical
from levysketch.tables.protocols import is_arrow, is_one_shot, is_scalar, library

# pyarrow converts Python objects of any one of these sets of types exactly, or else raises.
_EXACT: list[set[type]] = [{str}, {bytes}, {bool}, {date}, {int, float}]


def to_arrow(name: Any, column: Any) -> Any:
    """The column `name` of any library as a pyarrow array, chunked or not."""
    pyarrow = require("pyarrow")
    if is_scalar(column):
        raise TypeError(f"{name!r} is a single {type(column).__name__}, not a column of the rows")
    if library(column) == "pyarrow":
        return column
    if library(column) == "polars":
        refuse_objects(name, column.dtype)
    if is_one_shot(column):
        column = list(column)
    try:
        if library(column) == "polars":
            return pyarrow.chunked_array(column)
        if is_typed_categorical(column):
            array = as_dictionary(column)
        else:
            array = _from_numpy(column) if isinstance(column, np.ndarray) else pyarrow.array(column)
        _check_unchanged(_objects(column))
    except (pyarrow.ArrowException, TypeError, ValueError, OverflowError) as error:
        raise TypeError(
            f"the column {name!r} cannot be kept ({error}): convert it to one Arrow type, or leave "
            "it out"
        ) from error
    # Categories such as pandas.cut's intervals keep their type only outside a dictionary.
    values = array.type.value_type if pyarrow.types.is_dictionary(array.type) else None
    return array.dictionary_decode() if isinstance(values, pyarrow.BaseExtensionType) else array


def refuse_objects(name: Any, polars_type: Any) -> None:
    """Refuses to keep a Polars column of Python objects, which it would export as addresses."""
    if polars_type == require("polars").Object:
        raise TypeError(f"the column {name!r} holds Python objects, which cannot be kept")


def concat_arrow(tables: Sequence[Any]) -> Any:
    """pyarrow tables end to end. Their types are widened where that changes no value."""
    pyarrow = require("pyarrow")
    advice = "convert it to one type, or leave it out"
    try:
        schemas = [table.schema for table in tables]
        common = pyarrow.unify_schemas(schemas, promote_options="permissive")
    except (pyarrow.ArrowInvalid, pyarrow.ArrowTypeError) as error:
        raise ValueError(f"a column's type differs between parts ({error}): {advice}") from error
    for table in tables:
        for name, column in zip(table.column_names, table.columns, strict=True):
            wide = common.field(name).type
            if column.type != wide and not _casts_exactly(column, wide):
                raise ValueError(
                    f"the column {name!r} is {column.type} in some rows, whose values would change "
                    f"as {wide}: {advice}"
                )
    whole = pyarrow.concat_tables(tables, promote_options="permissive")
    return pyarrow.Table.from_arrays(list(map(_unified, whole.columns)), schema=whole.schema)


def _unified(column: Any) -> Any:
    """`column` with one unordered dictionary for all its chunks, as an Arrow file needs."""
    pyarrow = require("pyarrow")
    if pyarrow.types.is_dictionary(column.type) and not column.type.ordered:
        # That fails if the values include a null, or are too many for the type of the indices.
        with contextlib.suppress(pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
            return column.unify_dictionaries()
    return column


def _casts_exactly(column: Any, kind: Any) -> bool:
    try:
        return column.null_count == len(column) or all(map(_same, column, column.cast(kind)))
    except require("pyarrow").ArrowException:
        return False


def _from_numpy(array: Any) -> Any:
    pyarrow = require("pyarrow")
    if array.dtype.kind in "SU":
        # pyarrow would cut each string at its first NUL.
        kind = pyarrow.binary() if array.dtype.kind == "S" else pyarrow.string()
        return pyarrow.array(array.tolist(), kind)
    native = array.dtype.newbyteorder("=") if array.dtype.kind != "T" else array.dtype
    if array.dtype.kind in "Mm":
        # pyarrow would read a unit of 10 s as one of 1 s.
        native = np.dtype(f"{array.dtype.kind}8[{np.datetime_data(array.dtype)[0]}]")
    return pyarrow.array(array.astype(native, copy=False))


def _objects(column: Any) -> list[Any]:
    """The Python objects in `column`, whose type pyarrow has to guess."""
    dtype = getattr(column, "dtype", None)
    if hasattr(dtype, "categories"):
        return _objects(column.dtype.categories)
    if isinstance(dtype, np.dtype) and dtype.kind == "O":
        return list((column.dropna() if library(column) == "pandas" else column).tolist())
    return list(column) if dtype is None and not is_arrow(column) else []


def _check_unchanged(values: list[Any]) -> None:
    """Raises ValueError if pyarrow's guess of one type for `values` changes any, at any depth."""
    types = set(map(type, values)) - {NoneType}
    if any(types <= exact for exact in _EXACT):
        return
    if any(issubclass(kind, Mapping) for kind in types):
        dicts = [value for value in values if isinstance(value, Mapping)]
        for field in set(chain.from_iterable(dicts)):
            _check_unchanged([value.get(field) for value in dicts])
    elif any(issubclass(kind, list | tuple | set | np.ndarray) for kind in types):
        if any(issubclass(kind, str | bytes) for kind in types):
            raise ValueError("it holds both lists and strings")
        lists = [value for value in values if isinstance(value, Iterable)]
        dtypes = {value.dtype.kind if isinstance(value, np.ndarray) else "O" for value in lists}
        if not dtypes <= set("biuf"):
            _check_unchanged(list(chain.from_iterable(lists)))
    else:
        converted = require("pyarrow").array(values, from_pandas=True).to_pylist()
        for value, kept in zip(values, converted, strict=True):
            if kept is not None and not _same(value, kept):
                raise ValueError(f"{value!r} would become {kept!r}")


def _same(*pair: Any) -> bool:
    """Whether two values, of Python or pyarrow, are equal. NaN equals NaN."""
    first, second = map(_comparable, pair)
    return bool(first == second) or repr(first) == repr(second)


def _comparable(value: Any) -> Any:
    value = value.as_py() if hasattr(value, "as_py") else value
    # In the hour that a clock change repeats, Python takes no two zones' times for equal.
    is_aware = isinstance(value, datetime) and value.tzinfo is not None
    return value.astimezone(UTC) if is_aware else value
