"""Where a sample goes: to standard output, or to the file of `-o`, whole or not at all."""

import bz2
import gzip
import io
import lzma
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import PurePath
from typing import Any

from levysketch import frames
from levysketch.balancing.request import count_clash
from levysketch.errors import InputError, UsageError, quote
from levysketch.files import write_atomically
from levysketch.io.compression import SUFFIXES
from levysketch.io.extra import require_pyarrow
from levysketch.io.options import JSON_COLUMN, LINE_COLUMN, TEMPLATE_COLUMN, unique_names
from levysketch.io.source import Source, suffix_of
from levysketch.tables.json_rows import unpack_json

from .output import Record, choose_style, spread, write_records

_FORMATS = {
    **dict.fromkeys((".parquet", ".pq"), "parquet"),
    **dict.fromkeys((".jsonl", ".ndjson"), "jsonl"),
    **{".csv": "csv", ".json": "json"},
}
_COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "gzip": lambda data: gzip.compress(data, 6, mtime=0),
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: require_pyarrow().compress(data, "zstd", asbytes=True),
    "lz4": lambda data: require_pyarrow().compress(data, "lz4", asbytes=True),
}


def check_writable(path: str) -> None:
    """Raises now, before the work, if no file can be written there."""
    if not path or os.path.isdir(path):
        raise InputError(f"-o needs the name of a file, and {path or '.'} is a directory")
    if os.path.exists(path) and not os.path.isfile(os.path.realpath(path)):
        return  # A pipe, a device or an open file that has no name is written to, not replaced.
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise InputError(f"cannot write {path}: its directory does not exist")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: its directory is not writable")


class Destination:
    """The flags `-o`, `--format` and `--verbatim`, checked before the work."""

    def __init__(self, args: Namespace, sources: Sequence[Source]) -> None:
        self._path = path = None if args.output == "-" else args.output
        self._style, self._verbatim, self._codec = args.format, args.verbatim, None
        #: Whether the rows have templates that were not asked for by name.
        self._adds_templates = args.template and not args.columns
        if path is None:
            return
        check_writable(path)
        named = _FORMATS.get(suffix_of(path))
        self._codec = SUFFIXES.get(PurePath(path.lower()).suffix)
        self._style = args.format or named
        if self._style is None or self._codec not in (None, *_COMPRESSORS):
            raise UsageError(f"name {path} .parquet, .jsonl, .json or .csv, or pass --format")
        if named not in (None, self._style) and self._style != "lines":
            raise UsageError(f"{path} is named as {named}; leave out --format {self._style}")
        if self._style == "parquet":
            require_pyarrow()
            args.writes_parquet = True
        for source in sources if os.path.isfile(path) else ():
            if os.path.isfile(source.name) and os.path.samefile(source.name, path):
                raise UsageError(f"{path} is one of the inputs; write it elsewhere with -o")

    def write_keys(
        self, records: Sequence[Record], fields: Sequence[str], *, numbered: bool
    ) -> None:
        """Writes a row for each record, as `write_records` does."""
        if self._style != "parquet":
            self._write_text(records, fields, numbered)
            return
        header, rows = spread(records, fields)
        columns = zip(*rows, strict=True) if rows else [[]] * len(header)
        self._write_parquet(frames.to_arrow(dict(zip(header, map(list, columns), strict=True))))

    def write_rows(
        self,
        rows: Any,
        added: Mapping[str, Sequence[float]],
        *,
        numbered: bool = False,
        renames: bool = True,
    ) -> None:
        """Writes a pyarrow table of kept rows, with some `added` columns after their own.

        An added name that the rows have already gets a number if `renames`, and is else an error.
        """
        from .records import as_records

        def added_names(own: Sequence[str]) -> list[str]:
            if not renames and (taken := added.keys() & own):
                raise count_clash(*taken)
            return unique_names([*own, *added])[len(own) :]

        if self._style == "parquet":
            rows = unpack_json(rows)
            names = added_names(rows.column_names)
            for name, values in zip(names, added.values(), strict=True):
                rows = rows.append_column(name, require_pyarrow().array(values, "float64"))
            self._write_parquet(rows)
            return
        if self._style == "lines":
            self._write_text(_as_lines(rows), [LINE_COLUMN], numbered)
            return
        fields, records = as_records(rows)
        names = added_names(fields)
        for name, values in zip(names, added.values(), strict=True):
            for record, value in zip(records, values, strict=True):
                record[name] = value
        if self._adds_templates and choose_style(self._style) == "table":
            # Log lines fill a screen, so the counts come first and the template is left out.
            fields, names = names, [name for name in fields if name != TEMPLATE_COLUMN]
        self._write_text(records, [*fields, *names], numbered)

    def _write_text(
        self, records: Sequence[Record], fields: Sequence[str], numbered: bool, header: bool = True
    ) -> None:
        text = io.TextIOWrapper(content := io.BytesIO(), "utf-8", write_through=True)
        with redirect_stdout(sys.stdout if self._path is None else text):
            write_records(
                records,
                fields,
                self._style,
                numbered=numbered,
                verbatim=self._verbatim,
                header=header,
            )
        if self._path is not None:
            self._save(content.getvalue())

    def _write_parquet(self, table: Any) -> None:
        try:
            self._save(_as_parquet(table))
        except ValueError as error:
            for name in table.column_names:
                try:
                    _as_parquet(table.select([name]))
                except ValueError:
                    problem = f"cannot write the column {quote(name)} to {self._path} ({error})"
                    raise InputError(problem, "pick other columns with --columns") from error
            raise

    def _save(self, content: bytes) -> None:
        assert self._path is not None
        write_atomically(self._path, _COMPRESSORS[self._codec](content) if self._codec else content)


def _as_lines(rows: Any) -> list[Record]:
    """The lines that rows came from. A stored sketch may not have kept them."""
    name = JSON_COLUMN if JSON_COLUMN in rows.column_names else LINE_COLUMN
    if name not in rows.column_names and len(rows):
        raise InputError("the sketch kept its rows as columns; choose another --format")
    return [{LINE_COLUMN: line} for line in rows[name].to_pylist()] if len(rows) else []


def _as_parquet(table: Any) -> bytes:
    import pyarrow.parquet

    content = io.BytesIO()
    try:
        pyarrow.parquet.write_table(table, content)
    except (pyarrow.ArrowNotImplementedError, OSError) as error:
        raise ValueError(error) from error
    return content.getvalue()
