"""The tokenizers against Python's `csv` and `json`, on seeded random text, valid and damaged."""

import csv
import io
import json
import random
import re
from collections import Counter

import pyarrow as pa
import pytest

from levysketch import _core

WIDTH = 40
NAMES = ["a", "b.c", "é"]


def values(tokens):
    return [
        list(row) for row in zip(*(pa.array(f).to_pylist() for f in tokens.fields), strict=True)
    ]


def texts(tokens, data):
    return [data[start:end] for start, end in tokens.bounds.reshape(-1, 2)]


def csv_tokenizer(delimiter, quoting):
    return _core.CsvTokenizer(
        delimiter, quoting, width=WIDTH, header=[], ragged=True, keeps_spaces=False
    )


def rows_by_python(text, **dialect):
    """The filled rows up to the first fault, and whether there is one."""
    rows = []
    try:
        for row in csv.reader(io.StringIO(text, newline=""), strict=True, **dialect):
            if "".join(row).strip():
                rows.append([cell.encode() or None for cell in row] + [None] * (WIDTH - len(row)))
    except csv.Error:
        return rows, True
    return rows, False


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("quoting", ["double", "none"])
def test_any_text_is_read_or_refused_as_by_the_csv_module(delimiter, quoting):
    rng, faults = random.Random(1), 0
    pieces = [delimiter] * 4 + ['"', '"', '""', "\n", "\r", "\r\n", "a", "é", "\0", "\\", "b" * 70]
    mode = csv.QUOTE_NONE if quoting == "none" else csv.QUOTE_MINIMAL
    for _ in range(2000):
        text = "".join(rng.choices(pieces, k=rng.randrange(25))) + "\n"
        tokens, _ = csv_tokenizer(delimiter, quoting).tokenize(text.encode(), range(WIDTH))
        expected = rows_by_python(text, delimiter=delimiter, quoting=mode)
        assert (values(tokens), tokens.fault is not None) == expected, text
        faults += expected[1]
    assert faults == 0 if quoting == "none" else 200 < faults < 1800


@pytest.mark.parametrize("quoting", ["double", "backslash"])
def test_rows_that_the_csv_module_writes_can_be_parsed_again_from_their_bounds(quoting):
    rng = random.Random(2)
    cells = ["x" + "".join(rng.choices('",\\\r\n \0é', k=rng.randrange(50))) for _ in range(900)]
    rows = [cells[start : start + 3] for start in range(0, len(cells), 3)]
    escapes = {"escapechar": "\\", "doublequote": False} if quoting == "backslash" else {}
    out = io.StringIO()
    csv.writer(out, quoting=csv.QUOTE_ALL, **escapes).writerows(rows)
    data, tokenizer = out.getvalue().encode(), csv_tokenizer(",", quoting)
    tokens, _ = tokenizer.tokenize(data, [1])
    assert values(tokens) == [[row[1].encode()] for row in rows]
    for row, text in zip(rows, texts(tokens, data), strict=True):
        assert [pa.array(f)[0].as_py().decode() for f in tokenizer.whole_rows(text, 3)] == row


def random_value(rng, depth=0):
    kind = rng.randrange(5 if depth < 3 else 3)
    if kind == 0:
        return rng.choice([None, True, False, float("nan"), float("-inf")])
    if kind == 1:
        return rng.choice([rng.randrange(-9, 10 ** rng.randrange(25)), rng.expovariate(1e-20), 2.5])
    if kind == 2:
        return "".join(rng.choices('aaaaaa"\\/\n\t\0é😀{', k=rng.randrange(40)))
    if kind == 3:
        return [random_value(rng, depth + 1) for _ in range(rng.randrange(3))]
    return random_record(rng, depth + 1)


def random_record(rng, depth=0):
    names = rng.sample(["a", "b", "c", "é", "", "ab", "b.x"], rng.randrange(5))
    return {name: random_value(rng, depth) for name in names}


def damaged(line, rng):
    at = rng.randrange(len(line))
    return line[:at] + rng.choice(["", *'"\\,:[]}0-.eu \t', "\\u"]) + line[at + rng.randrange(2) :]


def record_by_python(line):
    """The record or the error. Numbers stay as they are written, as bytes."""
    hooks = dict.fromkeys(["parse_int", "parse_float", "parse_constant"], str.encode)
    try:
        return json.loads(line, strict=False, **hooks)
    except json.JSONDecodeError as error:
        return error


def field_by_python(record, name):
    for part in name.split("."):
        record = record.get(part) if isinstance(record, dict) else None
    return record


def test_any_line_is_read_or_refused_as_by_the_json_module():
    rng, outcomes = random.Random(3), Counter()
    for _ in range(10_000):
        separators = rng.choice([(",", ":"), (" , ", "\t: ")])
        line = json.dumps(
            random_record(rng), ensure_ascii=rng.random() < 0.5, separators=separators
        )
        line = (damaged(line, rng) if rng.random() < 0.6 else line).strip()
        data = f"\n{line}\n".encode()
        tokens, numbers = _core.tokenize_json(data, [name.encode() for name in NAMES], 10)
        outcomes[tokens.fault and tokens.fault.kind] += 1
        if re.search(r"[0-9]e[0-9]{18}", line):
            continue  # A float can take this exponent, but the `Decimal` of a key cannot.
        record = record_by_python(line)
        if isinstance(record, json.JSONDecodeError):
            assert tokens.fault.line == 1, line
            # Python's versions disagree on where these two faults are.
            if "trailing comma" not in record.msg and "uXXXX" not in record.msg:
                assert tokens.fault.column == len(line[: record.pos].encode()), line
            continue
        fields = [field_by_python(record, name) for name in NAMES]
        if nested := [at for at, field in enumerate(fields) if isinstance(field, list | dict)]:
            assert (tokens.fault.kind, tokens.fault.number) == ("NotScalar", nested[0]), line
            continue
        assert values(tokens) == [list(map(as_written, fields))], line
        assert [pa.array(n)[0].as_py() for n in numbers] == [type(f) is bytes for f in fields]
        assert texts(tokens, data) == [line.encode()]
    assert len(outcomes) >= 9
    assert outcomes[None] > 2000


def as_written(field):
    if isinstance(field, bool):
        return json.dumps(field).encode()
    return field.encode(errors="surrogatepass") if isinstance(field, str) else field


@pytest.mark.parametrize(
    ("record", "expected"),
    [
        ('{"a.b.c": 1}', b"1"),
        ('{"a": {"b.c": 1}}', b"1"),
        ('{"a.b": {"c": 1}, "a": {"b": {"c": null}}}', b"1"),
        ('{"a": {"b": {"c": 1}}, "a": {}}', None),
        ('{"a.b.c": 1, "a.b.c": 2}', b"2"),
        ('{"a": [{"b.c": 1}], "x": {"b.c": 1}, "a.b.cd": 1}', None),
    ],
)
def test_a_dot_is_nesting_or_part_of_a_name(record, expected):
    assert values(_core.tokenize_json(record.encode(), [b"a.b.c"], 10)[0]) == [[expected]]
