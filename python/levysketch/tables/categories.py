"""pandas categoricals as Arrow dictionaries."""

from typing import Any

from levysketch.frames import require


def is_typed_categorical(column: Any) -> bool:
    """Whether it is a pandas categorical whose categories are not Python objects."""
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    return getattr(categories, "dtype", object) != object  # noqa: E721


def as_dictionary(column: Any) -> Any:
    """The column as a pyarrow array. Some versions of pyarrow would drop the categories' zone."""
    pyarrow, categorical = require("pyarrow"), getattr(column, "array", column)
    codes = pyarrow.array(categorical.codes, mask=categorical.codes < 0)
    values = pyarrow.array(categorical.categories.array)
    if isinstance(values, pyarrow.ChunkedArray):
        values = values.combine_chunks()
    return pyarrow.DictionaryArray.from_arrays(codes, values, ordered=categorical.ordered)
