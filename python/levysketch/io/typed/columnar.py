"""The batches of a file of typed columns. A dotted name reaches into a struct.

Threads decode the columns that the options name, a section each. The other columns of a section
are decoded only once one of its rows is asked for, and only a little beyond that row.
"""

import operator
import os
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import InputError, Place

from .. import names
from ..arrays import decoded, take
from ..batch import Batch, Column, Positions, Request
from ..options import ReadOptions
from ..parallel import chain_ahead
from .logical import logical_values, unreadable_type
from .openers import OPENERS
from .table import Part, Section, Table

BATCH_ROWS = 1 << 16

_TITLES = {"parquet": "Parquet", "arrow": "Arrow IPC", "orc": "ORC"}


class _Path(NamedTuple):
    """A column: a field, after the structs that hold it."""

    fields: tuple[pa.Field, ...]
    #: How many columns before it have the name of its outermost field.
    repeat: int = 0

    @property
    def name(self) -> str:
        return ".".join(field.name for field in self.fields)

    @property
    def empty(self) -> pa.Array:
        return pa.nulls(0, self.fields[-1].type)

    def take(self, values: pa.Array, positions: Positions) -> pa.Array:
        """Some of the column's `values` in its declared type, though they came as a dictionary."""
        taken, kind = take(values, positions), self.fields[-1].type
        if pa.types.is_dictionary(taken.type) and not pa.types.is_dictionary(kind):
            return decoded(taken).cast(kind)
        return taken

    def values(self, rows: pa.RecordBatch) -> pa.Array:
        outer, *inner = (field.name for field in self.fields)
        array = rows.column(rows.schema.get_all_field_indices(outer)[self.repeat])
        return pc.struct_field(array, inner) if inner else array


def read_columnar(request: Request, kind: str) -> Iterator[Batch]:
    """The wanted columns, in the types that the file gives them."""
    source, options = request.source, request.options
    if not source.head:  # Hive and Hadoop leave empty parts.
        return

    def is_used(name: str) -> bool:
        named, enclosing = (*options.columns, *(options.kept or ())), name.partition(".")[0]
        keeps_all = options.rows and options.kept is None
        return keeps_all or any(names.matches(wanted, [name, enclosing]) for wanted in named)

    done = 0
    with _reporting_damage(request, kind):
        # The file closes with its last batch, whose rows may be asked for after this has ended.
        for table in OPENERS[kind](pa.OSFile(os.fsencode(source.plain_path())), is_used):
            reader = _TableReader(table, request, kind)
            for piece in reader.pieces():
                source.position = int((source.size or 0) * piece.share)
                yield reader.batch(piece, done)
                done += piece.size


