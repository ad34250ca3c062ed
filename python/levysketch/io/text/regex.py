"""Lines that a regex divides into columns: the user's own, or that of a named log format."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from levysketch import _core
from levysketch.errors import InputError, Place, quote

from .. import names
from ..arrays import is_any_of, null_where, take, text_memory
from ..bad_lines import SKIP_ADVICE
from ..batch import Batch, Column, Positions, Request
from ..options import LINE_COLUMN
from ..parallel import map_ahead
from ..values.strings import as_string
from .log_formats import LOG_FORMATS, LogFormat, pattern_of


def divide_lines(lines: Iterable[Batch], request: Request, kind: str) -> Iterator[Batch]:
    """The batches of plain `lines`, with the columns of `regex` or of a named format."""
    return map_ahead(_Divider(request, kind).divide, (batch for batch in lines if batch.size))


class _Divider:
    def __init__(self, request: Request, kind: str) -> None:
        self._request, regex = request, request.options.regex
        if kind in LOG_FORMATS:
            self._format, self._pattern = LOG_FORMATS[kind], pattern_of(kind)
            self._misfit = f"is not of the format {kind}"
        else:
            self._format = LogFormat((str(regex),))
            self._pattern = _core.LinePattern(self._format.regexes)
            self._misfit = "does not match the regex"
        self._names = request.source.header = [*self._pattern.names, LINE_COLUMN]
        self._positions = names.find_all(request, self._names, Place(request.file))

    def divide(self, batch: Batch) -> Batch:
        request, options = self._request, self._request.options
        (raw,) = batch.columns.values()
        lines = as_string(raw)
        content, offsets = text_memory(lines)
        matched, bounds = self._pattern.fields(content, offsets)
        good = np.flatnonzero(matched)
        if len(good) < len(lines):
            self._skip_or_refuse(np.flatnonzero(~matched), lines, batch)

        def row(index: int) -> int:
            return batch.row(good[index])

        def column(position: int, indices: Positions) -> Column:
            if position == len(bounds):
                values = lines if len(indices) == len(lines) else take(lines, indices)
            else:
                # With the bounds as offsets, every other value is a field, and the rest are gaps.
                buffers = [None, pa.py_buffer(bounds[position]), pa.py_buffer(content)]
                pieces = pa.Array.from_buffers(pa.string(), 2 * len(lines) - 1, buffers)
                values = take(pieces, 2 * indices)
                values = null_where(is_any_of(values, ("", *self._format.missing)), values)
            return Column(request.file, self._names[position], values, row)

        def whole(positions: Positions) -> list[Column]:
            return [column(position, good[positions]) for position in range(len(self._names))]

        columns: dict[str | None, Column] = {
            name: column(position, good) for name, position in self._positions.items()
        }
        if not options.has_columns:
            columns[None] = column(len(bounds), good)
        times, complete = columns.get(options.time or ""), self._format.complete_times
        if complete and times and times.name == "time" and options.time_format is None:
            columns[options.time] = replace(times, values=complete(times.values, request.source))
        return Batch(len(good), row, columns, take=whole if options.rows else None)

    def _skip_or_refuse(self, unmatched: Positions, lines: pa.Array, batch: Batch) -> None:
        bad = [index for index in unmatched.tolist() if lines[index].as_py().strip()]
        if not bad:
            return
        if not self._request.options.skip_bad:
            problem = f"{quote(lines[bad[0]].as_py())} {self._misfit}"
            raise InputError(Place(self._request.file, batch.row(bad[0])), problem, SKIP_ADVICE)
        self._request.bad_lines.add(bad, batch.row)
