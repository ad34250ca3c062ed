"""Small operations on Arrow arrays.

Clean input never passes a Python value to pyarrow, nor asks it for a NumPy array: either makes it
import pandas, where that is installed, which takes longer than reading tens of megabytes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from levysketch import _core


def is_number(kind: pa.DataType) -> bool:
    """Whether this is one of Arrow's integer, float or decimal types."""
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def decoded(values: pa.Array) -> pa.Array:
    """The values without dictionary encoding."""
    if not pa.types.is_dictionary(values.type):
        return values
    dictionary = values.dictionary
    if dictionary.type == pa.string_view():  # pyarrow cannot take from views.
        dictionary = dictionary.cast(pa.string())
    return dictionary.take(values.indices)


def whole(column: pa.ChunkedArray) -> pa.Array:
    """The column as one array, which is no copy if it has one chunk."""
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def reader_of(data: bytes) -> pa.BufferReader:
    """A stream over a copy of `data`, which pyarrow's threads can release while Python exits."""
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return pa.BufferReader(buffer)


def from_numpy(integers: npt.NDArray[np.integer]) -> pa.Array:
    """The integers as an Arrow array."""
    memory = pa.py_buffer(np.ascontiguousarray(integers, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(integers), [None, memory])


def take(values: pa.Array, positions: npt.NDArray[np.integer]) -> pa.Array:
    """The values at `positions`, for every type."""
    try:
        return values.take(from_numpy(positions))
    except pa.ArrowNotImplementedError:  # String views and run-end encoding.
        return pa.concat_arrays([values[:0], *(values.slice(at, 1) for at in positions.tolist())])


def text_memory(text: pa.Array) -> tuple[npt.NDArray[np.uint8], npt.NDArray[np.int32]]:
    """The bytes of a string or binary array, end to end, and the offsets that divide them."""
    _, offsets, data = text.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(text) + 1, 4 * text.offset)
    content = np.frombuffer(data or b"", np.uint8)[bounds[0] : bounds[-1]]
    return content, bounds - bounds[0] if bounds[0] else bounds


def float_memory(floats: pa.Array) -> npt.NDArray[np.float64]:
    """The values of a float64 array. In the place of a null there may be anything."""
    return np.frombuffer(floats.buffers()[1], np.float64, len(floats), 8 * floats.offset)


def templates_of(text: pa.Array) -> pa.Array:
    """The template of each string."""
    content, bounds = _core.templates(*text_memory(text))
    # Concatenating moves the bits of a slice to the start of their buffer.
    validity = pa.concat_arrays([text.is_valid()]).buffers()[1] if text.null_count else None
    buffers = [validity, pa.py_buffer(bounds), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.string(), len(text), buffers)


def first_true(mask: pa.Array) -> int | None:
    """The index of the first true value, if there is one."""
    return int(pc.indices_nonzero(mask)[0].as_py()) if mask.true_count else None


def null_where(mask: pa.Array, values: pa.Array) -> pa.Array:
    """The values, with nulls where the mask is true."""
    return pc.if_else(mask, pa.nulls(1, values.type)[0], values) if mask.true_count else values


def map_distinct(values: pa.Array, function: Callable[[Any], str | None]) -> pa.Array:
    """The strings that a Python function makes of the values, with one call for each distinct."""
    coded = values.dictionary_encode()
    return pa.array(map(function, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)


def is_any_of(text: pa.Array, choices: tuple[str, ...]) -> pa.Array:
    """Which values of a string or binary array are among the choices."""
    encoded = [choice.encode(errors="surrogateescape") for choice in choices]
    bounds = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(bounds), pa.py_buffer(b"".join(encoded))]
    return pc.is_in(text, value_set=pa.Array.from_buffers(text.type, len(encoded), buffers))
