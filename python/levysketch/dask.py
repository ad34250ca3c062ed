"""Sketches of Dask data frames."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from levysketch.accumulator import Missing
from levysketch.grouped_results import GroupedRecount, GroupedSample
from levysketch.partitions import Template, sketch_partitions
from levysketch.recount import Recount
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
    """Sketch each partition of a Dask data frame where it lies, and merge the sketches.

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
        **compute: Passed to Dask's `compute`, such as `scheduler`.

    Returns:
        A new sketch of every row.

    Raises:
        TypeError: `df` is not a Dask data frame.
        ValueError: A column is absent, or a value is missing or out of range.

    Examples:
        >>> import dask.dataframe, levysketch.dask
        >>> df = dask.dataframe.from_dict({"user": [1, 2, 1, 1]}, npartitions=2)
        >>> levysketch.dask.sketch(df, ls.UniversalSampler(k=10), key="user").count
        4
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
) -> Recount | GroupedRecount:
    """Count a sample's keys exactly, in a second pass over a Dask data frame.

    Args:
        df: The data frame that was sketched.
        sample: A sample without replacement, with or without groups.
        key: The column of the keys. A list of columns gives tuples.
        weight: The column of the weights. By default each row weighs 1.
        by: With groups, the column of the groups, or a list of columns.
        time: With a half-life, the column of the times.
        missing: "skip" drops the rows whose key, weight or time is null or NaN.
        **compute: Passed to Dask's `compute`, such as `scheduler`.

    Returns:
        The finished recount, which has groups if the sample has.

    Raises:
        TypeError: `df` is not a Dask data frame.
        ValueError: A column is absent, or a value is missing or out of range.

    Examples:
        >>> import dask.dataframe, levysketch.dask
        >>> df = dask.dataframe.from_dict({"user": [1, 2, 1, 1]}, npartitions=2)
        >>> sample = levysketch.dask.sketch(df, ls.Sampler(ls.Log(), k=10), key="user").sample()
        >>> levysketch.dask.recount(df, sample, key="user").totals[1]
        3.0
    """
    return sketch(
        df, sample.recount(), key=key, weight=weight, by=by, time=time, missing=missing, **compute
    )
