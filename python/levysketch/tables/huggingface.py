"""Data sets of Hugging Face's `datasets`, in memory or streaming."""

from collections.abc import Iterator
from typing import Any

from levysketch.tables.base import ArrowFrame, Frame, Table
from levysketch.tables.selection import Selection

# How many rows are read at a time. A row may be a whole document or an image.
_BATCH_ROWS = 10_000


def has_arrow_form(dataset: Any) -> bool:
    """Whether the rows of a data set can be read as Arrow, which a transform would not see."""
    if not hasattr(dataset, "with_format") or getattr(dataset, "features", None) is None:
        return False
    return bool(getattr(dataset, "format", {}).get("type") != "custom")


class HuggingFaceDataset(Table):
    """A data set whose features are known. They come with its rows, as the schema's metadata."""

    def names(self) -> list[Any]:
        shown = getattr(self.data, "format", None)
        if shown is None or shown["output_all_columns"]:
            return list(self.data.features)
        return list(shown["columns"])

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        present = self.names()
        names = [present[place] for place in selection.needed(present)]
        dataset = self.data.with_format("arrow").select_columns(names)
        yield ArrowFrame(dataset.features.arrow_schema.empty_table())
        yield from map(ArrowFrame, dataset.iter(batch_size=_BATCH_ROWS))
