"""A column's logical type, where that is not the type of its storage.

A month stored as 648, or an interval stored as twelve bytes, must not be read as those.
"""

import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import decoded

_EXTENSION = b"ARROW:extension:name"
_UUID, _BOOL8 = "arrow.uuid", "arrow.bool8"
_READABLE = (None, _UUID, _BOOL8, "arrow.json")


def marked(field: pa.Field, extension: str) -> pa.Field:
    """The field with a logical type that the file declares and pyarrow has not passed on."""
    return field if _extension(field) else field.with_metadata({_EXTENSION: extension})


def unreadable_type(field: pa.Field, only_marked: bool = False) -> str | None:
    """The name of a logical type, in the field or nested in it, whose meaning is unknown here.

    `only_marked` passes over true extension types, which can be copied without being understood.
    """
    extension = _extension(field)
    if extension not in _READABLE and (
        not only_marked or [*(field.metadata or ())] == [_EXTENSION]
    ):
        return extension
    kind = field.type
    children = (unreadable_type(kind.field(index), only_marked) for index in range(kind.num_fields))
    return next(filter(None, children), None)


def logical_values(array: pa.Array, field: pa.Field, keep_dictionary: bool = False) -> pa.Array:
    """The values, free of dictionary or run-end encoding, in a type that says what they are."""
    if pa.types.is_dictionary(array.type):
        if keep_dictionary and _extension(field) is None:
            return array
        array = decoded(array)
    elif pa.types.is_run_end_encoded(array.type):
        array = pc.run_end_decode(array)
    if isinstance(array, pa.ExtensionArray):
        array = array.storage
    if _extension(field) == _UUID:
        return pa.ExtensionArray.from_storage(pa.uuid(), array.cast(pa.uuid().storage_type))
    return array.cast(pa.bool_()) if _extension(field) == _BOOL8 else array


def _extension(field: pa.Field) -> str | None:
    kind = field.type
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        kind = kind.value_type
    # pyarrow leaves the name of a type that no library has registered in the metadata.
    declared = (field.metadata or {}).get(_EXTENSION, b"").decode(errors="replace")
    return getattr(kind, "extension_name", declared) or None
