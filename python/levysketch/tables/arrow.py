"""Streams of Arrow record batches."""

from collections.abc import Iterator
from typing import Any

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
