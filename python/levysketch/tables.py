"""Picks named columns out of data frames, query results and iterables of them."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from levysketch import containers, records
from levysketch.columns import Column, Input, TableOfColumns, describe
from levysketch.containers import is_arrow, is_one_shot, is_reader, library, names_in_memory
from levysketch.row_input import export_rows

Names = Hashable | Sequence[Hashable]


def _listed(argument: str, names: Names) -> list[Any]:
    listed = list(names) if isinstance(names, list | tuple) else [names]
    if not listed:
        raise ValueError(f"{argument} is an empty list: name at least one column")
    if not all(isinstance(name, Hashable) for name in listed):
        raise TypeError(f"{argument} takes names of columns: for data, call update_many()")
    return listed


class Selection:
    """The columns that `update_table` was asked for.

    `names` lists those that it needs by name. If `keeps_all`, it needs every other column too.
    """

    def __init__(
        self,
        key: Names,
        weight: Hashable | None,
        *,
        by: Names | None = None,
        time: Hashable | None = None,
        rows: bool = False,
        columns: Iterable[Hashable] | Hashable | None = None,
    ) -> None:
        if columns is not None and not rows:
            raise ValueError(
                "columns names what to keep of each row: make the sketch with rows=True"
            )
        self.keys, self.tupled = _listed("key", key), isinstance(key, list | tuple)
        self.groups = [] if by is None else _listed("by", by)
        self.groups_tupled = isinstance(by, list | tuple)
        self.weight, self.time, self.rows = weight, time, rows
        self.kept: list[Any] | None = None
        if columns is not None:
            several = isinstance(columns, Iterable) and not containers.is_scalar(columns)
            listed = _listed("columns", list(columns) if several else columns)  # type: ignore[arg-type]
            self.kept = list(dict.fromkeys(listed))
        self.keeps_all = rows and columns is None
        wanted = [*self.keys, *self.groups]
        for argument, name in (("weight", weight), ("time", time)):
            wanted += [] if name is None else _listed(argument, [name])
        self.names: list[Any] = list(dict.fromkeys(wanted + (self.kept or [])))

    def check(self, present: Iterable[Any]) -> None:
        """Refuses a table whose columns, `present`, do not hold each name exactly once."""
        containers.check_names(self.names, present)

    def open(self, table: Any) -> tuple[Iterator[Input], bool]:
        """The updates of `table` part by part, and whether reading them uses it up."""
        table = containers.as_result(table)
        if is_reader(table):
            self.check(table.schema.names)
        held = names_in_memory(table) is not None or library(table) == "duckdb"
        lazy = containers.is_lazy_frame(table)
        return self._parts(table), is_one_shot(table) or (is_arrow(table) and not (held or lazy))

    def _parts(self, table: Any, nested: bool = False) -> Iterator[Input]:
        source = library(table)
        if (present := names_in_memory(table)) is not None:
            self.check(present + containers.index_levels(table))
            if source == "pyarrow":
                # A column taken out of its table would lose its field, which may name its type.
                yield self._arrow(table if self.keeps_all else table.select(self.names), True)
            else:
                yield self._indexed(table)
        elif source in ("dask", "pyspark"):
            raise TypeError("this table is distributed: use levysketch.dask or levysketch.spark")
        elif containers.is_lazy_frame(table):
            self.check(table.collect_schema().names())
            query = table if self.keeps_all else containers.select_polars(table, self.names)
            lazily = hasattr(query, "collect_batches")
            yield from self._each(query.collect_batches() if lazily else [query.collect()])
        elif source == "duckdb":
            self.check(table.columns)
            yield self._arrow(self._project(table))
        # Iterating a pyarrow reader lets an exception from its source through unchanged.
        elif is_arrow(table) and not is_reader(table):
            yield self._arrow(table)
        elif isinstance(table, Iterable) and not (nested or isinstance(table, str | bytes)):
            yield from self._each(table)
        else:
            raise TypeError(
                f"a {type(table).__name__} is not a table: pass a data frame, a dict of columns, "
                "a list of dicts, an Arrow stream, or an iterable of tables"
            )

    def _project(self, relation: Any) -> Any:
        """The needed columns of a DuckDB relation, in types that Arrow shows truly."""
        terms = []
        for place, (name, kind) in enumerate(zip(relation.columns, relation.types, strict=True), 1):
            if str(kind) == "BIT" and name in [*self.keys, *self.groups]:
                raise TypeError(f"the column {name!r} is of type BIT: cast it to VARCHAR")
            # DuckDB exports UHUGEINT as signed, so from 2**127 up only a cast gives an error.
            cast = "::HUGEINT" if str(kind) == "UHUGEINT" else ""
            if self.keeps_all or name in self.names:
                # By number, as DuckDB would match a name without regard to case.
                terms.append(f'#{place}{cast} AS "' + name.replace('"', '""') + '"')
        return relation.project(", ".join(terms))

    def _each(self, items: Iterable[Any]) -> Iterator[Input]:
        """The updates of an iterable of tables, or of records."""
        rest = iter(items)
        for place, item in enumerate(rest):
            if place == 0 and records.is_record(item, self.keys):
                whole = isinstance(items, list | tuple)
                everything = itertools.chain([item], rest)
                yield from self._records(
                    [list(everything)] if whole else records.in_chunks(everything)
                )
                return
            yield from self._parts(item, nested=True)

    def _records(self, chunks: Iterable[Sequence[Any]]) -> Iterator[Input]:
        """The updates of lists of records. The first list settles which columns there are."""
        names: list[Any] = []
        for chunk in filter(None, chunks):
            if not names:
                self.check(records.field_names(chunk))
            more = records.field_names(chunk) if self.keeps_all else self.names
            names = list(dict.fromkeys(names + more))
            yield self._indexed(records.to_columns(chunk, names))

    def _indexed(self, table: Any) -> Input:
        """The updates of a table whose columns can be taken out one by one."""
        kept = None
        if self.rows and isinstance(table, Mapping):
            # A column is read once for its values and once for the rows.
            table = {
                name: list(data) if is_one_shot(data) else data for name, data in table.items()
            }

            kept = {name: table[name] for name in self.kept or table}

        def column(name: Any) -> Any:
            return None if name is None else containers.get_column(table, name)

        return describe(
            [containers.get_column(table, name) for name in self.keys],
            self.tupled,
            column(self.weight),
            [containers.get_column(table, name) for name in self.groups],
            self.groups_tupled,
            column(self.time),
            rows=export_rows(table, self.kept) if self.rows else None,
            frame=kept,
        )

    def _arrow(self, table: Any, in_memory: bool = False) -> Input:
        """The updates of an Arrow exporter, in which the core finds the columns."""
        return Input(
            [Column("table", name) for name in self.keys],
            self.tupled,
            Column("constant", 1.0) if self.weight is None else Column("table", self.weight),
            [Column("table", name) for name in self.groups],
            self.groups_tupled,
            None if self.time is None else Column("table", self.time),
            table=TableOfColumns(table, in_memory, self.rows, self.kept),
        )
