"""Polars frames, eager and lazy. They need no pyarrow."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch.frames import require, require_polars
from levysketch.tables.arrow import ArrowStream
from levysketch.tables.base import Frame, Kept, Table
from levysketch.tables.cells import refuse_objects
from levysketch.tables.mapping import DataFrame
from levysketch.tables.protocols import is_arrow
from levysketch.tables.selection import Selection, check_names


class _Polars(Table):
    def names(self) -> list[Any]:
        return list(self.data.collect_schema().names())

    def result(self, rows: Any) -> Frame:
        return PolarsFrame(require_polars().DataFrame(rows))

    def concat(self, pieces: Sequence[Frame], columns: Kept = None) -> Frame:
        frames = [select_polars(piece.data, columns) for piece in pieces]
        return PolarsFrame(require("polars").concat(frames))


class PolarsFrame(_Polars, DataFrame):
    def export(self, columns: Kept = None) -> Any:
        require_polars()
        check_names(columns or (), self.names())
        frame = select_polars(self.data, columns)
        for name, dtype in frame.schema.items():
            refuse_objects(name, dtype)
        return frame

    def take(self, positions: NDArray[np.integer], columns: Kept = None) -> Frame:
        frame = select_polars(self.data, columns)
        return PolarsFrame(frame[positions] if len(positions) else frame.clear())

    def compact(self) -> Frame:
        # Taken strings are views of their source's buffers, of which IPC writes only the used part.
        polars, schema = require("polars"), self.data.schema
        plain = select_polars(self.data, [name for name in schema if schema[name] != polars.Object])
        copied = polars.read_ipc(plain.write_ipc(None).getvalue())
        return PolarsFrame(self.data.with_columns(copied))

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


class Batches(Table):
    """What `collect_batches()` returns. Its Arrow stream would show objects as their addresses."""

    one_shot = True

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        frame = None
        for frame in self.data:
            yield from PolarsFrame(frame).chunks(selection)
        if frame is None and is_arrow(self.data):
            yield from ArrowStream(self.data).chunks(selection)


def select_polars(frame: Any, names: Kept) -> Any:
    """Some columns of a frame, lazy or not, with no name taken as a pattern."""
    if names is None:
        return frame
    places = {name: place for place, name in enumerate(frame.collect_schema().names())}
    return frame.select([require("polars").nth(places[name]) for name in names])
