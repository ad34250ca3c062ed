"""DuckDB's relations and results."""

from collections.abc import Iterator
from typing import Any

from levysketch.tables.arrow import ArrowStream
from levysketch.tables.base import Frame, Kept, Table
from levysketch.tables.columns import Input
from levysketch.tables.protocols import is_arrow
from levysketch.tables.selection import Selection

# How many rows DuckDB is asked for at a time: enough to be worth threads.
_BATCH_ROWS = 1 << 19


def adapt_duckdb(data: Any) -> Table:
    """The adapter of a relation, or of the result of a connection's last `execute()`."""
    return Relation(data) if is_arrow(data) else ArrowStream(_reader(data))


class Relation(Table):
    """A query, which runs again for each reading."""

    def names(self) -> list[Any]:
        return list(self.data.columns)

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        return ArrowStream(_reader(self._project(selection))).chunks(selection)

    def inputs(self, selection: Selection) -> Iterator[Input]:
        return ArrowStream(self._project(selection)).inputs(selection)

    def export(self, columns: Kept = None) -> Any:
        return self._project(Selection(None, rows=True, columns=columns))

    def _project(self, selection: Selection) -> Any:
        """The selected columns, in types that Arrow shows truly."""
        selection.check(self.names())
        terms = []
        for place, (name, kind) in enumerate(zip(self.names(), self.data.types, strict=True), 1):
            if str(kind) == "BIT" and name in [*selection.keys, *selection.groups]:
                raise TypeError(f"the column {name!r} is of type BIT: cast it to VARCHAR")
            # DuckDB exports UHUGEINT as signed, so from 2**127 up only a cast gives an error.
            cast = "::HUGEINT" if str(kind) == "UHUGEINT" else ""
            if selection.keeps_all or name in selection.names:
                # By number, as DuckDB would match a name without regard to case.
                terms.append(f'#{place}{cast} AS "' + name.replace('"', '""') + '"')
        return self.data.project(", ".join(terms))


def _reader(result: Any) -> Any:
    # Older versions of DuckDB have only the second name.
    return (getattr(result, "to_arrow_reader", None) or result.fetch_record_batch)(_BATCH_ROWS)
