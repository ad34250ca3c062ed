"""The batches of a file of typed columns. A dotted name reaches into a struct."""

import operator
import os
from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import (
    InputError,
    Place,
)

from .. import names
from ..batch import Batch, Column, Request
from .logical import logical_values, unreadable_type
from .openers import OPENERS, Table

BATCH_ROWS = 1 << 16

_TITLES = {"parquet": "Parquet", "arrow": "Arrow IPC", "orc": "ORC"}

#: A field, after the structs that hold it.
_Path = tuple[pa.Field, ...]


def read_columnar(request: Request, kind: str) -> Iterator[Batch]:
    """The wanted columns, in the types that the file gives them."""
    if not request.source.head:  # Hive and Hadoop leave empty parts.
        return
    done = 0
    try:
        with pa.OSFile(os.fsencode(request.source.plain_path())) as file:
            for table in OPENERS[kind](file):
                for batch in _batches(table, request, done):
                    done += batch.size
                    yield batch
    except (pa.ArrowException, OSError, UnicodeError) as error:
        reason = " ".join(str(error).split())
        raise InputError(
            Place(request.file), f"not readable as {_TITLES[kind]} ({reason})"
        ) from error


def _batches(table: Table, request: Request, done: int) -> Iterator[Batch]:
    wanted = _wanted(table.schema, request)
    kept = _kept(table.schema, request) if request.options.rows else []
    request.source.header = [*map(_name, kept)]
    selected = sorted({_name(path) for path in (*wanted.values(), *kept)})
    for part, share in table.read(selected, BATCH_ROWS):
        request.source.position = int((request.source.size or 0) * share)
        for start in range(0, len(part), BATCH_ROWS):
            rows, row = part.slice(start, BATCH_ROWS), partial(operator.add, done + 1)
            done += len(rows)
            columns = {
                path: Column(request.file, _name(path), _values(rows, path), row, from_text=False)
                for path in (*wanted.values(), *kept)
            }
            named: dict[str | None, Column] = {name: columns[wanted[name]] for name in wanted}
            yield Batch(len(rows), row, named, [columns[path] for path in kept])


def _wanted(schema: pa.Schema, request: Request) -> dict[str, _Path]:
    paths = list(_paths(schema))
    present = [_name(path) for path in paths]
    if not request.options.has_columns:
        raise names.key_needed(present, Place(request.file))
    wanted = {}
    for name, index in names.find_all(request, present, Place(request.file)).items():
        if kind := unreadable_type(paths[index][-1]):
            raise InputError(
                Place(request.file, None, present[index]),
                f"values of type {kind} cannot be read; store the column as text or numbers",
            )
        wanted[name] = paths[index]
    return wanted


def _kept(schema: pa.Schema, request: Request) -> list[_Path]:
    kept: list[_Path] = []
    for field in schema:
        names.find(field.name, schema.names, Place(request.file))  # Refuses a repeated name.
        if kind := unreadable_type(field):
            request.note(f"the rows lack the column '{field.name}', as {kind} cannot be read")
        else:
            kept.append((field,))
    return kept


def _paths(fields: Iterable[pa.Field], above: _Path = ()) -> Iterator[_Path]:
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _paths(field.type, (*above, field))
        else:
            yield (*above, field)


def _name(path: _Path) -> str:
    return ".".join(field.name for field in path)


def _values(rows: pa.RecordBatch, path: _Path) -> pa.Array:
    array = rows.column(path[0].name)
    if len(path) > 1:
        array = pc.struct_field(array, [field.name for field in path[1:]])
    return logical_values(array, path[-1])
