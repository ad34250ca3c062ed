"""Sketches of Spark data frames. The executors need levysketch and pyarrow too."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from levysketch.accumulator import Missing
from levysketch.partitions import Job, Template, combine, finish
from levysketch.recount import Recount
from levysketch.sample import Sample

try:
    import pyarrow
    import pyspark
except ImportError as error:
    raise ImportError("levysketch.spark needs PySpark: pip install 'levysketch[spark]'") from error

# What each task hands on: the number of its partition, and a sketch in its stored form.
_PARTS = "number long, part binary"
# The most parts that are left after each round of merging. Spark Connect does not tell how many
# partitions there are, so the tree has a fixed shape, with a fan-in of 8 near the driver. Spark's
# adaptive execution joins small branches, so a round over small parts is one task.
_TREE_WIDTHS = (64, 8)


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
    job = Job(template, key=key, weight=weight, by=by, time=time, columns=columns, missing=missing)
    names = job.needed(df.columns)

    def sketch_partition(batches: Iterable[Any]) -> Iterator[Any]:
        tables = (batch.rename_columns(names) for batch in batches)
        yield _output(job.sketch(_partition_number(), tables))

    # mapInArrow cannot take a name with a dot in it, so the columns travel under plain ones.
    needed = df.select(*("`" + name.replace("`", "``") + "`" for name in names))
    plain = needed.toDF(*(f"c{number}" for number in range(len(names))))
    parts = plain.mapInArrow(sketch_partition, _PARTS)
    for width in _TREE_WIDTHS:
        # A part's branch follows from its number, so a retried task sends it to the same place.
        branches = parts.selectExpr(f"number % {width} as branch", "part").repartition("branch")
        parts = branches.mapInArrow(_merge_partition, _PARTS)
    return finish(template, combine(bytes(row["part"]) for row in parts.collect()))


def recount(
    df: Any,
    sample: Sample,
    *,
    key: str | Sequence[str],
    weight: str | None = None,
    time: str | None = None,
    missing: Missing = "raise",
) -> Recount:
    """The second pass of `sample`, over every row of `df`."""
    return sketch(df, sample.recount(), key=key, weight=weight, time=time, missing=missing)


def _partition_number() -> int:
    task: Any = pyspark.TaskContext.get()
    return int(task.partitionId())


def _output(part: bytes) -> Any:
    return pyarrow.record_batch({"number": [_partition_number()], "part": [part]})


def _merge_partition(batches: Iterable[Any]) -> Iterator[Any]:
    merged = combine(part.as_py() for batch in batches for part in batch["part"])
    if merged is not None:
        yield _output(merged)
