"""Picks the key and weight columns out of data frames, query results and streams of them."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from levysketch.columns import Rows, is_arrow, is_one_shot, library, rows_of


class Selection:
    """The columns that `update_table` was asked for."""

    def __init__(self, key: Hashable | Sequence[Hashable], weight: Hashable | None) -> None:
        self.tupled = isinstance(key, list | tuple)
        self.keys: list[Any] = list(key) if isinstance(key, list | tuple) else [key]
        self.weight: Any = weight
        if not self.keys:
            raise ValueError("key is an empty list: name at least one column")
        wanted = self.keys if weight is None else [*self.keys, weight]
        if not all(isinstance(name, Hashable) for name in wanted):
            raise TypeError("key and weight are names of columns: for data, call update_many()")
        self.names: list[Any] = list(dict.fromkeys(wanted))

    def check(self, present: Iterable[Any]) -> None:
        """Refuses a table whose columns, `present`, do not hold each name exactly once."""
        present = list(present)
        for name in self.names:
            if name not in present:
                raise ValueError(f"the table has no column {name!r}: its columns are {present}")
            if present.count(name) > 1:
                raise ValueError(f"the table has more than one column {name!r}")

    def open(self, table: Any) -> tuple[Iterator[Rows], bool]:
        """The rows of `table` part by part, and whether reading them uses it up."""
        if library(table) == "duckdb" and not is_arrow(table):
            # A connection that holds the result of execute().
            reader = getattr(table, "to_arrow_reader", None) or table.fetch_record_batch
            table = reader(1 << 19)
        if hasattr(type(table), "read_next_batch"):
            self.check(table.schema.names)
        held = self._names_in_memory(table) is not None or library(table) == "duckdb"
        return self._parts(table), is_one_shot(table) or (is_arrow(table) and not held)

    def _parts(self, table: Any, nested: bool = False) -> Iterator[Rows]:
        source = library(table)
        if (present := self._names_in_memory(table)) is not None:
            self.check(present)
            weights = None if self.weight is None else table[self.weight]
            yield rows_of([table[name] for name in self.keys], self.tupled, weights)
        elif source in ("dask", "pyspark"):
            raise TypeError("this table is distributed: use levysketch.dask or levysketch.spark")
        elif source == "polars" and hasattr(table, "collect_schema"):
            self.check(table.collect_schema().names())
            query = table.select(self.names)
            lazily = hasattr(query, "collect_batches")
            yield from self._each(query.collect_batches() if lazily else [query.collect()])
        elif source == "duckdb":
            self.check(table.columns)
            quoted = ('"' + name.replace('"', '""') + '"' for name in self.names)
            yield self._streamed(table.project(", ".join(quoted)))
        # Iterating a pyarrow reader lets an exception from its source through unchanged.
        elif is_arrow(table) and not hasattr(type(table), "read_next_batch"):
            yield self._streamed(table)
        elif isinstance(table, Iterable) and not (nested or isinstance(table, str | bytes)):
            yield from self._each(table)
        else:
            raise TypeError(
                f"a {type(table).__name__} is not a table: pass a data frame, a dict of columns, "
                "an Arrow stream, or an iterable of these"
            )

    def _each(self, tables: Iterable[Any]) -> Iterator[Rows]:
        for table in tables:
            yield from self._parts(table, nested=True)

    def _streamed(self, table: Any) -> Rows:
        return Rows(self.keys, self.tupled, self.weight, table=table)

    @staticmethod
    def _names_in_memory(table: Any) -> Iterable[Any] | None:
        """The column names of a table whose columns can be indexed, or else None."""
        if isinstance(table, Mapping):
            return list(table)
        if isinstance(table, np.ndarray):
            return list(table.dtype.names or ())
        attribute = {"pandas": "columns", "polars": "columns", "pyarrow": "column_names"}
        name = attribute.get(library(table), "")
        if hasattr(type(table), name) and hasattr(table, "shape"):
            return list(getattr(table, name))
        return None
