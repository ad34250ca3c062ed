"""Arrow's intervals of months, or of days and milliseconds, for which pyarrow has no arrays.

They are read as its third kind of interval, which has months, days and nanoseconds.
"""

import numpy as np
import pyarrow as pa

_STORAGE = {"month_interval": pa.int32(), "day_time_interval": pa.int64()}
_WIDE = np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])


def widened_schema(schema: pa.Schema) -> pa.Schema:
    """The schema of `widen_intervals`' result."""
    wide = pa.month_day_nano_interval()
    return pa.schema(f.with_type(wide) if str(f.type) in _STORAGE else f for f in schema)


def widen_intervals(rows: pa.RecordBatch) -> pa.RecordBatch:
    """The rows, with each column of such intervals widened."""
    kinds = [str(field.type) for field in rows.schema]
    if not _STORAGE.keys() & set(kinds):
        return rows
    stored = pa.schema(f.with_type(_STORAGE.get(str(f.type), f.type)) for f in rows.schema)
    columns = pa.RecordBatch._import_from_c_capsule(
        stored.__arrow_c_schema__(), rows.__arrow_c_array__()[1]
    ).columns
    for index, (kind, column) in enumerate(zip(kinds, columns, strict=True)):
        if kind in _STORAGE:
            wide, counts = np.zeros(len(rows), _WIDE), column.fill_null(0).to_numpy().view("i4")
            if kind == "month_interval":
                wide["months"] = counts
            else:
                wide["days"], wide["nanoseconds"] = counts[::2], counts[1::2].astype("i8") * 10**6
            buffers = [column.is_valid().buffers()[1], pa.py_buffer(wide.tobytes())]
            columns[index] = pa.Array.from_buffers(pa.month_day_nano_interval(), len(rows), buffers)
    return pa.RecordBatch.from_arrays(columns, schema=widened_schema(rows.schema))
