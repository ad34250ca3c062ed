"""Describes the columns of any library to the core, which reads them in place where it can."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from levysketch.tables.alignment import check_lengths, check_order
from levysketch.tables.categories import as_dictionary, is_typed_categorical
from levysketch.tables.protocols import is_arrow, is_one_shot, is_scalar, library
from levysketch.tables.selection import Selection


class Column(NamedTuple):
    """One column. For the origin "constant", `data` is its one value, and for "table", its name."""

    origin: Literal["numpy", "arrow", "objects", "constant", "table"]
    data: Any
    # These two are for NumPy arrays: which rows are null, and whether timestamps are in UTC.
    mask: NDArray[np.bool_] | None = None
    aware: bool = False
    # What errors call a column of groups.
    name: str | None = None


class TableOfColumns(NamedTuple):
    """An Arrow exporter of record batches, which holds every column of some input."""

    data: Any
    # Whether its batches exist already, so that holding many at once costs no memory.
    in_memory: bool
    keeps_rows: bool
    # The columns of the kept rows. None stands for all.
    kept: Sequence[str] | None


class DeferredRows(NamedTuple):
    """Rows that are made only if a sketch keeps them."""

    length: int
    # From ascending positions, perhaps none, to one Arrow record batch. Any thread may call it.
    take: Callable[[NDArray[np.int64]], Any]


class Input(NamedTuple):
    """Some updates, as columns side by side."""

    keys: Sequence[Column]
    # Whether the key columns make tuples. Otherwise there is one.
    tupled: bool
    weights: Column
    groups: Sequence[Column] = ()
    groups_tupled: bool = False
    times: Column | None = None
    # The rows to keep, as an Arrow exporter or `DeferredRows`, unless they are in `table`.
    rows: Any = None
    table: TableOfColumns | None = None
    # Whether a key may be whatever a group may be, apart from null.
    any_keys: bool = False
    # Whether each key becomes the pair (group, key), so that no two groups share one.
    keys_by_group: bool = False


def within_arrow(table: Any, selection: Selection, in_memory: bool = False) -> Input:
    """The updates of an Arrow exporter, in which the core finds the selected columns."""
    weight, time = selection.weight, selection.time
    return Input(
        [Column("table", name) for name in selection.keys],
        selection.tupled,
        Column("constant", 1.0) if weight is None else Column("table", weight),
        [Column("table", name, name=repr(name)) for name in selection.groups],
        selection.groups_tupled,
        None if time is None else Column("table", time),
        table=TableOfColumns(table, in_memory, selection.rows, selection.kept),
    )


def describe(
    keys: Sequence[Any],
    tupled: bool,
    weights: Any,
    groups: Sequence[Any],
    groups_tupled: bool,
    times: Any,
    *,
    rows: Any = None,
    frame: Any = None,
    group_names: Sequence[Any] = (),
) -> Input:
    """Columns as input, once they are seen to line up. `rows` was exported from `frame`."""
    named: list[tuple[str, Any]] = []

    def column(role: str, data: Any) -> Column:
        if role != "keys" and is_scalar(data):
            return Column("constant", data[()] if type(data) is np.ndarray else data)
        for earlier, other in named:
            if data is other and is_one_shot(data):
                raise ValueError(f"{earlier} and {role} cannot be read from one iterator")
        named.append((role, data))
        return _describe(role, data)

    described = Input(
        [column("keys", part) for part in keys],
        tupled,
        column("weights", 1.0 if weights is None else weights),
        [column("groups", part) for part in groups],
        groups_tupled,
        None if times is None else column("times", times),
        rows,
    )
    if group_names:
        pairs = zip(described.groups, group_names, strict=True)
        described = described._replace(groups=[it._replace(name=repr(name)) for it, name in pairs])
    # Asking a DuckDB relation for its length would run its query.
    check_lengths([*named, ("rows", None if library(rows) == "duckdb" else rows)])
    if isinstance(frame, Mapping):
        named += [("rows", data) for data in frame.values()]
    check_order([*named, ("rows", frame)] if library(frame) == "pandas" else named)
    return described


def _describe(role: str, data: Any) -> Column:
    if type(data) is list:
        return Column("objects", data)
    if isinstance(data, np.ndarray):
        return _from_numpy(role, data)
    if isinstance(data, str | bytes | bytearray):
        kind = type(data).__name__
        raise TypeError(f"{role} is a single {kind}: put it in a list, or call update()")
    if isinstance(data, Mapping):
        raise TypeError(f"{role} is a mapping: pass its .keys() and .values() as two arguments")
    source = library(data)
    if source in ("dask", "pyspark"):
        raise TypeError(f"{role} is distributed: use levysketch.dask or levysketch.spark")
    if source and hasattr(type(data), "columns"):
        raise TypeError(f"{role} is a table: pass one of its columns, or call update_table()")
    if source == "pandas" and hasattr(data, "dtype"):
        return _from_pandas(role, data)
    if source == "polars" and str(getattr(data, "dtype", "")) in ("Object", "Int128", "UInt128"):
        return Column("objects", data)
    if is_arrow(data):
        return Column("arrow", data)
    if hasattr(data, "__array__") or isinstance(data, memoryview):
        return _from_numpy(role, np.asarray(data))
    if not isinstance(data, Iterable):
        kind = type(data).__name__
        raise TypeError(f"{role} must be a column or an iterable, not a {kind}: see update()")
    return Column("objects", data)


def _from_numpy(role: str, array: NDArray[Any]) -> Column:
    if array.ndim != 1:
        raise ValueError(
            f"{role} must be a 1-D array, not {array.ndim}-D: flatten it, or for tuple keys pass "
            "its columns to update_table()"
        )
    if array.size == 0:
        return Column("objects", ())
    kind, size = array.dtype.kind, array.dtype.itemsize
    # Objects, NumPy's strings of any length, and floats wider than 64 bits.
    if kind in "OT" or (kind == "f" and size > 8):
        return Column("objects", array)
    # numpy.ma is slow to import, and plain arrays do not need it.
    if type(array) is not np.ndarray and isinstance(array, np.ma.MaskedArray):
        return Column("numpy", array.data, np.ma.getmaskarray(array))
    return Column("numpy", array)


def _from_pandas(role: str, data: Any) -> Column:
    if isinstance(data.dtype, np.dtype):
        return _from_numpy(role, data.to_numpy())
    array = getattr(data, "array", data)
    if getattr(data.dtype, "tz", None) is not None:
        return Column("numpy", array.to_numpy(f"datetime64[{data.dtype.unit}]"), aware=True)
    # Nullable numbers have no public view of their memory, and to_numpy() rounds large integers.
    # The mask is asked for first, as pandas 2 warns of `_data` on arrays that have none.
    if isinstance(mask := getattr(array, "_mask", None), np.ndarray):
        return Column("numpy", array._data, mask)
    if getattr(data.dtype, "storage", None) == "pyarrow":
        return Column("arrow", array.__arrow_array__())
    is_category = is_typed_categorical(data)
    if is_category or data.dtype.name.startswith(("period[", "interval[")):
        try:
            import pyarrow
        except ImportError:
            return Column("objects", array)
        return Column("arrow", as_dictionary(data) if is_category else pyarrow.array(array))
    return Column("objects", array)
