"""Spark data frames, classic or of Spark Connect, whose partitions are Arrow batches."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

from levysketch.frames import require
from levysketch.tables.base import (
    ArrowFrame,
    Combine,
    Distributed,
    Draw,
    Frame,
    PickRows,
    SketchPartition,
)
from levysketch.tables.selection import Selection

# What each task hands on: the number of its partition, and a sketch in its stored form.
_PARTS = "number long, part binary"
# The most parts that are left after each round of merging. Spark Connect does not tell how many
# partitions there are, so the tree has a fixed shape, with a fan-in of 8 near the driver. Spark's
# adaptive execution joins small branches, so a round over small parts is one task.
_TREE_WIDTHS = (64, 8)
# Finds VARIANT, at any depth, in the JSON form of a field. Arrow gets only its encoded bytes.
_VARIANT = re.compile(r'(?:"type|Type)":"variant"')


class SparkFrame(Distributed):
    def names(self) -> list[Any]:
        return list(self.data.columns)

    def reduce(
        self, selection: Selection, sketch: SketchPartition, combine: Combine
    ) -> bytes | None:
        frame, names = self._select(selection)

        def sketch_partition(batches: Iterable[Any]) -> Iterator[Any]:
            tables = (batch.rename_columns(names) for batch in batches)
            yield _output(sketch(_partition_number(), tables))

        def merge_partition(batches: Iterable[Any]) -> Iterator[Any]:
            merged = combine(part.as_py() for batch in batches for part in batch["part"])
            if merged is not None:
                yield _output(merged)

        parts = frame.mapInArrow(sketch_partition, _PARTS)
        for width in _TREE_WIDTHS:
            # A part's branch follows from its number, so a retried task sends it to the same place.
            branches = parts.selectExpr(f"number % {width} as branch", "part").repartition("branch")
            parts = branches.mapInArrow(merge_partition, _PARTS)
        return combine(bytes(row["part"]) for row in parts.collect())

    def sample(self, selection: Selection, draw: Draw) -> Frame:
        if len(rows := draw(self)):
            return self.result(rows)
        frame, names = self._select(selection)
        empty = ArrowFrame(frame.limit(0).toArrow().rename_columns(names))
        return self.concat([empty], selection.kept)

    def filter(self, selection: Selection, pick: PickRows, added: str | None) -> Any:
        frame, names = self._select(selection)
        kept = selection.kept or names
        fields = frame.schema.fields
        if selection.kept is not None:
            fields = [fields[names.index(name)] for name in kept]
        types = require("pyspark.sql.types")
        schema = types.StructType(list(fields))
        if added is not None:
            kept, schema = [*kept, added], schema.add("added", types.DoubleType())

        def pick_rows(batches: Iterator[Any]) -> Iterator[Any]:
            if (first := next((batch for batch in batches if len(batch)), None)) is not None:
                tables = (
                    batch.drop_columns("number").rename_columns(names)
                    for batch in itertools.chain([first], batches)
                )
                rows = pick(first["number"][0].as_py(), tables)
                yield from rows.rename_columns(schema.names).to_batches()

        # A task's own number would not do: a later union or coalesce changes it.
        numbered = frame.selectExpr("*", "spark_partition_id() as number")
        return numbered.mapInArrow(pick_rows, schema).toDF(*kept)

    def _select(self, selection: Selection) -> tuple[Any, list[str]]:
        """The selected columns under plain names, and their own names.

        Spark would match a name without regard to case, and `mapInArrow` takes none with a dot.
        """
        every = self.data.schema.fields
        fields = {f"c{place}": every[place] for place in selection.needed(self.names())}
        for field in fields.values():
            if _VARIANT.search(field.json()):
                raise TypeError(
                    f"the column {field.name!r} holds VARIANT values: convert them with to_json() "
                    "or variant_get(), or leave the column out"
                )
        plain = self.data.toDF(*(f"c{place}" for place in range(len(every))))
        return plain.select(*fields), [field.name for field in fields.values()]


def _partition_number() -> int:
    return int(require("pyspark").TaskContext.get().partitionId())


def _output(part: bytes) -> Any:
    return require("pyarrow").record_batch({"number": [_partition_number()], "part": [part]})
