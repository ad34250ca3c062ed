"""Polars frames, eager and lazy. They need no pyarrow."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch.frames import require
from levysketch.tables.base import Frame, Kept, Table
from levysketch.tables.mapping import DataFrame, refuse_objects
from levysketch.tables.selection import Selection


class _Polars(Table):
    def names(self) -> list[Any]:
        return list(self.data.collect_schema().names())

    def result(self, rows: Any) -> Frame:
        return PolarsFrame(require("polars").DataFrame(rows))

    def concat(self, pieces: Sequence[Frame], columns: Kept = None) -> Frame:
        frames = [select_polars(piece.data, columns) for piece in pieces]
        return PolarsFrame(require("polars").concat(frames))


class PolarsFrame(_Polars, DataFrame):
    def export(self, columns: Kept = None) -> Any:
        frame = select_polars(self.data, columns)
        for name, dtype in frame.schema.items():
            refuse_objects(name, dtype)
        return frame

    def take(self, positions: NDArray[np.integer], columns: Kept = None) -> Frame:
        frame = select_polars(self.data, columns)
        return PolarsFrame(frame[positions] if len(positions) else frame.clear())

    def with_column(self, name: str, values: NDArray[Any]) -> Frame:
        return PolarsFrame(self.data.hstack([require("polars").Series(name, values)]))


class LazyFrame(_Polars):
    """A query, which runs again for each reading."""

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        selection.check(self.names())
        query = select_polars(self.data, None if selection.keeps_all else selection.names)
        yield PolarsFrame(require("polars").DataFrame(schema=query.collect_schema()))
        streams = hasattr(query, "collect_batches")
        yield from map(PolarsFrame, query.collect_batches() if streams else [query.collect()])


def select_polars(frame: Any, names: Kept) -> Any:
    """Some columns of a frame, lazy or not, with no name taken as a pattern."""
    if names is None:
        return frame
    present = frame.collect_schema().names()
    return frame.select([require("polars").nth(present.index(name)) for name in names])
