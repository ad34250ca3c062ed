"""Parquet. A dotted name reaches into a struct."""

import operator
import os
from collections.abc import Iterable, Iterator
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from ..errors import CommandError
from ..options import ReadOptions
from ..source import Source
from . import names
from .batch import Batch, Column

BATCH_ROWS = 1 << 16

_BUFFER_BYTES = 1 << 20


def read_parquet(source: Source, options: ReadOptions) -> Iterator[Batch]:
    """The wanted columns, in the types that the file gives them."""
    path = os.fsencode(source.plain_path())
    try:
        with pa.OSFile(path) as handle:
            # Without these, pyarrow reads a whole row group at once, however large.
            file = pyarrow.parquet.ParquetFile(handle, buffer_size=_BUFFER_BYTES, pre_buffer=False)
            yield from _batches(file, source, options)
    except (pa.ArrowException, OSError) as error:
        reason = " ".join(str(error).split())
        raise CommandError(f"{source.name}: not readable as Parquet ({reason})") from error


def _batches(
    file: pyarrow.parquet.ParquetFile, source: Source, options: ReadOptions
) -> Iterator[Batch]:
    paths = list(_paths(file.schema_arrow))
    present = [".".join(path) for path in paths]
    if not options.key:
        raise names.key_needed(present, source.name)
    wanted = [names.find(name, present, source.name) for name in options.columns]
    done = 0
    for rows in file.iter_batches(BATCH_ROWS, columns=sorted({present[i] for i in wanted})):
        row = partial(operator.add, done + 1)
        done += len(rows)
        source.position = (source.size or 0) * done // max(file.metadata.num_rows, 1)
        yield Batch([Column(source.name, present[i], _values(rows, paths[i]), row) for i in wanted])


def _paths(fields: Iterable[pa.Field], above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _paths(field.type, (*above, field.name))
        else:
            yield (*above, field.name)


def _values(rows: pa.RecordBatch, path: tuple[str, ...]) -> pa.Array:
    array = rows.column(path[0])
    if len(path) > 1:
        array = pc.struct_field(array, list(path[1:]))
    return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
