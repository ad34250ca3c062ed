"""pyarrow's readers of Parquet, Arrow IPC and ORC, with every check of damage that they offer."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import pyarrow as pa

from .intervals import widen_intervals, widened_schema
from .parquet import open_parquet
from .table import IsUsed, Part, Section, Table, is_selected, refuse_joined

__all__ = ["OPENERS", "Table"]


def _open_arrow(file: pa.NativeFile, is_used: IsUsed) -> Iterator[Table]:
    def read(part: Part, columns: Sequence[str], batch_rows: int) -> Iterator[Part]:
        names = part.rows.schema.names
        rows = part.rows.select([at for at, name in enumerate(names) if is_selected(name, columns)])
        rows.validate(full=True)  # The readers trust the offsets in a file.
        yield Part(widen_intervals(rows), part.share)

    def table(schema: pa.Schema, batches: Iterable[pa.RecordBatch], count: int = 0) -> Table:
        def sections() -> Iterator[Section]:
            for number, batch in enumerate(batches, 1):
                share = number / count if count else file.tell() / file.size()
                yield partial(read, Part(batch, share))

        return Table(widened_schema(schema), sections())

    signature = file.read(4)
    file.seek(0)
    if signature == b"FEA1":
        import pyarrow.feather

        whole = pyarrow.feather.read_table(file)
        yield table(whole.schema, whole.to_batches())
    elif signature == b"ARRO":
        refuse_joined(file, b"ARROW1ARROW1\0\0")
        reader = pa.ipc.open_file(file)
        count = reader.num_record_batches
        yield table(reader.schema, map(reader.get_batch, range(count)), count)
    else:
        while file.tell() < file.size():  # Streams may follow each other.
            stream = pa.ipc.open_stream(file)
            yield table(stream.schema, stream)


def _open_orc(file: pa.NativeFile, is_used: IsUsed) -> Iterator[Table]:
    import pyarrow.orc  # Slow to load.

    orc = pyarrow.orc.ORCFile(file)
    if orc.content_length + orc.file_footer_length + orc.stripe_statistics_length < (
        file.size() - orc.file_postscript_length - len(b"ORC\0")
    ):
        raise OSError("it is longer than its footer says")
    schema, stripes = orc.schema, orc.nstripes

    def read(stripe: int, columns: Sequence[str], batch_rows: int) -> Iterator[Part]:
        names = [name for name in schema.names if is_selected(name, columns)]
        rows = pyarrow.orc.ORCFile(file).read_stripe(stripe, names or None)
        yield Part(rows, (stripe + 1) / stripes)

    yield Table(schema, [partial(read, stripe) for stripe in range(stripes)])


#: For each format, what gives the tables of a file.
OPENERS = {"parquet": open_parquet, "arrow": _open_arrow, "orc": _open_orc}
