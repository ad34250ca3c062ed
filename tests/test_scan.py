"""Files as tables in Python."""

import datetime as dt
import gzip
import json
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.feather
import pyarrow.orc
import pyarrow.parquet as pq
import pytest

import levysketch as ls
from levysketch.errors import Place
from levysketch.io import parallel
from levysketch.io.text import blocks
from levysketch.io.typed import columnar, parquet
from levysketch.tables import Selection
from levysketch.tables.files import Files

IDS = np.random.default_rng(0).zipf(1.3, 3000) % 500
TABLE = pa.table(
    {
        "id": IDS,
        "user": [f"u{n}" for n in IDS],
        "kind": [" a", "", "b"] * 1000,
        "w": np.arange(3000) % 7 + 1,
        "row": np.arange(3000),
    }
)


@pytest.fixture(autouse=True)
def small_batches(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 8000)
    monkeypatch.setattr(columnar, "BATCH_ROWS", 300)
    monkeypatch.setattr(parquet, "_SECTION_ROWS", 500)
    monkeypatch.setattr(parallel, "_LOT_BYTES", 100)


def write(name, table=TABLE):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".parquet"):
        pq.write_table(table, name, row_group_size=400)
    elif name.endswith(".arrow"):
        pyarrow.feather.write_feather(table, name, chunksize=700)
    elif name.endswith(".orc"):
        pyarrow.orc.write_table(table, name)
    elif name.endswith(".csv"):
        table.to_pandas().to_csv(name, index=False)
    else:
        text = "".join(json.dumps(row) + "\n" for row in table.to_pylist()).encode()
        Path(name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
    return name


def text(name, content):
    Path(name).write_text(content)
    return name


def totals(table, **how):
    sketch = ls.Sampler(ls.Linear(), 1000)
    sketch.update_table(table, **how)
    recount = sketch.sample().recount()
    recount.update_table(table, **how)
    return recount.totals


@pytest.mark.parametrize("name", ["a.parquet", "a.arrow", "a.orc"])
@pytest.mark.parametrize("key", ["id", "kind", ["id", "user"]], ids=str)
def test_typed_files_give_the_sketch_of_the_same_frame(name, key):
    sketches = [ls.GroupedSampler(ls.Sampler(ls.Log(), 20, seed=1, rows=True)) for _ in range(2)]
    for sketch, table in zip(sketches, (TABLE, write(name)), strict=True):
        sketch.update_table(table, key=key, weight="w", by="w")
    ours, theirs = (sketch.sample() for sketch in sketches)
    assert {group: one.keys for group, one in ours.items()} == {
        g: o.keys for g, o in theirs.items()
    }
    assert ours.rows.equals(theirs.rows)


def test_threads_take_the_right_rows_in_any_order():
    table = Files(write("a.parquet"))
    selection = Selection("user", rows=True)
    chunks = list(table.chunks(selection))

    def rows_of(chunk):
        return chunk.take(np.arange(0, chunk.row_count(), 7)).data["row"].to_pylist()

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(rows_of, chunks[::-1] * 3))
    assert found == [list(chunk.positions[::7]) for chunk in chunks[::-1] * 3]


def test_other_columns_are_decoded_only_for_winners(monkeypatch):
    read, sections = parquet._Parquet._read, []

    def counting(self, groups, rows, columns, batch_rows):
        sections.extend([groups] * ("row" in columns))
        return read(self, groups, rows, columns, batch_rows)

    monkeypatch.setattr(parquet._Parquet, "_read", counting)
    write("a.parquet", TABLE.set_column(3, "w", [[1] + [0] * 2999]))
    assert ls.sample_rows("a.parquet", 1, key="user", weight="w")["row"].to_pylist() == [0]
    assert sections == [range(2)]


def test_every_way_to_name_files():
    paths = [write(f"d/{n}/part.parquet", TABLE[1000 * n :][:1000]) for n in range(3)]
    expected = ls.sample_rows(TABLE, 30, key="user", seed=1)
    whole = pq.ParquetFile(write("a.parquet"))
    pickled = pickle.loads(pickle.dumps(ls.scan("d")))
    for table in ("d", Path("d"), "d/**/*.parquet", paths, pickled, ds.dataset(paths), whole):
        assert ls.sample_rows(table, 30, key="user", seed=1).equals(expected)
    filtered = ds.dataset(paths).filter(ds.field("w") == 3)
    assert set(ls.sample_rows(filtered, 30, key="user", columns=["w"])["w"].to_pylist()) == {3}


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.jsonl.gz"])
def test_text_files_give_the_rows_of_the_same_frame(name):
    how = {"key": "user", "weight": "w", "seed": 1}
    expected = ls.sample_rows(TABLE, 30, columns=["row", "user"], **how)
    rows = ls.sample_rows(write(name), 30, columns=["row", "user"], **how)
    assert rows.schema.field("row").type == (pa.string() if name == "a.csv" else pa.int64())
    assert rows.cast(expected.schema).equals(expected)
    assert ls.sample_rows(name, 30, **how).column_names == TABLE.column_names
    keyless = ls.sample_rows(name, 5, seed=1)["row"].cast(pa.int64())
    assert keyless.equals(ls.sample_rows(TABLE, 5, seed=1)["row"])


