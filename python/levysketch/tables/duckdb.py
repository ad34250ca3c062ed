"""DuckDB's relations and results."""

import warnings
from collections.abc import Iterator
from typing import Any

from levysketch.frames import require
from levysketch.tables.arrow import ArrowStream
from levysketch.tables.base import Frame, Kept, Table
from levysketch.tables.columns import Input
from levysketch.tables.protocols import is_arrow
from levysketch.tables.selection import Selection, numbered_repeats

# How many rows DuckDB is asked for at a time: enough to be worth threads.
_BATCH_ROWS = 1 << 19
# The types that DuckDB's Arrow export changes: bits become padded bytes, and a time loses its zone.
_MISREAD = ("bit", "time with time zone")


class Relation(Table):
    """A query, which runs again for each reading."""

    def __init__(self, data: Any) -> None:
        if not is_arrow(data):
            raise ImportError("this needs DuckDB 1.4 or later: pip install --upgrade duckdb")
        self.data = data

    def names(self) -> list[Any]:
        return list(self.data.columns)

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        return ArrowStream(reader_of(self._project(selection))).chunks(selection)

    def inputs(self, selection: Selection) -> Iterator[Input]:
        return ArrowStream(self._project(selection)).inputs(selection)

    def export(self, columns: Kept = None) -> Any:
        return self._project(Selection(None, rows=True, columns=columns))

    def _project(self, selection: Selection) -> Any:
        """The selected columns, in types that Arrow shows truly."""
        terms, names, types = [], numbered_repeats(self.names()), self.data.types
        for place in selection.needed(self.names()):
            _check_type(names[place], types[place])
            # DuckDB exports UHUGEINT as signed, so from 2**127 up only a cast gives an error.
            cast = "::HUGEINT" if types[place].id == "uhugeint" else ""
            # By number, as DuckDB would match a name without regard to case.
            terms.append(f'#{place + 1}{cast} AS "' + names[place].replace('"', '""') + '"')
        # The alias makes a subquery. In a bare join, the numbers count the joined column twice.
        return self.data.set_alias("levysketch").project(", ".join(terms))


class Result(Table):
    """A connection, which stands for the result of its last `execute()`."""

    one_shot = True

    def chunks(self, selection: Selection) -> Iterator[Frame]:
        if self.data.description is None:
            raise ValueError("the DuckDB connection has no result: call execute() first")
        unsigned, described = {}, self.data.description
        for place in selection.needed([name for name, *_ in described]):
            name, kind, *_ = described[place]
            # Older versions of DuckDB describe a type only roughly, as a string.
            if not isinstance(kind, str):
                _check_type(name, kind)
                if kind.id == "uhugeint":
                    unsigned[place] = name
        for chunk in ArrowStream(reader_of(self.data)).chunks(selection):
            for place, name in unsigned.items():
                column = chunk.data[place]
                is_signed = require("pyarrow").types.is_decimal(column.type)
                if is_signed and (require("pyarrow.compute").min(column).as_py() or 0) < 0:
                    raise ValueError(
                        f"the column {name!r} holds a UHUGEINT that is out of range for Arrow: "
                        "cast it to VARCHAR"
                    )
            yield chunk


def reader_of(result: Any) -> Any:
    """A pyarrow reader of a relation or a connection."""
    with warnings.catch_warnings():
        # DuckDB advises a relation in place of a connection, which is the caller's choice.
        warnings.filterwarnings("ignore", "Arrow output on a DB-API result")
        # Older versions of DuckDB have only the later names.
        names = ("to_arrow_reader", "fetch_record_batch", "fetch_arrow_reader")
        method = next(name for name in names if hasattr(type(result), name))
        return getattr(result, method)(_BATCH_ROWS)


def _check_type(name: str, kind: Any, nested: bool = False) -> None:
    """Refuses a column that Arrow would show wrongly. A UHUGEINT is checked only at the top."""
    if kind.id in _MISREAD or (nested and kind.id == "uhugeint"):
        raise TypeError(f"the column {name!r} holds the type {kind}: cast it to VARCHAR")
    if kind.id in ("list", "array", "struct", "map", "union"):
        for _, child in kind.children:
            if isinstance(child, type(kind)):
                _check_type(name, child, nested=True)
