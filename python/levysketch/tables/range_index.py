"""A pandas RangeIndex in a pyarrow table.

pyarrow stores such an index as no column, but as its start, stop and step in the table's metadata.
That description is wrong for any other choice or order of the rows.
"""

import json
from typing import Any

import numpy as np

from levysketch.frames import require


def range_index_as_column(table: Any) -> Any:
    """`table`, with a named range index as a column, as pyarrow stores any other index."""
    metadata, index = _find(table)
    if index is None or index["name"] is None:
        return table
    labels = np.arange(index["start"], index["stop"], index["step"])
    if len(labels) != len(table):  # to_pandas() ignores such an index too.
        return table
    field = str(index["name"])
    if field in table.column_names:
        field = "__index_level_0__"
    types = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
    metadata["columns"].append({"name": index["name"], "field_name": field, **types})
    return _with_index(
        table.append_column(field, require("pyarrow").array(labels)), metadata, [field]
    )


def without_range_index(table: Any) -> Any:
    """`table`, whose rows were picked from another, without that one's range index."""
    metadata, index = _find(table)
    return table if index is None else _with_index(table, metadata, [])


def _find(table: Any) -> tuple[Any, Any]:
    """The pandas metadata of `table`, and its range index or None."""
    metadata = table.schema.pandas_metadata or {}
    ranges = (index for index in metadata.get("index_columns", ()) if isinstance(index, dict))
    return metadata, next(ranges, None)


def _with_index(table: Any, metadata: Any, fields: list[str]) -> Any:
    encoded = json.dumps({**metadata, "index_columns": fields})
    return table.replace_schema_metadata({**table.schema.metadata, b"pandas": encoded})