def test_compressed_files_keep_their_order():
    for n in range(6):
        write(f"d/{n}.jsonl.gz", TABLE[500 * n :][:500])
    how = {"key": "user", "seed": 1}
    assert ls.sample_rows("d", 30, **how).equals(ls.sample_rows(TABLE, 30, **how))


def test_keys_are_text_wherever_a_run_has_text():
    one = pa.table({"id": [7]})
    paths = [write(name, one) for name in ("a.parquet", "a.csv", "a.jsonl")]
    assert totals(paths[0], key="id") == {7: 1}
    assert totals(paths, key="id") == {"7": 3}
    assert totals(ls.scan(paths, key_type="int"), key="id") == {7: 3}
    assert totals(ls.scan(paths[0], key_type="text"), key="id") == {"7": 1}


def test_kept_types():
    table = pa.table(
        {
            "k": ["a"] * 2000,
            "category": pa.array(["x"] * 2000).dictionary_encode(),
            "large": pa.array(["x"] * 2000, pa.large_string()),
            "price": [Decimal("1.50")] * 2000,
            "nested": [{"a": [1]}] * 2000,
        }
    )
    assert ls.sample_rows(write("a.parquet", table), 1, key="k").equals(
        pq.read_table("a.parquet")[:1]
    )
    with pytest.warns(UserWarning, match="no rows of data"):
        empty = ls.sample_rows(write("b.parquet", table[:0]), 1, key="k")
    assert (len(empty), empty.schema) == (0, pq.read_schema("b.parquet"))
    with pytest.warns(UserWarning, match="no rows of data"):
        assert ls.sample_rows(text("a.csv", "k,x\n"), 1, key="k").column_names == ["k", "x"]


def test_a_range_index_of_pandas_is_a_column():
    frame = pd.DataFrame({"u": range(1000)}, pd.RangeIndex(100, 2100, 2, name="order"))
    frame.to_parquet("a.parquet", row_group_size=300)
    rows = ls.sample_rows("a.parquet", 50, key="u").to_pylist()
    assert [row["order"] for row in rows] == [100 + 2 * row["u"] for row in rows]
    assert sorted(totals("a.parquet", key="order")) == list(frame.index)


@pytest.mark.parametrize("name", ["a.arrow", "a.parquet"])
def test_repeated_names_are_kept(name):
    write(name, pa.table([["a"], [1], [2]], names=["k", "x", "x"]))
    assert ls.sample_rows(name, 1, key="k").to_pylist() == [{"k": "a", "x": 1, "x.1": 2}]
    with pytest.raises(ValueError, match="more than one column"):
        ls.sample_rows(name, 1, key="x")


def test_json_values_come_back_unchanged():
    records = [
        {"k": "a", "mixed": 1.5, "big": 2**64 - 1, "huge": 10**30, "empty": {}, "deep": {"x": [1]}},
        {"k": "b", "mixed": True, "big": 1, "late": "x", "deep": {"y": "z"}},
    ]
    with pytest.warns(UserWarning, match="as JSON text") as caught:
        rows = ls.sample_rows(text("a.json", json.dumps(records)), 2, key="k").sort_by("k")
    assert len(caught) == 3
    assert rows.to_pydict() == {
        "k": ["a", "b"],
        "mixed": ["1.5", "true"],
        "big": [2**64 - 1, 1],
        "huge": [str(10**30), None],
        "empty": ["{}", None],
        "deep": [{"x": [1], "y": None}, {"x": None, "y": "z"}],
        "late": [None, "x"],
    }


def test_a_sketchs_records_have_their_text_and_their_fields():
    sketch = ls.Sampler(ls.Log(), 1, rows=True)
    sketch.update_table(text("a.jsonl", '{"k": 7}'), key="k")
    assert sketch.sample().rows.to_pylist() == [{"levysketch.json": '{"k": 7}', "k": 7}]


def test_extension_types_are_those_of_a_frame():
    pd.DataFrame({"k": [1], "month": [pd.Period("2026-01")]}).to_parquet("a.parquet")
    table = pq.read_table("a.parquet")
    assert ls.sample_rows("a.parquet", 1, key="k").equals(table)
    with pytest.raises((TypeError, ValueError), match="period"):
        ls.sample_rows("a.parquet", 1, key="month")


def test_options():
    Path("a").write_bytes("Ян:1,5\n-:2\n".encode("cp1251"))
    files = ls.scan("a", delimiter=":", encoding="cp1251", no_header=True, missing="-")
    with pytest.warns(UserWarning, match="a: skipped 1 of 2 rows"):
        assert totals(files, key=1, weight=2, missing="skip") == {"Ян": 1.5}
    lines = ls.scan(text("words", "to\nbe\nto\n"), input_format="lines")
    assert totals(lines, key="line") == {"to": 2, "be": 1}


