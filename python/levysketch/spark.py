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


def sketch(
    df: Any,
    template: Template,
    *,
    key: str | Sequence[str],
    weight: str | None = None,
    missing: Missing = "raise",
) -> Template:
    """A new sketch like the empty `template`, of every row of `df`.

    A seeded template gives the same result for the same partitions with rows in the same order.
    """
    if not hasattr(df, "mapInArrow"):
        raise TypeError(f"a {type(df).__name__} is not a Spark data frame: call update_table()")
    job = Job(template, key, weight, missing)
    job.selection.check(df.columns)
    names = job.selection.names

    def sketch_partition(batches: Iterable[Any]) -> Iterator[Any]:
        task: Any = pyspark.TaskContext.get()
        part = job.sketch(task.partitionId(), (batch.rename_columns(names) for batch in batches))
        yield pyarrow.record_batch({"part": pyarrow.array([part], pyarrow.binary())})

    def pair(left: bytes | None, right: bytes | None) -> bytes | None:
        return combine([left, right])

    # mapInArrow cannot take a name with a dot in it, so the columns travel under plain ones.
    columns = df.select(*("`" + name.replace("`", "``") + "`" for name in names))
    plain = columns.toDF(*(f"c{number}" for number in range(len(names))))
    parts = plain.mapInArrow(sketch_partition, "part binary")
    return finish(
        template, parts.rdd.map(lambda row: bytes(row[0])).treeAggregate(None, pair, pair)
    )


def recount(
    df: Any,
    sample: Sample,
    *,
    key: str | Sequence[str],
    weight: str | None = None,
    missing: Missing = "raise",
) -> Recount:
    """The second pass of `sample`, over every row of `df`."""
    return sketch(df, sample.recount(), key=key, weight=weight, missing=missing)
