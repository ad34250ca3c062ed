"""Sketches of Spark data frames. The executors need levysketch and pyarrow too."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from levysketch.accumulator import Missing
from levysketch.grouped_results import GroupedSample
from levysketch.partitions import Template, sketch_partitions
from levysketch.sample import Sample
from levysketch.tables.selection import required
from levysketch.tables.spark import SparkFrame

try:
    import pyarrow  # noqa: F401
    import pyspark  # noqa: F401
except ImportError as error:
    raise ImportError("levysketch.spark needs PySpark: pip install 'levysketch[spark]'") from error


def sketch(
    df: Any,
    template: Template,
    *,
    key: str | Sequence[str],
    weight: str | None = None,
    by: str | Sequence[str] | None = None,
    time: str | None = None,
    columns: Iterable[str] | None = None,
    missing: Missing = "raise",
) -> Template:
    """A new sketch like the empty `template`, of every row of `df`.

    The columns are named as in `update_table`. A seeded template gives the same result for the same
    partitions with rows in the same order.
    """
    if not hasattr(df, "mapInArrow"):
        raise TypeError(f"a {type(df).__name__} is not a Spark data frame: call update_table()")
    options = {"weight": weight, "by": by, "time": time, "columns": columns}
    table = SparkFrame(df)
    return sketch_partitions(table, template, key=required(key), missing=missing, **options)


def recount(
    df: Any,
    sample: Sample | GroupedSample,
    *,
    key: str | Sequence[str],
    weight: str | None = None,
    by: str | Sequence[str] | None = None,
    time: str | None = None,
    missing: Missing = "raise",
) -> Any:
    """The second pass of `sample`, over every row of `df`: a `Recount` or `GroupedRecount`."""
    return sketch(df, sample.recount(), key=key, weight=weight, by=by, time=time, missing=missing)
