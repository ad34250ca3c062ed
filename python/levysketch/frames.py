"""Results as pandas, Polars and pyarrow tables, with every key kept as it is."""

from __future__ import annotations

import importlib
from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from levysketch._core import ArrowTable, KeyColumn
from levysketch.display import SHOWN_ROWS, figure, html_table

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

# Each column holds keys or groups, or else it is an array of numbers.
Columns: TypeAlias = Mapping[str, KeyColumn | Sequence[Any] | NDArray[Any]]


def require(name: str) -> ModuleType:
    """Imports an optional library, or says how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = "'levysketch[arrow]'" if name == "pyarrow" else name
        raise ImportError(f"this needs {name}: pip install {package}") from error


def require_polars() -> ModuleType:
    """Imports a version of Polars that can exchange Arrow data with the core."""
    polars = require("polars")
    if not hasattr(polars.DataFrame, "__arrow_c_stream__"):
        raise ImportError("this needs Polars 1.44 or later: pip install --upgrade polars")
    return polars


def arrow_table(table: ArrowTable) -> Any:
    """Kept rows as a pyarrow table."""
    return require("pyarrow").table(table)


def to_arrow(columns: Columns) -> Any:
    pyarrow = require("pyarrow")
    return pyarrow.table({name: pyarrow.array(column) for name, column in _typed(columns).items()})


def to_polars(columns: Columns) -> Any:
    """Tuples of one length become a struct, and mixed keys stay Python objects."""
    polars = require_polars()

    def series(column: KeyColumn | NDArray[Any]) -> Any:
        if isinstance(column, KeyColumn) and not column.has_one_type():
            return polars.Series(column.to_list(), dtype=polars.Object)
        return polars.Series(column)

    return polars.DataFrame({name: series(column) for name, column in _typed(columns).items()})


def to_pandas(columns: Columns) -> Any:
    """Tuples, mixed keys and text that is not printable stay Python objects."""
    pandas = require("pandas")

    def series(column: KeyColumn | NDArray[Any]) -> Any:
        if not isinstance(column, KeyColumn):
            return column
        converted = _through_arrow(pandas, column)
        return _from_objects(pandas, column.to_list()) if converted is None else converted

    return pandas.DataFrame({name: series(column) for name, column in _typed(columns).items()})


def _typed(columns: Columns) -> dict[str, KeyColumn | NDArray[Any]]:
    return {
        name: column if isinstance(column, KeyColumn | np.ndarray) else KeyColumn(column)
        for name, column in columns.items()
    }


def _through_arrow(pandas: ModuleType, column: KeyColumn) -> Any:
    """The series, made with no Python object for each key, or None if that cannot be done."""
    try:
        import pyarrow
        import pyarrow.compute
    except ImportError:
        return None
    if not column.has_one_type():
        return None
    array, types = pyarrow.array(column), pyarrow.types
    if types.is_integer(array.type) or types.is_boolean(array.type):
        # With a null, pandas would turn integers into floats, which round.
        nullable = {"int64": "Int64", "uint64": "UInt64", "bool": "boolean"}[str(array.type)]
        dtype = pandas.api.types.pandas_dtype(nullable) if array.null_count else None
        return array.to_pandas(types_mapper=lambda _: dtype)
    if types.is_string(array.type):
        printable = pyarrow.compute.all(pyarrow.compute.utf8_is_printable(array)).as_py()
        return array.to_pandas() if printable else None
    native = (types.is_timestamp, types.is_duration, types.is_floating)
    return array.to_pandas() if any(is_type(array.type) for is_type in native) else None


def _from_objects(pandas: ModuleType, keys: list[Any]) -> Any:
    if all(type(key) is int for key in keys):
        if max(keys, default=0) < 2**63:
            return np.array(keys, dtype=np.int64)
        if min(keys) >= 0:
            return np.array(keys, dtype=np.uint64)
    text = all(type(key) is str and key.isprintable() for key in keys)
    own = all(isinstance(key, pandas.Interval | pandas.Period | None) for key in keys)
    return pandas.Series(keys, dtype=None if text or own else object)


class Tabular:
    """A result that can leave as a table, whose columns its class describes."""

    def _columns(self) -> Columns:
        raise NotImplementedError

    def to_pandas(self) -> pandas.DataFrame:
        """The result as a pandas frame."""
        return to_pandas(self._columns())

    def to_polars(self) -> polars.DataFrame:
        """The result as a Polars frame."""
        return to_polars(self._columns())

    def to_arrow(self) -> pyarrow.Table:
        """The result as a pyarrow table."""
        return to_arrow(self._columns())

    def _repr_html_(self) -> str | None:
        columns = self._columns()
        head = {name: _first_rows(column) for name, column in columns.items()}
        return html_table(type(self).__name__, head, max(map(len, columns.values())))


def _first_rows(column: KeyColumn | Sequence[Any] | NDArray[Any]) -> Sequence[Any]:
    if isinstance(column, np.ndarray):
        return [figure(number) for number in column[:SHOWN_ROWS].tolist()]
    return (column.to_list() if isinstance(column, KeyColumn) else column)[:SHOWN_ROWS]
