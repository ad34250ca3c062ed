"""The work that Dask and Spark do on each partition, and on the parts that come of it.

Parts travel in their stored form, and no step changes its input, so a task can run twice.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, TypeVar

from levysketch import _core
from levysketch.accumulator import Accumulator, Missing, merge, wrap
from levysketch.tables import Distributed, Selection, adapt
from levysketch.tables.base import inputs_of
from levysketch.tables.columns import Input

Template = TypeVar("Template", bound=Accumulator[Any])

# The result and the parts are workers of the template. spawn() numbers its workers from 0 and never
# gets this far, so none of them shares its random numbers with these.
_RESULT = 2**63
_FIRST_PARTITION = _RESULT + 1
# Where rows are their own keys, each partition numbers them within a range of this size.
_ROWS_PER_PARTITION = 2**40


class Job:
    """How to sketch the partitions of one table. `options` are those of `update_table`.

    `prepare` may change a partition's updates before they are sketched.
    """

    def __init__(
        self,
        template: Accumulator[Any],
        *,
        missing: Missing,
        prepare: Callable[[Iterable[Input]], Iterable[Input]] = iter,
        **options: Any,
    ) -> None:
        if not isinstance(template, Accumulator):
            raise TypeError(f"the template must be a sketch, not a {type(template).__name__}")
        if template.count:
            raise ValueError(
                "the template holds updates: pass template.spawn(1)[0], and merge the result into "
                "the template afterwards"
            )
        self._selection = selection = Selection(rows=template._keeps_rows, **options)
        self._template, self._missing, self._prepare = template.to_bytes(), missing, prepare
        # Bad options fail here, in a trial on no rows, and not on the cluster.
        template._check_columns(bool(selection.groups), selection.time is not None, selection.rows)
        self.sketch(0, [])

    def needed(self, present: Iterable[Any]) -> list[Any]:
        """Which of a table's columns, `present`, the workers have to read."""
        present = list(present)
        self._selection.check(present)
        return present if self._selection.keeps_all else self._selection.names

    def sketch(self, number: int, table: Any) -> bytes:
        """The part for one partition. The engine runs a task on each core, so it uses one."""
        part: Accumulator[Any] = _opened(self._template)._child(_FIRST_PARTITION + number)
        chunks = adapt(table).chunks(self._selection)
        inputs = inputs_of(chunks, self._selection, first=number * _ROWS_PER_PARTITION)
        part._update_inputs(self._prepare(inputs), 1, self._missing)
        return part.to_bytes()


def sketch_partitions(
    table: Distributed, template: Template, *, missing: Missing, **options: Any
) -> Template:
    """A new sketch like the empty `template`, of every partition of `table`."""
    job = Job(template, missing=missing, **options)
    return finish(template, table.reduce(job._selection, job.sketch, combine))


def combine(parts: Iterable[bytes | None]) -> bytes | None:
    """The merge of some parts, which are opened one at a time. None stands for no part at all."""
    sketches = (_opened(part) for part in parts if part is not None)
    first = next(sketches, None)
    return None if first is None else merge(chain([first], sketches)).to_bytes()


def finish(template: Template, part: bytes | None) -> Template:
    """The result, which is the same however the parts were grouped."""
    result = template._child(_RESULT)
    if part is not None:
        result.merge(_opened(part))
    return result


def _opened(stored: bytes) -> Any:
    return wrap(_core.from_bytes(stored))
