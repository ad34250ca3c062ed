"""The rows of a sample as plain values, for the output."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import pyarrow as pa

from levysketch.io import exact_json
from levysketch.io.arrays import whole
from levysketch.io.options import JSON_COLUMN, unique_names
from levysketch.io.typed.logical import logical_values, unreadable_type
from levysketch.io.values.as_text import to_text


def as_records(table: pa.Table) -> tuple[list[str], list[dict[str, Any]]]:
    """The names of the columns, and each row by those names. Records of JSON are unpacked."""
    columns = [*map(_values, map(whole, table.columns), table.schema)]
    names = unique_names(table.column_names)
    records = [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if JSON_COLUMN not in names:
        return names, records
    for index, record in enumerate(records):
        fields = exact_json.loads(record.pop(JSON_COLUMN))
        records[index] = fields | {name: record[name] for name in record if name not in fields}
    return [*dict.fromkeys(name for record in records for name in record)], records


def _values(array: pa.Array, field: pa.Field) -> list[Any]:
    """The values in the types of JSON, but for bytes and exact decimals."""
    if (kind := unreadable_type(field)) and not field.type.num_fields:
        raise ValueError(f"the rows' column '{field.name}' is of type {kind}; load them in Python")
    array = logical_values(array, field)
    kind = array.type
    if pa.types.is_struct(kind):
        parts = map(_values, array.flatten(), kind)
        rows = zip(*parts, strict=True) if kind.num_fields else [()] * len(array)
        names = [child.name for child in kind]
        return _where_valid(array, (dict(zip(names, row, strict=True)) for row in rows))
    if kind.num_fields == 1 and not pa.types.is_union(kind):  # A list, or a map's list of entries.
        return [_values(item.values, kind.field(0)) if item.is_valid else None for item in array]
    if pa.types.is_decimal(kind) or pa.types.is_floating(kind):
        # By way of text, the float32 nearest to 0.1 is 0.1 and not 0.10000000149.
        number = Decimal if pa.types.is_decimal(kind) else float
        return [text and number(text) for text in to_text(array).to_pylist()]
    if pa.types.is_interval(kind):
        units = ("months", "days", "nanoseconds")
        return [span and dict(zip(units, span, strict=True)) for span in array.to_pylist()]
    plain = to_text(array) if pa.types.is_temporal(kind) or kind == pa.uuid() else array
    return list(plain.to_pylist())


def _where_valid(array: pa.Array, values: Iterable[Any]) -> list[Any]:
    pairs = zip(array.is_valid().to_pylist(), values, strict=True)
    return [value if valid else None for valid, value in pairs]
