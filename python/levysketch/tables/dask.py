"""Dask data frames, whose partitions are pandas frames."""

from typing import Any

import numpy as np

from levysketch.frames import require
from levysketch.tables.base import (
    Combine,
    Distributed,
    Draw,
    Frame,
    Kept,
    PickRows,
    SketchPartition,
)
from levysketch.tables.mapping import ColumnFrame
from levysketch.tables.pandas import PandasFrame
from levysketch.tables.selection import Selection

# How many parts one task merges: as many as in Dask's own tree reductions.
_FAN_IN = 8


class DaskFrame(Distributed):
    """`compute` holds keywords for Dask's `compute`. Each partition is read through `adapter`."""

    def __init__(
        self, data: Any, compute: dict[str, Any] | None = None, adapter: type[Frame] = PandasFrame
    ) -> None:
        self.data, self._compute, self._adapter = data, compute or {}, adapter

    def names(self) -> list[Any]:
        return PandasFrame(self.data._meta).names()

    def reduce(
        self, selection: Selection, sketch: SketchPartition, combine: Combine
    ) -> bytes | None:
        frame, delayed = self._select(selection), require("dask").delayed
        # As one node of the graph, the template is sent once and not with each task.
        shared = delayed(sketch, traverse=False)
        parts = [
            delayed(_sketch_partition)(shared, self._adapter, number, table)
            for number, table in enumerate(frame.to_delayed())
        ]
        while len(parts) > 1:
            starts = range(0, len(parts), _FAN_IN)
            parts = [delayed(combine)(parts[start : start + _FAN_IN]) for start in starts]
        return parts[0].compute(**self._compute) if parts else None

    def sample(self, selection: Selection, draw: Draw) -> Frame:
        rows = draw(DaskFrame(self.data, self._compute, _FrameWithIndex))
        empty = PandasFrame(self.data._meta).take(np.empty(0, np.intp), selection.kept)
        return PandasFrame(_to_pandas(self.result(rows).data, empty.data)) if len(rows) else empty

    def filter(self, selection: Selection, pick: PickRows, added: str | None) -> Any:
        # Optimizing settles how many partitions there are. Their numbers come as a second frame,
        # since Dask's own partition_info starts again from 0 when only some are computed.
        frame = self._select(selection).optimize(fuse=False)
        count = frame.npartitions
        numbers = require("dask.dataframe").from_dict({"number": range(count)}, npartitions=count)
        return frame.map_partitions(
            _pick_rows,
            numbers.clear_divisions(),
            require("dask").delayed(pick, traverse=False),
            meta=pick(0, frame._meta),
            enforce_metadata=False,
        )

    def _select(self, selection: Selection) -> Any:
        """The selected columns. The index comes with them, whether or not it is named."""
        selection.check(self.names())
        if selection.keeps_all:
            return self.data
        names = selection.within(self.names()).names
        return self.data[[name for name in names if name in self.data.columns]]


def _pick_rows(table: Any, numbers: Any, pick: PickRows) -> Any:
    return pick(int(numbers["number"].item()), table)


def _sketch_partition(
    sketch: SketchPartition, adapter: type[Frame], number: int, table: Any
) -> bytes:
    return sketch(number, adapter(table))


class _FrameWithIndex(PandasFrame):
    """A partition whose kept rows start with the levels of the index."""

    def export(self, columns: Kept = None) -> Any:
        frame = self.data
        if columns is not None:
            frame = frame[[name for name in columns if name in frame.columns]]
        levels = range(frame.index.nlevels)
        arrays = {f"index {level}": frame.index.get_level_values(level) for level in levels}
        # The place makes a name unique, and the label tells an error's reader which column it is.
        arrays |= {f"{n}: {label}": column for n, (label, column) in enumerate(frame.items())}
        return ColumnFrame(arrays).export()


def _to_pandas(rows: Any, like: Any) -> Any:
    """Rows that `_FrameWithIndex` exported, with the labels and dtypes of the frame `like`."""
    pandas, count = require("pandas"), like.index.nlevels
    dtypes = [like.index.get_level_values(level).dtype for level in range(count)]
    series = list(map(_to_series, rows.columns, [*dtypes, *like.dtypes]))
    frame = pandas.DataFrame(dict(enumerate(series))).set_index(list(range(count)))
    frame.index.names, frame.columns = like.index.names, like.columns
    return frame


def _to_series(column: Any, dtype: Any) -> Any:
    pandas = require("pandas")
    if pandas.api.types.is_object_dtype(dtype):
        return pandas.Series(column.to_pylist(), dtype=object)
    if hasattr(dtype, "__from_arrow__"):
        return pandas.Series(dtype.__from_arrow__(column))
    # A NumPy dtype is not forced on the values: Dask only guesses it, often from one file.
    series = column.to_pandas()
    if dtype.name == "category" and series.dropna().isin(dtype.categories).all():
        return pandas.Series(pandas.Categorical(series.astype(object), dtype=dtype))
    return series
