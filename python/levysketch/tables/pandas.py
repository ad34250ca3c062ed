"""pandas frames. The named levels of the index count as columns, and come with a frame's rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch.frames import require
from levysketch.tables.base import Frame, Kept
from levysketch.tables.mapping import ColumnFrame, DataFrame
from levysketch.tables.selection import numbered_repeats


class PandasFrame(DataFrame):
    def names(self) -> list[Any]:
        return list(self.data.columns) + self.index_levels()

    def index_levels(self) -> list[Any]:
        """The named levels of the index, except those that a column's name hides."""
        named = (name for name in self.data.index.names if name is not None)
        return [name for name in named if name not in self.data.columns]

    def column(self, name: Any) -> Any:
        if name in self.index_levels():
            return self.data.index.get_level_values(name).to_series(index=self.data.index)
        return self.data[name]

    def export(self, columns: Kept = None) -> Any:
        if columns is not None:
            return super().export(columns)
        names = numbered_repeats([str(label) for label in self.data.columns])
        series = (column for _, column in self.data.items())
        return ColumnFrame(dict(zip(names, series, strict=True))).export()

    def take(self, positions: NDArray[np.integer], columns: Kept = None) -> Frame:
        rows = self.data.take(positions)
        if columns is not None:
            rows = rows[[name for name in columns if name in rows.columns]]
        return PandasFrame(rows)

    def concat(self, pieces: Sequence[Frame], columns: Kept = None) -> Frame:
        return PandasFrame(require("pandas").concat([piece.data for piece in pieces]))

    def with_column(self, name: str, values: NDArray[Any]) -> Frame:
        frame = self.data.copy(deep=False)
        frame[name] = values
        return PandasFrame(frame)
