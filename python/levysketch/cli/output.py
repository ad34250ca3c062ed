"""Results on standard output, as a table, CSV or JSON."""

import io
import json
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .escape import no_formula, visible, visible_json

Record = dict[str, Any]

# Semicolons and tabs too, as some spreadsheets divide cells there.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$')
_WIDEST_COLUMN = 60


def write_records(
    records: Sequence[Record], fields: Sequence[str], style: str | None, *, numbered: bool = False
) -> None:
    """Writes a row for each record. A table of `numbered` rows starts each with its position."""
    match _choose(style):
        case "json":
            _write(_json_array(records))
        case "csv":
            _write(_csv(*_spread(records, fields)))
        case _:
            header, rows = _spread(records, fields)
            if numbered:
                header, rows = ["#", *header], [[n, *row] for n, row in enumerate(rows, 1)]
            _write(_table(header, rows))


def write_record(record: Record, style: str | None) -> None:
    """Writes a single result, which in JSON is an object and not an array."""
    if style == "json":
        _write([_json(record)])
    else:
        write_records([record], list(record), style)


def write_profiles(records: Sequence[Record], style: str | None) -> None:
    """Writes records with many fields, which a table shows one to a line."""
    if _choose(style) != "table":
        write_records(records, list(records[0]), style)
        return
    width = max(map(len, records[0]))
    for number, record in enumerate(records):
        lines = [f"{name:{width}}  {_table_cell(value)}" for name, value in record.items()]
        _write([""] * bool(number) + lines)


def key_text(key: Any) -> str:
    """A key as a table spells it, with a tab between the parts of a tuple."""
    return "\t".join(map(_text, key)) if isinstance(key, tuple) else _text(key)


def _choose(style: str | None) -> str:
    return style or ("table" if sys.stdout.isatty() else "csv")


def _write(lines: Iterable[str]) -> None:
    out = sys.stdout
    if isinstance(out, io.TextIOWrapper):
        # Files and pipes get the same bytes in every locale.
        encoding = out.encoding if out.isatty() else "utf-8"
        out.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")
    out.writelines(line + "\n" for line in lines)


def _spread(records: Sequence[Record], fields: Sequence[str]) -> tuple[list[str], list[list[Any]]]:
    """The header and rows, with a column for each part of a key if all are tuples of one length."""
    rows = [[record[field] for field in fields] for record in records]
    lengths = {len(row[0]) if isinstance(row[0], tuple) else 0 for row in rows}
    if len(lengths) != 1 or not (length := lengths.pop()):
        return list(fields), rows
    header = [f"{fields[0]}{part}" for part in range(1, length + 1)]
    return [*header, *fields[1:]], [[*row[0], *row[1:]] for row in rows]


def _plain(value: Any) -> Any:
    """The value in JSON's types."""
    match value:
        case bytes():
            return "0x" + value.hex()
        case tuple() | list():
            return [_plain(part) for part in value]
        case float() if not math.isfinite(value):
            return None
        case float() if value.is_integer() and abs(value) < 2**53:
            return int(value)
    return value


def _text(value: Any) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    plain = _plain(value)
    if plain is None or isinstance(plain, str):
        return plain or ""
    return json.dumps(plain, ensure_ascii=False)


def _json(record: Record) -> str:
    terminal = sys.stdout.isatty()
    ascii_only = terminal and not sys.stdout.encoding.lower().startswith("utf")
    text = json.dumps({k: _plain(v) for k, v in record.items()}, ensure_ascii=ascii_only)
    return visible_json(text)


def _json_array(records: Sequence[Record]) -> Iterator[str]:
    if not records:
        yield "[]"
        return
    yield "["
    for number, record in enumerate(records, 1):
        yield f"  {_json(record)}{',' * (number < len(records))}"
    yield "]"


def _csv(header: list[str], rows: list[list[Any]]) -> Iterator[str]:
    terminal = sys.stdout.isatty()

    def cell(value: Any) -> str:
        if value is None:
            return ""
        text = no_formula(value) if isinstance(value, str) else _text(value)
        text = visible(text) if terminal else text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    for row in (header, *rows):
        yield ",".join(map(cell, row))


def _table(header: list[str], rows: list[list[Any]]) -> Iterator[str]:
    lines = [header, *([_table_cell(value) for value in row] for row in rows)]
    columns = range(len(header))
    widths = [min(max(_width(line[i]) for line in lines), _WIDEST_COLUMN) for i in columns]
    numeric = [all(isinstance(row[i], int | float) for row in rows) for i in columns]
    for line in lines:
        pads = [" " * (widths[i] - _width(line[i])) for i in columns]
        cells = [pads[i] + line[i] if numeric[i] else line[i] + pads[i] for i in columns]
        yield "  ".join(cells if numeric[-1] else [*cells[:-1], line[-1]])


def _table_cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}" if value < 1 else f"{value:.12g}"
    return visible(_text(value))


def _width(text: str) -> int:
    """How many cells of a terminal the text takes."""
    if text.isascii():
        return len(text)
    spacing = (char for char in text if unicodedata.category(char) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in spacing)