@contextmanager
def _reporting_damage(request: Request, kind: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        problem = f"not readable as {_TITLES[kind]} ({' '.join(str(error).split())})"
        raise InputError(Place(request.file), problem) from error


class _Cursor:
    """Takes rows of some columns from a section, which it reads on demand."""

    def __init__(self, section: Section, paths: Sequence[_Path]) -> None:
        self._section, self._paths = section, paths
        self._parts: Iterator[Part] | None = None
        #: The latest part, and where it starts and ends in the section.
        self._rows: pa.RecordBatch = None
        self._start = self._end = 0
        #: Held during `take`, which the threads of a grouped sketch may call at once.
        self.lock = threading.Lock()

    def take(self, positions: Positions) -> dict[_Path, pa.Array]:
        """The values of each column at `positions` of the section."""
        taken: dict[_Path, list[pa.Array]] = {path: [] for path in self._paths}
        while len(positions) and self._paths:
            if self._parts is None or positions[0] < self._start:
                self._parts, self._end = self._section([*{p.name for p in taken}], BATCH_ROWS), 0
            while positions[0] >= self._end:
                self._rows = next(self._parts).rows
                self._start, self._end = self._end, self._end + len(self._rows)
            here, positions = np.split(positions, [positions.searchsorted(self._end)])
            for path, arrays in taken.items():
                arrays.append(path.take(path.values(self._rows), here - self._start))
        return {path: pa.concat_arrays(arrays or [path.empty]) for path, arrays in taken.items()}


class _Piece(NamedTuple):
    """The decoded columns of one batch."""

    arrays: Mapping[_Path, pa.Array]
    size: int
    #: The share of the file that lies before its end.
    share: float
    #: The other columns of its section, and its first row there.
    others: _Cursor
    start: int


class _TableReader:
    def __init__(self, table: Table, request: Request, kind: str) -> None:
        self._table, self._request, self._kind = table, request, kind
        self._wanted = _wanted(table.schema, request)
        self._kept = _kept(table.schema, request) if request.options.rows else []
        request.source.header = table.schema.names
        # With no column to read, the first one serves to count the rows.
        self._eager = [*dict.fromkeys(self._wanted.values())] or [*_paths(table.schema)][:1]
        self._lazy = [path for path in self._kept if path not in self._eager]

    def pieces(self) -> Iterator[_Piece]:
        """Every row. A table without rows gives one empty piece, which tells the columns' types."""
        sections, is_empty = map(self._pieces_of, self._table.sections), True
        # Arrow needs no decoding, and its sections may be too small to be worth a thread.
        in_order: Iterator[_Piece] = chain.from_iterable(sections)
        if self._kind != "arrow":
            in_order = chain_ahead(sections, lambda p: sum(a.nbytes for a in p.arrays.values()))
        for piece in in_order:
            is_empty = False
            yield piece
        if is_empty:
            no_rows = _Cursor(lambda *_: iter(()), self._lazy)
            yield _Piece({path: path.empty for path in self._eager}, 0, 1.0, no_rows, 0)

    def _pieces_of(self, section: Section) -> Iterator[_Piece]:
        on_demand = section if self._kind == "arrow" else partial(_read_ahead, section)
        others, start = _Cursor(on_demand, self._lazy), 0
        for rows, share in section([path.name for path in self._eager], BATCH_ROWS):
            for offset in range(0, len(rows), BATCH_ROWS):
                some = rows.slice(offset, BATCH_ROWS)
                arrays = {path: path.values(some) for path in self._eager}
                yield _Piece(arrays, len(some), share, others, start)
                start += len(some)

    def batch(self, piece: _Piece, done: int) -> Batch:
        """A piece that comes after `done` rows of the file."""
        request, options = self._request, self._request.options
        row = partial(operator.add, done + 1)
        column = partial(Column, request.file, row=row, from_text=False)

        def kept(path: _Path, values: pa.Array) -> Column:
            if options.keep_row_types:
                return column(path.name, values, metadata=path.fields[-1].metadata)
            return column(path.name, logical_values(values, path.fields[-1]))

        def take_rows(positions: Positions) -> list[Column]:
            with piece.others.lock, _reporting_damage(request, self._kind):
                taken = piece.others.take(positions + piece.start)
                taken |= {path: path.take(piece.arrays[path], positions) for path in self._eager}
                return [kept(path, taken[path]) for path in self._kept]

        columns: dict[str | None, Column] = {}
        for name, path in self._wanted.items():
            is_key = name not in (options.weight, options.time, *options.more_times)
            values = piece.arrays[path]
            if not _passes_whole(path, options):
                values = logical_values(values, path.fields[-1], keep_dictionary=is_key)
            columns[name] = column(path.name, values)
        return Batch(piece.size, row, columns, take=take_rows if options.rows else None)


def _read_ahead(section: Section, columns: Sequence[str], batch_rows: int) -> Iterator[Part]:
    """A section's parts, of which a thread decodes the next while the sketch takes in this one."""
    return chain_ahead([section(columns, batch_rows)], lambda part: part.rows.nbytes)


def _wanted(schema: pa.Schema, request: Request) -> dict[str, _Path]:
    paths = list(_paths(schema))
    present = [path.name for path in paths]
    if not request.options.has_columns:
        raise names.key_needed(present, Place(request.file))
    wanted = {}
    for name, index in names.find_all(request, present, Place(request.file)).items():
        kind = unreadable_type(paths[index].fields[-1])
        if kind and not _passes_whole(paths[index], request.options):
            raise InputError(
                Place(request.file, None, present[index]),
                f"values of type {kind} cannot be read; store the column as text or numbers",
            )
        wanted[name] = paths[index]
    return wanted


def _passes_whole(path: _Path, options: ReadOptions) -> bool:
    """Whether it is of an extension type that the core is to judge, as it would in a frame."""
    is_extension = isinstance(path.fields[-1].type, pa.BaseExtensionType)
    return is_extension and options.keep_types and options.key_type is None


def _kept(schema: pa.Schema, request: Request) -> list[_Path]:
    options, seen, paths = request.options, Counter[str](), []
    for field in schema:
        paths.append(_Path((field,), seen[field.name]))
        seen[field.name] += 1
    if options.kept is not None:
        paths += [path for path in _paths(schema) if len(path.fields) > 1]
        present = [path.name for path in paths]
        chosen = {index for name in options.kept for index in names.matches(name, present)}
        paths = [paths[index] for index in sorted(chosen)]
    kept = []
    for path in paths:
        if kind := unreadable_type(path.fields[-1], only_marked=options.keep_row_types):
            request.note(f"the rows lack the column '{path.name}', as {kind} cannot be read")
        else:
            kept.append(path)
    return kept


def _paths(fields: Iterable[pa.Field], above: tuple[pa.Field, ...] = ()) -> Iterator[_Path]:
    """The columns that are not structs, at any depth."""
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _paths(field.type, (*above, field))
        else:
            yield _Path((*above, field))
