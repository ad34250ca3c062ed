"""Streams of Arrow record batches, and pyarrow's readers of files."""

from collections.abc import Iterable, Iterator
from typing import Any, cast

from levysketch.frames import require
from levysketch.tables.base import ArrowFrame, Frame, Kept, Table
from levysketch.tables.columns import Input, within_arrow
from levysketch.tables.protocols import is_reader
from levysketch.tables.selection import Selection


class ArrowStream(Table):
    """A pyarrow reader, or any other Arrow exporter, which may be able to open only once."""

    one_shot = True

    def names(self) -> list[Any] | None:
        return list(self.data.schema.names) if is_reader(self.data) else None

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        pyarrow, reader = require("pyarrow"), self.data
        if not hasattr(reader, "__arrow_c_stream__"):
            reader = pyarrow.table(reader).to_reader()
        elif not is_reader(reader):
            reader = pyarrow.RecordBatchReader.from_stream(reader)
        selection.check(reader.schema.names)
        yield ArrowFrame(pyarrow.Table.from_batches([], reader.schema))
        yield from map(ArrowFrame, reader)

    def inputs(self, selection: Selection) -> Iterator[Input]:
        # Iterating a pyarrow reader lets an exception from its source through unchanged. The core
        # reads any other stream itself, which needs no pyarrow.
        if is_reader(self.data):
            return super().inputs(selection)
        return iter([within_arrow(self.data, selection)])

    def export(self, columns: Kept = None) -> Any:
        names = self.names() or []
        as_it_is = columns is None and len(set(names)) == len(names)
        return self.data if as_it_is else super().export(columns)


class ArrowDataset(Table):
    """A pyarrow dataset, which is read with its own filter, partitions and file system."""

    def names(self) -> list[Any]:
        return list(self._schema().names)

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        selection.check(self.names())
        needed = self.names() if selection.keeps_all else selection.names
        schema = self._schema()
        yield ArrowFrame(require("pyarrow").Table.from_batches([], schema).select(needed))
        for batch in self._batches(None if selection.keeps_all else needed):
            yield ArrowFrame(batch)

    def _schema(self) -> Any:
        return getattr(self.data, "projected_schema", None) or self.data.schema

    def _batches(self, columns: Kept) -> Iterable[Any]:
        if hasattr(self.data, "projected_schema"):  # A scanner, which has chosen its columns.
            return cast(Iterable[Any], self.data.to_batches())
        # By default pyarrow reads so far ahead that memory grows with the input.
        ahead = {"batch_readahead": 2, "fragment_readahead": 1}
        return cast(Iterable[Any], self.data.to_batches(columns=columns, **ahead))


class ParquetFile(ArrowDataset):
    """A Parquet file that pyarrow has opened."""

    def _schema(self) -> Any:
        return self.data.schema_arrow

    def _batches(self, columns: Kept) -> Iterable[Any]:
        # A row group at a time, as pyarrow may buffer all that it is asked for.
        for group in range(self.data.num_row_groups):
            yield from self.data.iter_batches(row_groups=[group], columns=columns)
