"""Damage that a format can detect is an error, and data after the first stream is read."""

import bz2
import gzip
import io
import lzma
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from .test_formats import COLUMNS, FILES, TOTALS

# pyarrow writes no checksums in these two, so they come from the tools zstd and lz4.
WITH_CHECKSUM = {
    "zst": bytes.fromhex("28b52ffd0458210000616e6e0abeaa79a5"),
    "lz4": bytes.fromhex("04224d186440a704000080616e6e0a0000000028e40cab"),
}
STREAMS = {
    "gz": gzip.compress(b"ann\n", mtime=0),
    "bz2": bz2.compress(b"ann\n"),
    "xz": lzma.compress(b"ann\n", preset=0),
    **WITH_CHECKSUM,
}


def zip_of(*names):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), "ann\n")
    return sink.getvalue()


@pytest.mark.parametrize("suffix", [*STREAMS, "zip"])
def test_a_changed_byte_never_changes_the_result(cli, suffix):
    """Some bytes, such as a date, matter to nothing."""
    data, copies = (zip_of("a"), 1) if suffix == "zip" else (2 * STREAMS[suffix], 2)
    refused = 0
    for at in range(len(data)):
        name = cli.write(f"a.{suffix}", data[:at] + bytes([data[at] ^ 0x11]) + data[at + 1 :])
        result = cli.run("estimate -g linear --totals", name)
        if result.status:
            assert result.err.startswith(f"levysketch: error: {name}")
            refused += 1
        else:
            assert result.out.splitlines()[1].startswith(f"Linear(),{copies},"), at
    assert refused > len(data) / 3


@pytest.mark.parametrize("suffix", STREAMS)
def test_a_stream_that_is_cut_or_followed_by_rubbish_is_refused(cli, suffix):
    stream = STREAMS[suffix]
    cut = [stream[:end] for end in range(1, len(stream))]
    for data in [*cut, *(stream + start for start in cut), stream + b"bo\n"]:
        assert "damaged" in cli.error("sample", cli.write(f"a.{suffix}", data))


@pytest.mark.parametrize("padding", [4, 200_000])
@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz"])
def test_streams_with_padding(cli, suffix, padding):
    assert cli.totals(stdin=2 * (STREAMS[suffix] + bytes(padding))) == {"ann": 2}


def test_padding_that_xz_forbids(cli):
    assert "padding" in cli.error("sample", stdin=STREAMS["xz"] + bytes(3) + STREAMS["xz"])


def test_plain_text_under_the_name_of_a_compressed_file(cli):
    assert cli.totals(cli.write("a.csv.gz", FILES["csv"]), COLUMNS) == TOTALS
    assert cli.totals(cli.write("a.parquet.gzip", FILES["parquet"]), COLUMNS) == TOTALS


def test_a_zip_of_several_files(cli):
    assert "holds 'a', 'b'; unpack it" in cli.error("sample", stdin=zip_of("a", "b"))
    assert "damaged" in cli.error("sample", stdin=zip_of("a") + zip_of("b"))


def test_parquet_page_checksums(cli):
    sink = io.BytesIO()
    table = pa.table({"k": ["bobby"]})
    pq.write_table(
        table, sink, compression="none", write_page_checksum=True, write_statistics=False
    )
    cli.write("a.parquet", sink.getvalue().replace(b"bobby", b"bobbx"))
    assert "checksum" in cli.error("sample a.parquet --key k")


@pytest.mark.parametrize("kind", ["parquet", "feather", "orc"])
def test_files_with_a_footer_cannot_be_joined(cli, kind):
    assert "not readable as" in cli.error("sample", COLUMNS, stdin=2 * FILES[kind])


def test_arrow_streams_can_be_joined(cli):
    assert cli.totals(COLUMNS, stdin=2 * FILES["arrows"]) == {"a": 8, "é": 5}


def test_arrow_offsets_are_not_trusted(cli):
    offsets = pa.array([0, 1, 3], pa.int32()).buffers()[1].to_pybytes()
    damaged = FILES["arrows"].replace(offsets, offsets[:4] + b"\xff\xff\xff\x7f" + offsets[8:])
    assert "not readable as Arrow" in cli.error("sample", COLUMNS, stdin=damaged)


@pytest.mark.parametrize("kind", ["csv", "jsonl"])
@pytest.mark.usefixtures("small_blocks")
def test_data_after_many_blank_lines(cli, kind):
    assert cli.totals(cli.write(f"a.{kind}", b"\n" * 5000 + FILES[kind]), COLUMNS) == TOTALS
