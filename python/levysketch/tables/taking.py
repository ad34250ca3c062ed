"""Takes rows out of pyarrow tables of any type, and frees them of the table's memory."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from levysketch.frames import require


def take_rows(table: Any, positions: NDArray[np.integer]) -> Any:
    """The rows at `positions`, which ascend and may repeat."""
    pyarrow = require("pyarrow")
    # Batch by batch, as Table.take would first copy all the batches into one.
    taken, start = [], 0
    for batch in table.to_batches():
        low, high = np.searchsorted(positions, [start, start + len(batch)])
        if low < high:
            arrays = [_take(array, positions[low:high] - start) for array in batch.columns]
            taken.append(pyarrow.RecordBatch.from_arrays(arrays, schema=batch.schema))
        start += len(batch)
    return pyarrow.Table.from_batches(taken, table.schema)


def compact_rows(table: Any) -> Any:
    """Taken rows with only their own values.

    Views and dictionaries that were taken still refer to every value of their source. An ordered
    dictionary is left whole, as its unused values are part of the order. Plain columns are copied
    too, since one column that came through Arrow's C interface keeps all the others alive.
    """
    pyarrow = require("pyarrow")
    columns = [pyarrow.chunked_array(map(_compact, c.chunks), c.type) for c in table.columns]
    return pyarrow.Table.from_arrays(columns, schema=table.schema)


def _take(array: Any, positions: NDArray[np.integer]) -> Any:
    try:
        return array.take(positions)
    except require("pyarrow").ArrowNotImplementedError:  # String views and run-end encoding.
        return _take_by_slices(array, positions)


def _take_by_slices(array: Any, positions: NDArray[np.integer]) -> Any:
    slices = [array.slice(row, 1) for row in positions.tolist()]
    return require("pyarrow").concat_arrays(slices or [array.slice(0, 0)])


def _compact(array: Any) -> Any:
    pyarrow, kind = require("pyarrow"), array.type
    types = pyarrow.types
    if isinstance(kind, pyarrow.BaseExtensionType):
        return pyarrow.ExtensionArray.from_storage(kind, _compact(array.storage))
    if types.is_string_view(kind) or types.is_binary_view(kind):
        # A cast back to views can leave a null buffer, on which some versions of pyarrow crash.
        values = array.cast(pyarrow.large_binary()).to_pylist()
        return pyarrow.array(values, pyarrow.binary_view()).view(kind)
    if types.is_dictionary(kind):
        used = np.arange(len(array.dictionary))
        if not kind.ordered:
            used = np.unique(array.indices.drop_null().to_numpy())
        indices = require("pyarrow.compute").index_in(array.indices, pyarrow.array(used))
        values = _compact(_take(array.dictionary, used))
        return pyarrow.DictionaryArray.from_arrays(
            indices.cast(kind.index_type), values, ordered=kind.ordered
        )
    # Either copy leaves no offset, and children that hold nothing but the array's own values.
    if types.is_list_view(kind) or types.is_large_list_view(kind):
        array = _take_by_slices(array, np.arange(len(array)))
    else:
        array = pyarrow.concat_arrays([array])
    if not kind.num_fields:
        return array
    if types.is_struct(kind) or types.is_union(kind):
        children = [array.field(place) for place in range(kind.num_fields)]
    elif types.is_run_end_encoded(kind):
        children = [array.run_ends, array.values]
    else:
        children = [array.values]
    buffers = array.buffers()[: kind.num_buffers]
    return pyarrow.Array.from_buffers(
        kind, len(array), buffers, children=list(map(_compact, children))
    )
