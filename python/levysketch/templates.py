"""The templates of log lines. The rule is in src/text/template.rs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise
from typing import Any, TypeVar, overload

import numpy as np

from levysketch import _core
from levysketch.frames import require

_Column = TypeVar("_Column", bound=Iterable[Any])

# Texts in one call of the core, which is also the share of one thread.
_BATCH_TEXTS = 1 << 14


@overload
def template(texts: str) -> str: ...
@overload
def template(texts: list[str] | Iterator[str]) -> list[str]: ...
@overload
def template(texts: _Column) -> _Column: ...
def template(texts: str | Iterable[Any]) -> str | Iterable[Any]:
    """The text with its variable parts masked, so that log lines of one kind have one key.

    A template depends on its own text alone, by a rule that no later release changes.

    Args:
        texts: A string, or a column or an iterable of strings. Missing values stay missing.

    Returns:
        A string for a string; a column of the same library for one of pandas, Polars, pyarrow or
        NumPy; and otherwise a list.

    Raises:
        TypeError: A value is not a string.

    Examples:
        >>> ls.template("Jan  5 09:00:01 sshd[212]: closed 10.0.0.7 after 15ms")
        '<*> sshd[<*>]: closed <*> after <*>'
    """
    if isinstance(texts, str):
        return str(*_of_strings([texts]))
    library = type(texts).__module__.partition(".")[0]
    if hasattr(texts, "columns") or getattr(texts, "ndim", 1) != 1:
        raise TypeError("template takes one column of text, such as table['message']")
    if library == "pyarrow":
        return _of_arrow(texts)
    if library == "polars":
        return _of_polars(texts)
    if library == "pandas":
        return _of_pandas(texts)
    if isinstance(texts, bytes) or not isinstance(texts, Iterable):
        raise TypeError(f"template takes strings, not {type(texts).__name__}")
    templates = list(_of_strings(texts))
    return np.array(templates, object) if library == "numpy" else templates


def _of_strings(texts: Iterable[Any]) -> Iterator[str | None]:
    remaining = iter(texts)
    while batch := list(islice(remaining, _BATCH_TEXTS)):
        encoded = list(map(_encoded, batch))
        offsets = np.cumsum([0, *(len(text or b"") for text in encoded)], dtype=np.int32)
        content = np.frombuffer(b"".join(filter(None, encoded)), np.uint8)
        content, offsets = _core.templates(content, offsets)
        joined = content.tobytes()
        for text, (start, end) in zip(encoded, pairwise(offsets.tolist()), strict=True):
            yield None if text is None else joined[start:end].decode(errors="surrogatepass")


def _encoded(text: object) -> bytes | None:
    if isinstance(text, str):
        return text.encode(errors="surrogatepass")
    if text is None or isinstance(text, float) and np.isnan(text):
        return None
    raise TypeError(f"template takes strings, not {type(text).__name__}")


def _of_arrow(texts: Any) -> Iterable[Any]:
    import pyarrow as pa

    from levysketch.io.arrays import decoded, templates_of
    from levysketch.io.parallel import map_ahead

    def of_batch(batch: pa.Array) -> pa.Array:
        batch = decoded(batch)
        if batch.type not in (pa.string(), pa.large_string(), pa.string_view(), pa.null()):
            raise TypeError(f"template takes strings, not {batch.type}")
        if batch.type == pa.large_string():  # A slice's offsets may be too large for a cast.
            batch = pa.concat_arrays([batch])
        return templates_of(batch.cast(pa.string()))

    is_chunked = isinstance(texts, pa.ChunkedArray)
    batches = (
        chunk.slice(start, _BATCH_TEXTS)
        for chunk in (texts.chunks if is_chunked else [texts])
        for start in range(0, len(chunk), _BATCH_TEXTS)
    )
    templates = pa.chunked_array(list(map_ahead(of_batch, batches)), pa.string())
    if texts.type == pa.large_string():
        templates = templates.cast(pa.large_string())
    column: Iterable[Any] = templates if is_chunked else templates.combine_chunks()
    return column


def _of_polars(texts: Any) -> Iterable[Any]:
    polars = require("polars")
    if not isinstance(texts, polars.Series):
        raise TypeError("template takes a Series; in an expression, use map_batches(ls.template)")
    try:
        templates = _of_arrow(texts.to_arrow())
    except ImportError:  # pyarrow is optional.
        templates = list(_of_strings(texts))
    column: Iterable[Any] = polars.Series(texts.name, templates, polars.String)
    return column


def _of_pandas(texts: Any) -> Iterable[Any]:
    pandas = require("pandas")
    series = pandas.Series(texts)
    dtype = None if series.dtype == "category" else series.dtype
    if isinstance(series.array, pandas.arrays.ArrowExtensionArray):
        templates = _of_arrow(series.array.__arrow_array__())
    else:
        templates = list(_of_strings(series.to_numpy(object, na_value=None)))
    column: Iterable[Any] = pandas.Series(templates, series.index, dtype, series.name)
    return column
