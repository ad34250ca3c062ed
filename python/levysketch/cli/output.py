"""Results on standard output, as a table, CSV, JSON or JSON Lines."""

import io
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any

from levysketch.errors import quote
from levysketch.io import exact_json
from levysketch.warning import warn

from .escape import no_formula, visible, visible_json

Record = dict[str, Any]

# Semicolons and tabs too, as some spreadsheets divide cells there.
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$|^$')
# A longer cell pushes its own row to the right, rather than every row.
_WIDEST_COLUMN = 60


def write_records(
    records: Sequence[Record],
    fields: Sequence[str],
    style: str | None,
    *,
    numbered: bool = False,
    verbatim: bool = False,
    header: bool = True,
) -> None:
    """Writes a row for each record. A table of `numbered` rows starts each with its position.

    Unless CSV is to be `verbatim`, text that looks like a formula gets an apostrophe. Without
    a `header`, it continues earlier CSV. The style `lines` writes the text of the first field.
    """
    style = choose_style(style)
    if style == "json":
        _write(_json_array(records))
    elif style == "jsonl":
        _write(map(_json_line, records))
    elif style == "lines":
        write_lines(_text(record[fields[0]]) for record in records)
    elif fields:
        names, rows = spread(records, fields)
        if numbered and style == "table":
            names, rows = ["#", *names], [[n, *row] for n, row in enumerate(rows, 1)]
        _write(_csv([names] * header + rows, verbatim) if style == "csv" else _table(names, rows))


def write_lines(lines: Iterable[str]) -> None:
    """Writes text as it is, unless a terminal would act on it."""
    _write(map(visible, lines) if sys.stdout.isatty() else lines)


def write_record(record: Record, style: str | None) -> None:
    """Writes a single result, which in JSON is an object and not an array."""
    if style == "json":
        _write([_json_line(record)])
    else:
        write_records([record], list(record), style)


def write_profiles(records: Sequence[Record], style: str | None) -> None:
    """Writes records with many fields, which a table shows one to a line."""
    fields = [*dict.fromkeys(name for record in records for name in record)]
    if choose_style(style) != "table":
        write_records(records, fields, style)
        return
    width = max(map(len, fields))
    for number, record in enumerate(records):
        lines = [f"{name:{width}}  {_table_cell(value)}" for name, value in record.items()]
        _write([""] * bool(number) + lines)


def part_names(field: str, parts: int) -> list[str]:
    """The columns for a key or a group that has this many parts."""
    return [f"{field}{part + 1}" for part in range(parts)] if parts > 1 else [field]


def key_text(key: Any) -> str:
    """A key as a table shows it, with a tab between the parts of a tuple."""
    return "\t".join(map(_text, key)) if isinstance(key, tuple) else _text(key)


def choose_style(style: str | None) -> str:
    """The style of `--format`, or else the one that suits standard output."""
    return style or ("table" if sys.stdout.isatty() else "csv")


def _write(lines: Iterable[str]) -> None:
    out = sys.stdout
    if isinstance(out, io.TextIOWrapper):
        # Files and pipes get the same bytes in every locale.
        encoding = out.encoding if out.isatty() else "utf-8"
        out.reconfigure(encoding=encoding, errors="backslashreplace", newline="\n")
    out.writelines(line + "\n" for line in lines)


def spread(records: Sequence[Record], fields: Sequence[str]) -> tuple[list[str], list[Any]]:
    """The header and rows. A field whose values are tuples of one length gets a column a part."""
    header: list[str] = []
    columns: list[Sequence[Any]] = []
    for field in fields:
        values = [record.get(field) for record in records]
        lengths = {len(value) if isinstance(value, tuple) else 0 for value in values}
        if len(lengths) == 1 and (length := lengths.pop()):
            header += part_names(field, length) if length > 1 else [f"{field}1"]
            columns += zip(*values, strict=True)
        else:
            header.append(field)
            columns.append(values)
    return header, list(zip(*columns, strict=True))


def _plain(value: Any) -> Any:
    """The value as a type that JSON has, or as an exact decimal."""
    match value:
        case float() if not math.isfinite(value):
            warn(f"wrote {value} as null, as JSON has no such number; --format csv keeps it")
            return None
        case float() if value.is_integer() and abs(value) < 2**53:
            return int(value)
        case None | str() | int() | float() | Decimal() | tuple() | list() | dict():
            return value
        case bytes():
            return "0x" + value.hex()
    return str(value)  # A date or a timestamp, in a sketch that Python made.


def _text(value: Any) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    plain = _plain(value)
    return (
        plain or ""
        if plain is None or isinstance(plain, str)
        else exact_json.dumps(plain, _plain, ascii_only=False)
    )


def _json_line(record: Record) -> str:
    ascii_only = sys.stdout.isatty() and not sys.stdout.encoding.lower().startswith("utf")
    return visible_json(exact_json.dumps(record, _plain, ascii_only))


def _json_array(records: Sequence[Record]) -> Iterator[str]:
    if not records:
        yield "[]"
        return
    yield "["
    for number, record in enumerate(records, 1):
        yield f"  {_json_line(record)}{',' * (number < len(records))}"
    yield "]"


def _csv(rows: list[Any], verbatim: bool) -> Iterator[str]:
    terminal, escaped = sys.stdout.isatty(), None

    def cell(value: Any) -> str:
        nonlocal escaped
        if value is None:
            return ""
        text = value if isinstance(value, str) else _text(value)
        if isinstance(value, str) and not verbatim and (text := no_formula(value)) != value:
            escaped = escaped or value
        text = visible(text) if terminal else text
        return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text

    for row in rows:
        yield ",".join(map(cell, row))
    if escaped:
        sys.stdout.flush()
        warn(
            f"put an apostrophe before text such as {quote(escaped)}, which a spreadsheet could "
            "run as a formula; --verbatim or --format jsonl leaves it as it is"
        )


def _table(header: list[str], rows: list[Any]) -> Iterator[str]:
    lines = [[_table_cell(value) for value in row] for row in (header, *rows)]
    columns = range(len(header))
    widths = [min(max(_width(line[i]) for line in lines), _WIDEST_COLUMN) for i in columns]
    numeric = [
        all(isinstance(row[i], int | float | Decimal | None) for row in rows) for i in columns
    ]
    for line in lines:
        pads = [" " * (widths[i] - _width(line[i])) for i in columns]
        cells = [pads[i] + line[i] if numeric[i] else line[i] + pads[i] for i in columns]
        yield "  ".join(cells if numeric[-1] else [*cells[:-1], line[-1]])


def _table_cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1 else f"{value:.12g}"
    return visible(_text(value))


def _width(text: str) -> int:
    """How many cells of a terminal the text takes."""
    if text.isascii():
        return len(text)
    spacing = (char for char in text if unicodedata.category(char) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in spacing)
