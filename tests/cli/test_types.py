"""One value is one key and one marker, in any unit or width; no type is read as its storage."""

import uuid
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest


def files(*columns, field=None):
    """An Arrow file for each column, which keeps every type as it is."""
    names = [f"{number}.arrow" for number in range(len(columns))]
    for name, column in zip(names, columns, strict=True):
        schema = pa.schema([field or pa.field("x", column.type)])
        pyarrow.feather.write_feather(pa.table([column], schema=schema), name)
    return names


def typed(value, *kinds):
    return [pa.array([value], kind) for kind in kinds]


UNITS = ["s", "ms", "us", "ns"]
DECIMALS = [pa.decimal128(38, 10), pa.decimal128(9, 2), pa.decimal256(60, 30)]
MORNING = datetime(2026, 1, 5, 10)
ZONES = [("s", "UTC"), ("ms", "+05:30"), ("ns", "America/Lima")]
SPELLINGS = {
    "7": [
        *typed(7, *DECIMALS, pa.uint8(), pa.float32()),
        pa.array(np.array([7], np.float16)),
        pa.array([7]).dictionary_encode(),
        pa.RunEndEncodedArray.from_arrays([1], [7]),
    ],
    "0": [*typed(0, *DECIMALS), pa.array([-0.0])],
    "2.5": typed(Decimal("2.5"), *DECIMALS),
    "0.0000001": typed(Decimal("1e-7"), DECIMALS[0], DECIMALS[2]),
    str(10**25): typed(10**25, DECIMALS[0], DECIMALS[2]),
    "2026-01-05": typed(date(2026, 1, 5), pa.date32(), pa.date64()),
    "2026-01-05 10:00:00": typed(MORNING, *map(pa.timestamp, UNITS)),
    "2026-01-05 10:00:00.5": typed(
        MORNING.replace(microsecond=500_000), *map(pa.timestamp, UNITS[1:])
    ),
    "2026-01-05 10:00:00Z": typed(MORNING.replace(tzinfo=UTC), *(pa.timestamp(*z) for z in ZONES)),
    "1970-01-01 00:00:00.000000001": typed(1, pa.timestamp("ns")),
    "10:00:00": typed(time(10), pa.time32("s"), pa.time32("ms"), pa.time64("ns")),
    "90s": typed(timedelta(seconds=90), *map(pa.duration, UNITS)),
    "true": [pa.array([True]), pa.ExtensionArray.from_storage(pa.bool8(), *typed(2, pa.int8()))],
    "a": typed("a", pa.string_view(), pa.large_string(), pa.binary(1)),
}


@pytest.mark.parametrize(("text", "columns"), SPELLINGS.items(), ids=SPELLINGS)
def test_one_value_is_one_key(cli, text, columns):
    cli.write("a.csv", f"x\n{text}\n")
    assert cli.totals(files(*columns), "a.csv --key x") == {text: len(columns) + 1}
    assert cli.totals(files(*columns), "a.csv --key x", ["--missing", text]) == {}


def test_one_number_in_json_is_one_key(cli):
    cli.write("a.jsonl", "".join(f'{{"x": {x}}}\n' for x in ("2.5", "2.50", "25e-1", "-0.0", "0")))
    assert cli.totals("a.jsonl --key x") == {"2.5": 3, "0": 2}


@pytest.mark.parametrize("marker", ["99999999999", "-999", "-999.0", "-999.9", "1e+20", "inf"])
def test_one_marker_of_missing_weights(cli, marker):
    number = Decimal(marker)
    columns = typed(float(number), pa.float32(), pa.float64())
    texts = {"a.csv": f"k,x\na,1\nb,{marker}\nb,{float(number)}\n"}
    if number.is_finite():
        columns += typed(number, DECIMALS[0])
        texts["b.csv"] = f"k;x\nb;{number:.2f}\n".replace(".", ",")
        texts["a.jsonl"] = f'{{"k": "b", "x": {marker}}}\n'
        texts["b.jsonl"] = texts["a.jsonl"] + f'{{"k": "b", "x": "{marker}"}}\n'
    for name, text in texts.items():
        cli.write(name, text)
    assert cli.totals([*texts], f"--key k --weight x --missing={marker}") == {"a": 1}
    for column in columns:
        pq.write_table(pa.table({"k": ["b"], "x": column}), "a.parquet")
        assert cli.totals(f"a.parquet --key k --weight x --missing={marker}") == {}


@pytest.mark.parametrize("marker", ["-1", "-1.0"])
def test_one_marker_of_missing_integer_keys(cli, marker):
    names = files(*typed(-1, pa.int8(), pa.float32(), DECIMALS[0]))
    cli.write("a.csv", "x\n-1\n-1.0\n-01\n1\n")
    cli.write("a.jsonl", '{"x": -1}\n{"x": -1.00}\n')
    assert cli.totals(names, f"a.* --key x --key-type int --missing={marker}") == {1: 1}
    assert cli.totals(names, f"a.jsonl --key x --missing={marker}") == {}


def test_a_marker_does_not_take_its_neighbours(cli):
    names = files(pa.array([2**63 - 1, 2**63 - 2]))
    assert cli.totals(names, f"--key x --missing {2**63 - 1}") == {str(2**63 - 2): 1}


def test_a_decimal_weight_is_the_float_of_its_text(cli):
    texts = [f"{n}.{n * 37 % 1000:03}" for n in range(1, 200)]
    pq.write_table(pa.table({"k": texts, "w": pa.array(texts).cast(DECIMALS[2])}), "a.parquet")
    assert cli.totals("a.parquet --key k --weight w") == {text: float(text) for text in texts}


MONTHS = pd.Series(pd.period_range("2024-01", periods=2, freq="M"))


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("flags", ["--key x", "--key x --key-type int", "--key k --weight x"])
def test_periods_are_not_read_as_numbers(cli, write, flags):
    getattr(pd.DataFrame({"k": ["a", "b"], "x": MONTHS}), write)("a")
    assert "pandas.period cannot be read" in cli.error("sample a", flags)
    assert cli.totals("a --key k") == {"a": 1, "b": 1}


def test_nor_are_periods_in_a_category(cli):
    pd.DataFrame({"x": MONTHS.astype("category")}).to_feather("a")
    assert "pandas.period cannot be read" in cli.error("sample a --key x")


def test_an_extension_that_nothing_has_registered(cli):
    field = pa.field("x", pa.int64(), metadata={"ARROW:extension:name": "acme.money"})
    assert "acme.money" in cli.error("sample --key x", files(pa.array([1]), field=field))


def test_types_that_only_parquet_declares(cli):
    key = str(uuid.UUID(int=5))
    columns = f"'{key}'::UUID AS id, {{'id': id}} AS nested, INTERVAL 1 DAY AS span"
    duckdb.sql(f"COPY (SELECT {columns}) TO 'a.parquet'")
    assert cli.keys("a.parquet --key id --key nested.id") == [[key, key]]
    for flags in ("--key span", "--key id --weight span"):
        assert cli.error("sample a.parquet", flags).endswith(
            "INTERVAL cannot be read; store the column as text or numbers"
        )


@pytest.mark.parametrize(
    ("column", "key"),
    [
        (*typed(datetime(9999, 12, 31), pa.timestamp("us")), "9999-12-31 00:00:00"),
        (*typed(1, pa.timestamp("ns")), "1970-01-01 00:00:00.000000001"),
    ],
)
def test_timestamps_as_spark_stores_them(cli, column, key):
    table = pa.table({"x": column})
    pq.write_table(table, "a.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert cli.keys("a.parquet --key x") == [key]
