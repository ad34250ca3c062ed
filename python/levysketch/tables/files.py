"""Data files, which `levysketch.io` reads."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from levysketch.errors import Part, as_keywords, worded
from levysketch.frames import require
from levysketch.io import exact_json
from levysketch.io.options import JSON_COLUMN, ReadOptions
from levysketch.io.scan import Scan, scan
from levysketch.progress import Advance, progress_bar
from levysketch.tables.base import ArrowFrame, Frame, Kept, Table
from levysketch.tables.columns import Column, DeferredRows, Input
from levysketch.tables.json_rows import unpack_json
from levysketch.tables.selection import Selection
from levysketch.times import HalfLife
from levysketch.warning import warn

if TYPE_CHECKING:
    from levysketch.io.source import Source
    from levysketch.io.updates import Updates


def names_files(data: Any) -> bool:
    """Whether `data` is a `Scan`, a path, or a list or set of paths."""
    paths = data if isinstance(data, list | tuple) and data else [data]
    return isinstance(data, Scan) or all(isinstance(path, str | os.PathLike) for path in paths)


class Files(Table):
    """A `Scan` or its paths. The command line overrides where files come from and messages go."""

    def __init__(self, data: Any) -> None:
        self.data: Scan = data if isinstance(data, Scan) else scan(data)
        self.one_shot = any(map(_is_pipe, self.data.paths))
        self._warned: set[str] = set()
        #: What `reading` sets: the label of the bar, if one is shown, and what is to be closed.
        self._label: str | None = None
        self._open = ExitStack()
        #: The latest chunk, for an error about one of its rows, and the columns that were found.
        self._latest: FileChunk | None = None
        self._header: list[str] = []

    @contextmanager
    def reading(self, label: str, progress: bool) -> Iterator[Table]:
        self._label, self._latest = label if progress else None, None
        try:
            with self._open:
                yield self
        except (ValueError, TypeError) as error:
            position = getattr(error, "position", None)
            if self._latest is None or position not in self._latest.positions:
                raise
            raise self._latest.data.located(
                error, position - self._latest.positions.start
            ) from None
        finally:
            self._latest = None

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        return self._open.enter_context(closing(self._chunks(selection)))

    def first_names(self, selection: Selection) -> list[Any] | None:
        """The names of the columns of the first chunk, if there is one."""
        with self.reading("", progress=False):
            return next((chunk.names() for chunk in self.chunks(selection)), None)

    def concat(self, pieces: Sequence[Frame], columns: Kept = None) -> Frame:
        if pieces:  # They hold just those columns, which in JSON are not yet columns.
            return super().concat(pieces)
        empty = require("pyarrow").array([], "string")
        return self.result(dict.fromkeys(map(str, columns or self._header), empty))

    def export(self, columns: Kept = None) -> Any:
        chunks = self._chunks(Selection(None, rows=True, columns=columns))
        rows = self.concat([chunk.take(np.arange(chunk.row_count())) for chunk in chunks], columns)
        return self.finished(rows, columns).data

    def finished(self, rows: Frame, columns: Kept) -> Frame:
        """Kept rows as the user gets them."""
        return ArrowFrame(unpack_json(rows.data, columns))

    def note(self, *parts: Part) -> None:
        """Tells the user something that does not stop the work, once for all passes."""
        if (message := worded(parts, as_keywords)) not in self._warned:
            self._warned.add(message)
            warn(message)

    def warning(self, *parts: Part) -> None:
        """Tells the user that the result is unlikely to be of use."""
        self.note(*parts)

    def sources(self, cleanup: ExitStack) -> Sequence[Source]:
        """The files, as they are now."""
        from levysketch.io.paths import open_files

        return open_files(self.data.paths, cleanup, self.note)

    def options(self, selection: Selection) -> ReadOptions:
        """How to read the selected columns."""
        key, options = tuple(map(str, selection.keys)), self.data.options
        is_line = options.input_format == "lines" and key == ("line",) and not options.template
        half_life: HalfLife | None = selection.half_life
        time, *more_times = (
            selection.time if isinstance(selection.time, tuple) else [selection.time]
        )
        return replace(
            options,
            key=() if is_line else key,
            keyless=not key,
            weight=None if selection.weight is None else str(selection.weight),
            by=tuple(map(str, selection.groups)),
            time=None if time is None else str(time),
            more_times=tuple(map(str, more_times)),
            half_life=half_life.astype("m8[us]").item()
            if isinstance(half_life, np.timedelta64)
            else half_life,
            rows=selection.rows,
            kept=None if selection.kept is None else tuple(map(str, selection.kept)),
        )

    def progress(self, label: str, total: int | None) -> AbstractContextManager[Advance]:
        """A bar for `total` bytes."""
        return progress_bar(label, total, "bytes")

    def _chunks(self, selection: Selection) -> Generator[FileChunk, None, None]:
        require("pyarrow")
        from levysketch.io.reader import Reader

        with ExitStack() as cleanup:
            sources = self.sources(cleanup)
            reader = Reader(sources, self.options(selection), self.note, self.warning)
            sizes = [source.size for source in sources if source.size is not None]
            total = sum(sizes) if len(sizes) == len(sources) else None
            advance = self._label and cleanup.enter_context(self.progress(self._label, total))
            start = 0
            for updates in cleanup.enter_context(closing(reader.updates())):
                self._latest = FileChunk(updates, self, selection, start)
                yield self._latest
                start += len(updates)
                if advance:
                    advance(reader.position)
            self._header = next((source.header for source in sources if source.header), [])


class FileChunk(Frame):
    """One batch of files. Its whole rows are parsed only when they are taken."""

    def __init__(self, data: Updates, files: Files, selection: Selection, start: int) -> None:
        self.data: Updates = data
        self._files, self._selection = files, selection
        #: The positions of its rows among those of all the files.
        self.positions = range(start, start + len(data))

    def names(self) -> list[Any]:
        kept = self.take(np.empty(0, np.intp)).names() if self.data.take_rows else []
        if JSON_COLUMN in kept:  # The first record stands for all.
            kept += exact_json.loads(self.take(np.zeros(1, np.intp)).data[JSON_COLUMN][0].as_py())
        return list(dict.fromkeys([*kept, *self._selection.names]))

    def input(self, selection: Selection) -> Input:
        def column(values: Any) -> Column:
            return Column("objects" if isinstance(values, list) else "arrow", values)

        updates, take = self.data, self.data.take_rows
        return Input(
            [*map(column, updates.keys)],
            selection.tupled,
            Column("constant", 1.0) if updates.weights is None else column(updates.weights),
            [*map(column, updates.groups)],
            selection.groups_tupled,
            None if updates.times is None else column(updates.times),
            rows=DeferredRows(len(updates), take) if selection.rows and take else None,
        )

    def export(self, columns: Kept = None) -> Any:
        return self.take(np.arange(self.row_count())).data

    def take(self, positions: NDArray[np.integer], columns: Kept = None) -> Frame:
        assert self.data.take_rows, "the selection had no rows"
        return ArrowFrame(self.data.take_rows(positions))

    def restore(self, rows: Frame, columns: Kept) -> Frame:
        return self._files.finished(rows, columns)


def _is_pipe(path: str) -> bool:
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
