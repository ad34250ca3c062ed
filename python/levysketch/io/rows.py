"""Whole rows as a sketch keeps them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from levysketch.errors import Place

from . import exact_json, names
from .arrays import take
from .batch import Batch, Column, Positions
from .options import JSON_COLUMN, unique_names
from .source import Source
from .values.as_text import to_text
from .values.strings import as_string, is_text

#: Gives the rows of a batch at some positions, which ascend.
TakeRows: TypeAlias = Callable[[Positions], pa.RecordBatch]
NO_POSITIONS = np.empty(0, np.int64)


class RowPicker:
    """Picks the columns `kept`, by default all. `as_text` makes typed cells match those of CSV."""

    def __init__(self, kept: Sequence[str] | None, *, as_text: bool) -> None:
        self._kept, self._as_text = kept, as_text
        #: The kept names that no record of JSON has had yet, and the error if none ever does.
        self._unseen = list(kept or ())
        self._unknown: Exception | None = None

    def of(self, batch: Batch, source: Source) -> TakeRows:
        """The rows of `batch`. Any fault in them is raised now, and not only if they win."""
        parse = batch.take
        if parse is None:
            parsed = self._table(batch.whole, source)
            if self._picks_fields(batch.whole):
                self._look_for_fields(parsed, source)
            return lambda positions: self._with_kept_fields(_take_rows(parsed, positions))
        columns = parse(NO_POSITIONS)
        becomes_text = self._as_text and not any(column.from_text for column in columns)
        if becomes_text or self._unseen and self._picks_fields(columns):
            return self.of(replace(batch, whole=parse(np.arange(batch.size)), take=None), source)
        self._table(columns, source)
        return lambda positions: self._with_kept_fields(self._table(parse(positions), source))

    def finish_run(self) -> None:
        """Raises if a kept field was in no record."""
        if self._unknown:
            raise self._unknown

    def _table(self, columns: Sequence[Column], source: Source) -> pa.RecordBatch:
        labels = _labels(columns)
        if self._picks_fields(columns):  # The other columns are those of the folders.
            kept = {JSON_COLUMN, *(self._kept or ())}
            columns = [column for column in columns if column.name in kept]
            labels = [str(column.name) for column in columns]
        elif self._kept is not None:
            if absent := [name for name in self._kept if not names.matches(name, labels)]:
                raise names.unknown(absent[0], source.header or labels, Place(source.name))
            columns = [columns[names.find(name, labels, Place(source.name))] for name in self._kept]
            labels = list(self._kept)
        arrays = [*kept_columns(columns, as_text=self._as_text).values()]
        fields = (
            pa.field(label, array.type, metadata=column.metadata)
            for label, array, column in zip(labels, arrays, columns, strict=True)
        )
        return pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields))

    def _picks_fields(self, columns: Sequence[Column]) -> bool:
        """Whether the rows are records of JSON, of which only some fields are kept."""
        return self._kept is not None and [column.name for column in columns[:1]] == [JSON_COLUMN]

    def _with_kept_fields(self, rows: pa.RecordBatch) -> pa.RecordBatch:
        if self._kept is None or rows.schema.names[0] != JSON_COLUMN:
            return rows
        wanted = [name for name in self._kept if name not in rows.schema.names]
        records = map(exact_json.loads, rows.column(0).to_pylist())
        texts = (
            exact_json.dumps(dict.fromkeys(wanted) | exact_json.pick(record, wanted))
            for record in records
        )
        return rows.set_column(0, JSON_COLUMN, pa.array(texts, pa.string()))

    def _look_for_fields(self, rows: pa.RecordBatch, source: Source) -> None:
        """A field may first appear late, so only the end can show that a name is wrong."""
        texts, unseen = rows.column(0), []
        for name in self._unseen:
            # Only a record that spells the name, or escapes a character, can have it.
            likely = pc.match_substring(texts, name.split(".")[-1] if name.isascii() else "")
            records = (exact_json.loads(text.as_py()) for text in texts.filter(likely))
            if name not in rows.schema.names and not any(
                exact_json.pick(r, [name]) for r in records
            ):
                unseen.append(name)
        self._unseen, self._unknown = unseen, None
        if unseen:
            present = [*exact_json.loads(texts[0].as_py()), *rows.schema.names[1:]]
            self._unknown = names.unknown(unseen[0], present, Place(source.name))


def _take_rows(rows: pa.RecordBatch, positions: Positions) -> pa.RecordBatch:
    arrays = [take(array, positions) for array in rows.columns]
    return pa.RecordBatch.from_arrays(arrays, schema=rows.schema)


def kept_columns(columns: Sequence[Column], *, as_text: bool) -> dict[str, pa.Array]:
    """The columns under distinct names. `as_text` makes typed ones go with those of text files."""

    def values(column: Column) -> pa.Array:
        kind = column.values.type
        if column.from_text or as_text and is_text(kind):
            return as_string(column)
        return to_text(column.values) if as_text and not kind.num_fields else column.values

    return dict(zip(_labels(columns), map(values, columns), strict=True))


def _labels(columns: Sequence[Column]) -> list[str]:
    return unique_names("line" if column.name is None else column.name for column in columns)
