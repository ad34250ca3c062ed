"""Sketches of Spark data frames. The executors need levysketch and pyarrow too."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from levysketch.accumulator import Missing
from levysketch.grouped_results import GroupedRecount, GroupedSample
from levysketch.partitions import Template, sketch_partitions
from levysketch.recount import Recount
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
    """Sketch each partition of a Spark data frame where it lies, and merge the sketches.

    Args:
        df: The data frame.
        template: An empty sketch, whose options the result gets. With a seed, the same partitions
            with their rows in the same order give the same result.
        key: The column of the keys. A list of columns gives tuples.
        weight: The column of the weights. By default each row weighs 1.
        by: With groups, the column of the groups, or a list of columns.
        time: With a half-life, the column of the times.
        columns: The columns that a template with `rows=True` keeps. By default it keeps all.
        missing: "skip" drops the rows whose key, weight or time is null or NaN.

    Returns:
        A new sketch of every row.

    Raises:
        TypeError: `df` is not a Spark data frame.
        ValueError: A column is absent, or a value is missing or out of range.

    Examples:
        >>> import levysketch.spark
        >>> df = spark.createDataFrame([[1], [2], [1], [1]], ["user"])
        >>> levysketch.spark.sketch(df, ls.UniversalSampler(k=10), key="user").count
        4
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
) -> Recount | GroupedRecount:
    """Count a sample's keys exactly, in a second pass over a Spark data frame.

    Args:
        df: The data frame that was sketched.
        sample: A sample without replacement, with or without groups.
        key: The column of the keys. A list of columns gives tuples.
        weight: The column of the weights. By default each row weighs 1.
        by: With groups, the column of the groups, or a list of columns.
        time: With a half-life, the column of the times.
        missing: "skip" drops the rows whose key, weight or time is null or NaN.

    Returns:
        The finished recount, which has groups if the sample has.

    Raises:
        TypeError: `df` is not a Spark data frame.
        ValueError: A column is absent, or a value is missing or out of range.

    Examples:
        >>> import levysketch.spark
        >>> df = spark.createDataFrame([[1], [2], [1], [1]], ["user"])
        >>> sample = levysketch.spark.sketch(df, ls.Sampler(ls.Log(), k=10), key="user").sample()
        >>> levysketch.spark.recount(df, sample, key="user").totals[1]
        3.0
    """
    return sketch(df, sample.recount(), key=key, weight=weight, by=by, time=time, missing=missing)
