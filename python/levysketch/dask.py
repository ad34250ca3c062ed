"""Sketches of Dask data frames."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from levysketch.accumulator import Missing
from levysketch.partitions import Job, Template, combine, finish
from levysketch.recount import Recount
from levysketch.sample import Sample
from levysketch.tables import Names

try:
    import dask
except ImportError as error:
    raise ImportError("levysketch.dask needs Dask: pip install 'levysketch[dask]'") from error

# How many parts one task merges: as many as in Dask's own tree reductions.
_FAN_IN = 8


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
    job = Job(template, key=key, weight=weight, by=by, time=time, columns=columns, missing=missing)
    delayed: Any = dask.delayed  # type: ignore[attr-defined]
    shared = delayed(job, traverse=False)
    partitions = enumerate(df[job.needed(df.columns)].to_delayed())
    parts = [delayed(Job.sketch)(shared, number, table) for number, table in partitions]
    while len(parts) > 1:
        starts = range(0, len(parts), _FAN_IN)
        parts = [delayed(combine)(parts[start : start + _FAN_IN]) for start in starts]
    return finish(template, parts[0].compute(**compute) if parts else None)


def recount(
    df: Any,
    sample: Sample,
    *,
    key: Names,
    weight: Hashable | None = None,
    time: Hashable | None = None,
    missing: Missing = "raise",
    **compute: Any,
) -> Recount:
    """The second pass of `sample`, over every row of `df`."""
    return sketch(
        df, sample.recount(), key=key, weight=weight, time=time, missing=missing, **compute
    )