@pytest.mark.parametrize(
    "option",
    [
        {"delimiter": "ab"},
        {"encoding": "x"},
        {"quoting": "x"},
        {"first_row": 0},
        {"missing": "skip"},
    ],
    ids=str,
)
def test_bad_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        ls.scan("a.csv", **option)


def test_times():
    sketch = ls.UniversalSampler(5, half_life=dt.timedelta(days=1))
    sketch.update_table(text("a.csv", "k,t\na,2026-01-05\na,2026-01-06\n"), key="k", time="t")
    recount = sketch.sample(ls.Linear()).recount()
    recount.update_table("a.csv", key="k", time="t")
    assert recount.totals == {"a": 1.5}


def test_notes_are_warnings_at_the_callers_line():
    with pytest.warns(
        UserWarning, match=r"a.csv: trimmed .* scan\(..., exact_keys=True\)"
    ) as caught:
        ls.sample_rows(text("a.csv", "k\n a\n"), 1, key="k")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    ("last", "column", "advice"),
    [
        ("a", None, r"scan\(..., ragged=True\)"),
        ("a,-1", "w", "negative"),
        (",1", "k", 'missing="skip"'),
        ("a,NA", "w", 'missing="skip"'),
    ],
)
def test_an_error_has_its_place_and_changes_nothing(last, column, advice):
    paths = [text("a.csv", "k,w\na,1\n"), text("b.csv", "k,w\n" + "b,1\n" * 5000 + last)]
    sketch = ls.Sampler(ls.Log(), 5)
    sketch.update("x")
    before = sketch.to_bytes()
    with pytest.raises(ValueError, match=advice) as caught:
        sketch.update_table(paths, key="k", weight="w")
    assert caught.value.place == Place("b.csv", 5002, column)
    assert "--" not in str(caught.value)
    assert (sketch.count, sketch.sample().keys) == (1, ls.from_bytes(before).sample().keys)


def test_absent_files():
    with pytest.raises(FileNotFoundError):
        ls.sample_rows("a.csv", 1, key="k")
    with pytest.raises(ValueError, match="found no file"):
        ls.sample_rows("*.csv", 1, key="k")
    with pytest.raises(ValueError, match="only local files"):
        ls.sample_rows("scheme://a.csv", 1, key="k")


@pytest.mark.parametrize("name", ["a.parquet", "a.jsonl.gz"])
def test_an_error_stops_the_threads(name):
    write(name, TABLE.set_column(1, "user", pa.array([None, *TABLE["user"].to_pylist()[1:]])))
    before = threading.active_count()
    with pytest.raises(ValueError, match="row 1, column 'user'") as caught:
        ls.sample_rows([name, write("b" + name)], 1, key="user")
    assert caught.traceback
    assert threading.active_count() == before


@pytest.mark.parametrize(
    "table",
    [lambda: write("a.csv"), lambda: TABLE, lambda: TABLE.to_reader(500)],
    ids=["file", "frame", "stream"],
)
def test_progress(table, capsys):
    quiet = ls.sample_rows(table(), 5, key="user", seed=1)
    assert capsys.readouterr().err == ""
    assert ls.sample_rows(table(), 5, key="user", seed=1, progress=True).equals(quiet)
    ls.Sampler(ls.Log(), 5).update_table(table(), key="user", progress=True)
    err = capsys.readouterr().err
    assert err.count("\n") == 2
    assert "100%" in err or "3.00k rows" in err


@pytest.mark.parametrize("how", [{}, {"weight": "w"}, {"by": "site"}, {"by": "id", "weight": "w"}])
@pytest.mark.parametrize(("keys", "passes"), [(40, 2), (3000, 2), (9000, 3)])
def test_files_with_few_keys_are_counted_in_the_first_pass(
    tmp_path, monkeypatch, how, keys, passes
):
    """New keys and groups come in every batch. The result is that of the same table in memory."""
    ids = np.arange(20_000)
    key = ids * keys // len(ids)
    table = pa.table(
        {"id": ids // 7, "key": key, "site": key // 1000, "w": ids % 3 + (key % 7 > 0)}
    )
    pq.write_table(table, tmp_path / "a.parquet")
    monkeypatch.setattr("levysketch.io.typed.columnar.BATCH_ROWS", 1500)
    labels, reading = [], Files.reading

    def spy(self, label, progress):
        labels.extend([label] if label else [])
        return reading(self, label, progress)

    monkeypatch.setattr(Files, "reading", spy)
    found = ls.balance(tmp_path / "a.parquet", 30, key="key", seed=1, **how)
    assert found == ls.balance(table, 30, key="key", seed=1, **how)
    assert len(labels) == passes
