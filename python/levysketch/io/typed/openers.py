"""pyarrow's readers of Parquet, Arrow IPC and ORC, with every check of damage that they offer.

Each is imported when it is needed, as those of Parquet and ORC are slow to load.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from .logical import marked

#: Batches, each with the share of the file that has been read after it.
_Parts = Iterator[tuple[pa.RecordBatch, float]]

_BUFFER_BYTES = 1 << 20
# Nanoseconds since 1970 fit in 64 bits only this many milliseconds either way.
_NANOSECOND_RANGE_MS = 2**63 // 10**6


class Table(NamedTuple):
    """One table of a file."""

    schema: pa.Schema
    #: Takes the dotted names of the columns to read, and the rows to aim for in a batch.
    read: Callable[[Sequence[str], int], _Parts]


def _parquet(file: pa.NativeFile) -> Iterator[Table]:
    import pyarrow.parquet

    def reader(int96_unit: str) -> Any:
        return pyarrow.parquet.ParquetFile(
            file,
            page_checksum_verification=True,
            coerce_int96_timestamp_unit=int96_unit,
            # Without these two, pyarrow reads a whole row group at once, however large.
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
        )

    parquet = reader("ns")
    leaves = [parquet.schema.column(index) for index in range(parquet.metadata.num_columns)]
    _refuse_joined(file, b"PAR1PAR1", _last_chunk_offset(parquet.metadata))

    def read(columns: Sequence[str], rows: int) -> _Parts:
        # Spark's INT96 timestamps reach the year 9999, which as nanoseconds would wrap around.
        int96 = [leaf.path for leaf in leaves if leaf.physical_type == "INT96"]
        int96 = [path for path in int96 if any(f"{path}.".startswith(f"{c}.") for c in columns)]
        too_wide = int96 and any(map(_beyond_nanoseconds, reader("ms").iter_batches(columns=int96)))
        done, total = 0, parquet.metadata.num_rows
        for batch in (reader("us") if too_wide else parquet).iter_batches(rows, columns=columns):
            done += len(batch)
            yield batch, done / max(total, 1)
        if done != total:
            raise OSError(f"it has {done} rows, and its footer says {total}")

    # pyarrow gives intervals as plain bytes, and so do its older versions UUIDs.
    declared = {leaf.path: "arrow.uuid" for leaf in leaves if leaf.logical_type.type == "UUID"}
    for leaf in leaves:
        if leaf.converted_type == "INTERVAL":
            declared[re.split(r"\.(?:list|key_value)\.", leaf.path)[0]] = "INTERVAL"
    for column in (parquet.schema_arrow.pandas_metadata or {}).get("columns", ()):
        if str(column.get("numpy_type")).startswith("period["):  # All that fastparquet records.
            declared[column.get("field_name")] = "pandas.period"
    yield Table(pa.schema(_with_types(parquet.schema_arrow, declared)), read)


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


def _last_chunk_offset(metadata: Any) -> int:
    if not metadata.num_row_groups or not metadata.num_columns:
        return 0
    chunk = metadata.row_group(metadata.num_row_groups - 1).column(metadata.num_columns - 1)
    return max(int(chunk.data_page_offset), 0)


def _refuse_joined(file: pa.NativeFile, seam: bytes, start: int = 0) -> None:
    """Raises for files joined by `cat`, where the last one's footer would index the first."""
    for offset in range(start, file.size(), _BUFFER_BYTES):
        if seam in file.read_at(min(_BUFFER_BYTES + len(seam), file.size() - offset), offset):
            raise OSError("it is several files joined end to end; name them separately")


def _arrow(file: pa.NativeFile) -> Iterator[Table]:
    def table(schema: pa.Schema, batches: Iterable[pa.RecordBatch], count: int = 0) -> Table:
        def read(columns: Sequence[str], rows: int) -> _Parts:
            for number, batch in enumerate(batches, 1):
                batch.validate(full=True)  # The readers trust the offsets in a file.
                yield batch, number / count if count else file.tell() / file.size()

        return Table(schema, read)

    signature = file.read(4)
    file.seek(0)
    if signature == b"FEA1":
        import pyarrow.feather

        whole = pyarrow.feather.read_table(file)
        yield table(whole.schema, whole.to_batches())
    elif signature == b"ARRO":
        _refuse_joined(file, b"ARROW1ARROW1\0\0")
        reader = pa.ipc.open_file(file)
        count = reader.num_record_batches
        yield table(reader.schema, map(reader.get_batch, range(count)), count)
    else:
        while file.tell() < file.size():  # Streams may follow each other.
            stream = pa.ipc.open_stream(file)
            yield table(stream.schema, stream)


def _orc(file: pa.NativeFile) -> Iterator[Table]:
    import pyarrow.orc

    orc = pyarrow.orc.ORCFile(file)
    if orc.content_length + orc.file_footer_length + orc.stripe_statistics_length < (
        file.size() - orc.file_postscript_length - len(b"ORC\0")
    ):
        raise OSError("it is longer than its footer says")

    def read(columns: Sequence[str], rows: int) -> _Parts:
        names = [n for n in orc.schema.names if any(f"{c}.".startswith(f"{n}.") for c in columns)]
        for index in range(orc.nstripes):
            yield orc.read_stripe(index, names or None), (index + 1) / orc.nstripes

    yield Table(orc.schema, read)


#: For each format, what gives the tables of a file.
OPENERS = {"parquet": _parquet, "arrow": _arrow, "orc": _orc}
