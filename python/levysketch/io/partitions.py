"""Columns that a file's folders hold, as in `day=mon/part-0.parquet`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from urllib.parse import unquote

import pyarrow as pa

from levysketch.errors import Place

from . import names
from .batch import Batch, Column, Request


def partition_values(path: str) -> dict[str, str | None]:
    """The columns in a path. They stay text, as inferring a type would turn `007` into 7."""
    values = {}
    for folder in PurePath(path).parent.parts:
        if folder.find("=") > 0:
            values.update(_parse(folder))
    return values


def with_partitions(batch: Batch, values: Mapping[str, str | None], request: Request) -> Batch:
    """The batch with the folders' columns added. A column of the file itself outranks them."""

    def column(name: str, size: int = batch.size) -> Column:
        constant = pa.repeat(pa.scalar(values[name], pa.string()), size)
        return Column(request.file, name, constant, batch.row, from_text=False)

    def extended(own: Sequence[Column], size: int) -> list[Column]:
        taken = {column.name for column in own}
        return [*own, *(column(name, size) for name in values if name not in taken)]

    present = list(values)
    added: dict[str | None, Column] = {
        wanted: column(present[names.find(wanted, present, Place(request.file))])
        for wanted in request.supplied
        if wanted not in batch.columns
    }
    take = batch.take
    return replace(
        batch,
        columns={**batch.columns, **added},
        whole=batch.whole and extended(batch.whole, batch.size),
        take=take and (lambda positions: extended(take(positions), len(positions))),
    )


def _parse(folder: str) -> dict[str, str | None]:
    """Undoes Hive's escapes and its name for null. A folder that is not text is no column."""
    import pyarrow.dataset  # Slow to load, and most paths do not need it.

    name = unquote(folder.partition("=")[0])
    try:
        scheme = pyarrow.dataset.HivePartitioning(pa.schema([(name, pa.string())]))
        return dict(pyarrow.dataset.get_partition_keys(scheme.parse(f"/{folder}/")))
    except (pa.ArrowInvalid, UnicodeError):
        return {}
