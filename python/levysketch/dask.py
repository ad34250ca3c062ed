"""Sketches of Dask data frames."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from levysketch.accumulator import Missing
from levysketch.grouped_results import GroupedSample
from levysketch.partitions import Template, sketch_partitions
from levysketch.sample import Sample
from levysketch.tables.dask import DaskFrame
from levysketch.tables.selection import Names, required

try:
    import dask  # noqa: F401
except ImportError as error:
    raise ImportError("levysketch.dask needs Dask: pip install 'levysketch[dask]'") from error


def sketch(
    df: Any,
    template: Template,
    *,
    key: Names,
    weight: Hashable | None = None,
    by: Names | None = None,
    time: Hashable | None = None,
    columns: Iterable[Hashable] | Hashable | None = None,
    missing: Missing = "raise",
    **compute: Any,
) -> Template:
    """A new sketch like the empty `template`, of every row of `df`.

    The columns are named as in `update_table`. A seeded template gives the same result for the same
    partitions. Other keyword arguments, such as `scheduler`, go to Dask's `compute`.
    """
    if not hasattr(df, "to_delayed"):
        raise TypeError(f"a {type(df).__name__} is not a Dask data frame: call update_table()")
    options = {"weight": weight, "by": by, "time": time, "columns": columns}
    table = DaskFrame(df, compute)
    return sketch_partitions(table, template, key=required(key), missing=missing, **options)


def recount(
    df: Any,
    sample: Sample | GroupedSample,
    *,
    key: Names,
    weight: Hashable | None = None,
    by: Names | None = None,
    time: Hashable | None = None,
    missing: Missing = "raise",
    **compute: Any,
) -> Any:
    """The second pass of `sample`, over every row of `df`: a `Recount` or `GroupedRecount`."""
    return sketch(
        df, sample.recount(), key=key, weight=weight, by=by, time=time, missing=missing, **compute
    )
