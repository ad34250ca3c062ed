"""Kept records of JSON as the columns of a pyarrow table."""

import json
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from levysketch.frames import require
from levysketch.io import exact_json
from levysketch.io.options import JSON_COLUMN
from levysketch.warning import warn

_DECODER = json.JSONDecoder(strict=False)


def unpack_json(table: Any, kept: Sequence[str] | None = None) -> Any:
    """`table` with a column for each field, if its rows are the text of records.

    Its other columns are those of the files' folders, which a record's own field outranks.
    """
    if JSON_COLUMN not in table.column_names:
        return table
    texts, others = table[JSON_COLUMN].to_pylist(), table.drop_columns(JSON_COLUMN).to_pydict()
    records = [_DECODER.decode(text) or {} for text in texts]
    for name, values in others.items():
        for record, value in zip(records, values, strict=True):
            record.setdefault(name, value)
    names = kept or dict.fromkeys(name for record in records for name in record)
    return require("pyarrow").table({name: _column(name, records, texts) for name in names})


def with_json_fields(table: Any) -> Any:
    """`table` as a sketch holds it, followed by a column for each field of its records, if any."""
    unpacked = unpack_json(table)
    for name in unpacked.column_names if unpacked is not table else ():
        if name not in table.column_names:
            table = table.append_column(name, unpacked[name])
    return table


def _column(name: str, records: list[dict[str, Any]], texts: list[str]) -> Any:
    """One field's values in their common type, or else each as JSON."""
    pyarrow, values = require("pyarrow"), [record.get(name) for record in records]
    if _have_one_type(values):
        for kind in (None, pyarrow.uint64()):
            with suppress(pyarrow.ArrowException, OverflowError, UnicodeError, TypeError):
                if kind is None or all(isinstance(value, int | None) for value in values):
                    return pyarrow.array(values, kind)
    warn(f"no one type holds the values of the field {name!r}, so its column has them as JSON text")
    exact = (
        exact_json.loads(text).get(name, value) for text, value in zip(texts, values, strict=True)
    )
    return pyarrow.array([None if value is None else exact_json.dumps(value) for value in exact])


def _have_one_type(values: list[Any]) -> bool:
    """Whether pyarrow can convert them with no change, such as `true` to 1.0."""
    values = [value for value in values if value is not None]
    kinds = set(map(type, values))
    if kinds == {list}:
        return _have_one_type([item for value in values for item in value])
    if kinds == {dict}:
        fields: dict[str, list[Any]] = {}
        for value in values:
            for name, field in value.items():
                fields.setdefault(name, []).append(field)
        # Parquet has no type for an object without fields.
        return bool(fields) and all(map(_have_one_type, fields.values()))
    return len(kinds) <= 1 or kinds == {int, float}
