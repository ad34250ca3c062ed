"""Whole rows as a sketch keeps them."""

from collections.abc import Sequence

import pyarrow as pa

from .batch import Column
from .options import unique_names
from .values.as_text import to_text
from .values.strings import as_string, is_text


def kept_columns(columns: Sequence[Column], *, as_text: bool) -> dict[str, pa.Array]:
    """The columns under distinct names. `as_text` makes typed ones go with those of text files."""

    def values(column: Column) -> pa.Array:
        kind = column.values.type
        if column.from_text or as_text and is_text(kind):
            return as_string(column)
        return to_text(column.values) if as_text and not kind.num_fields else column.values

    names = unique_names("line" if column.name is None else column.name for column in columns)
    return dict(zip(names, map(values, columns), strict=True))
