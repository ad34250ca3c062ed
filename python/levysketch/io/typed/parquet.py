"""Parquet, in sections of whole row groups that threads decode side by side."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import from_numpy
from .logical import marked
from .table import BUFFER_BYTES, IsUsed, Part, Section, Table, refuse_joined

# Small row groups are read together, up to this many rows.
_SECTION_ROWS = 1 << 18
# Nanoseconds since 1970 fit in 64 bits only this many milliseconds either way.
_NANOSECOND_RANGE_MS = 2**63 // 10**6
# Text takes at least four bytes a value, unless it is stored as indices into a dictionary. Under
# this many bytes the dictionary is also small, and is quicker to keep than to expand.
_BYTES_PER_INDEX = 2


def open_parquet(file: pa.NativeFile, is_used: IsUsed) -> Iterator[Table]:
    """The file's one table."""
    parquet = _Parquet(file, is_used)
    yield Table(parquet.schema, parquet.sections())


class _Parquet:
    def __init__(self, file: pa.NativeFile, is_used: IsUsed) -> None:
        self._file, self._metadata, self._int96_unit = file, None, "ms"
        self._metadata = metadata = self._open().metadata
        self._leaves = [metadata.schema.column(index) for index in range(metadata.num_columns)]
        self._groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        self._rows = sum(group.num_rows for group in self._groups)
        last_chunk = 0
        if self._groups and self._leaves:
            last_chunk = self._groups[-1].column(len(self._leaves) - 1).data_page_offset
        refuse_joined(file, b"PAR1PAR1", max(last_chunk, 0))
        if self._rows != metadata.num_rows:
            raise OSError(f"it has {self._rows} rows, and its footer says {metadata.num_rows}")

        # Spark's INT96 timestamps reach the year 9999, which as nanoseconds would wrap around.
        int96 = [leaf.path for leaf in self._leaves if leaf.physical_type == "INT96"]
        int96 = [*filter(is_used, int96)]
        too_wide = int96 and any(map(_beyond_nanoseconds, self._open().iter_batches(columns=int96)))
        self._int96_unit = "us" if too_wide else "ns"

        stored = self._open().schema_arrow
        self._indexes = _range_indexes(stored, self._rows)
        indexes = [pa.field(name, pa.int64()) for name in self._indexes]
        self.schema = pa.schema([*_with_types(stored, self._declared_types(stored)), *indexes])

    def _declared_types(self, schema: pa.Schema) -> dict[str, str]:
        # pyarrow gives intervals as plain bytes, and so do its older versions UUIDs.
        declared = {}
        for leaf in self._leaves:
            if leaf.logical_type.type == "UUID":
                declared[leaf.path] = "arrow.uuid"
            elif leaf.converted_type == "INTERVAL":
                declared[re.split(r"\.(?:list|key_value)\.", leaf.path)[0]] = "INTERVAL"
        for column in (schema.pandas_metadata or {}).get("columns", ()):
            if str(column.get("numpy_type")).startswith("period["):  # All that fastparquet records.
                declared[column.get("field_name")] = "pandas.period"
        return declared

    def sections(self) -> Iterator[Section]:
        # pyarrow cannot join the dictionaries of several row groups inside a list or a struct.
        most = 0 if any(map(_holds_dictionary, self.schema.types)) else _SECTION_ROWS
        start = end = first = 0
        for index, group in enumerate(self._groups):
            end += group.num_rows
            if end - start >= most or index == len(self._groups) - 1:
                yield partial(self._read, range(first, index + 1), range(start, end))
                start, first = end, index + 1

    def _read(
        self, groups: range, rows: range, columns: Sequence[str], batch_rows: int
    ) -> Iterator[Part]:
        coded = [
            leaf.path
            for index, leaf in enumerate(self._leaves)
            if leaf.physical_type == "BYTE_ARRAY"
            and leaf.path == leaf.name
            and leaf.path in columns
            and sum(self._groups[group].column(index).total_uncompressed_size for group in groups)
            < _BYTES_PER_INDEX * len(rows)
        ]
        done = rows.start
        for batch in self._open(coded).iter_batches(batch_rows, groups, columns):
            for name, index in self._indexes.items():
                if name in columns:
                    labels = index.start + index.step * np.arange(done, done + len(batch))
                    batch = batch.append_column(name, from_numpy(labels))
            done += len(batch)
            yield Part(batch, done / max(self._rows, 1))
        if done != rows.stop:
            raise OSError(f"it has {done} rows where its footer says {rows.stop}")

    def _open(self, dictionaries: Sequence[str] = ()) -> Any:
        import pyarrow.parquet  # Slow to load.

        return pyarrow.parquet.ParquetFile(
            self._file,
            metadata=self._metadata,
            read_dictionary=dictionaries or None,
            page_checksum_verification=True,
            coerce_int96_timestamp_unit=self._int96_unit,
            # Without these two, pyarrow reads a whole row group at once, however large.
            buffer_size=BUFFER_BYTES,
            pre_buffer=False,
        )


def _range_indexes(schema: pa.Schema, rows: int) -> dict[str, range]:
    """A named index of pandas that is a range, which the file holds as metadata only."""
    found = {}
    for index in (schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and isinstance(name := index.get("name"), str):
            labels = range(index["start"], index["stop"], index["step"])
            if len(labels) == rows and name not in schema.names:
                found[name] = labels
    return found


def _holds_dictionary(kind: pa.DataType) -> bool:
    children = (kind.field(index).type for index in range(kind.num_fields))
    return any(pa.types.is_dictionary(child) or _holds_dictionary(child) for child in children)


def _with_types(
    fields: Iterable[pa.Field], declared: dict[str, str], above: str = ""
) -> Iterator[pa.Field]:
    """The fields, marked with the logical types that are `declared` for their dotted names."""
    for field in fields:
        name = above + field.name
        if pa.types.is_struct(field.type):
            yield field.with_type(pa.struct(_with_types(field.type, declared, f"{name}.")))
        else:
            yield marked(field, declared[name]) if name in declared else field


def _beyond_nanoseconds(batch: pa.RecordBatch) -> bool:
    table = pa.Table.from_batches([batch])
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    times = (column for column in table.columns if pa.types.is_timestamp(column.type))
    extremes = (pc.max(pc.abs(column.cast(pa.int64()))).as_py() or 0 for column in times)
    return any(extreme >= _NANOSECOND_RANGE_MS for extreme in extremes)
