"""For type checkers: which kind of table a call returns for which kind of input."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Rows: TypeAlias = "pandas.DataFrame | polars.DataFrame | pyarrow.Table"


class PandasLike(Protocol):
    """A pandas or Dask frame. A protocol needs neither library to be installed."""

    @property
    def iloc(self) -> Any: ...


class PolarsLike(Protocol):
    """A Polars frame, lazy or not."""

    def collect_schema(self) -> Any: ...


class SparkLike(Protocol):
    """A Spark frame, classic or of Spark Connect."""

    @property
    def sparkSession(self) -> Any: ...
