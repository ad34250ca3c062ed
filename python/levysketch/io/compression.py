"""Compressed input. Every stream of a file is read, and whatever is no stream is an error."""

import bz2
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePath
from typing import Any, Protocol

from levysketch.errors import InputError, Place, listing

from .extra import require_pyarrow

#: The name of each codec, by the extensions of its files.
SUFFIXES = {
    **dict.fromkeys((".gz", ".gzip"), "gzip"),
    **dict.fromkeys((".zst", ".zstd"), "zstd"),
    **{".bz2": "bzip2", ".xz": "xz", ".lz4": "lz4", ".zip": "zip"},
}
#: What the decompressors raise for damaged data.
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
#: The length of the longest signature, which is bzip2's.
SIGNATURE_BYTES = 10

_SIGNATURES = re.compile(
    rb"(?P<gzip>\x1f\x8b)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
    rb"|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))"
    rb"|(?P<xz>\xfd7zXZ\x00)"
    rb"|(?P<lz4>\x04\x22\x4d\x18)"
    rb"|(?P<zip>PK\x03\x04)"
)
_WORKBOOKS = {".xlsx", ".xlsm", ".xlsb", ".ods"}
_READ_BYTES = 1 << 17


class Stream(Protocol):
    """Gives `size` bytes on each read, or fewer at its end."""

    def read(self, size: int, /) -> bytes: ...


def detect(signature: bytes) -> str | None:
    """The codec of data that starts with these bytes, if it is compressed."""
    found = _SIGNATURES.match(signature)
    return found.lastgroup if found else None


def decompressed(stored: Any, codec: str | None) -> Stream:
    """The content of a stream in any codec but zip, which needs random access."""
    stream: Stream = stored
    match codec:
        case "gzip":
            stream = _Concatenated(stored, _GzipDecompressor, padding_unit=1)
        case "bzip2":
            stream = _Concatenated(stored, bz2.BZ2Decompressor, padding_unit=1)
        case "xz":
            stream = _Concatenated(
                stored, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ), padding_unit=4
            )
        case "zstd" | "lz4":
            stream = require_pyarrow().CompressedInputStream(stored, codec)
    return stream


def only_member(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    """The one file in a zip archive, apart from what macOS adds."""
    if PurePath(name.lower()).suffix in _WORKBOOKS or "[Content_Types].xml" in archive.namelist():
        raise InputError(Place(name), "the file is a workbook; save the sheet as CSV")
    if min((member.header_offset for member in archive.infolist()), default=0):
        # Of archives joined by `cat`, zipfile sees only the last.
        raise zipfile.BadZipFile("other data comes before the archive")
    members = [
        member
        for member in archive.infolist()
        if not re.search(r"^__MACOSX/|(^|/)(\.DS_Store)?$", member.filename)
    ]
    if len(members) != 1:
        held = listing([member.filename for member in members]) or "no file"
        raise InputError(
            Place(name), f"the zip holds {held}; unpack it, as only a zip of one file is read"
        )
    if members[0].flag_bits & 1:
        raise InputError(Place(name), "the zip is encrypted; unpack it")
    return members[0]


class _GzipDecompressor:
    """zlib with the interface of bz2's and lzma's decompressors.

    Python's GzipFile takes the GIL for every 8 kB, which stalls it while another thread runs.
    """

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
        self.eof, self.needs_input, self.unused_data = False, True, b""

    def decompress(self, data: bytes, size: int) -> bytes:
        content = self._zlib.decompress(self._zlib.unconsumed_tail + data, size)
        self.eof, self.unused_data = self._zlib.eof, self._zlib.unused_data
        self.needs_input = len(content) < size
        return content


class _Concatenated:
    """Streams that follow each other, with or without NUL bytes between them.

    Python's BZ2File and LZMAFile take a later stream that starts badly for trailing rubbish, and
    end there without an error.
    """

    def __init__(
        self,
        stored: Stream,
        start: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor | _GzipDecompressor],
        padding_unit: int,
    ) -> None:
        self._stored = stored
        self._start = start
        self._padding_unit = padding_unit
        self._decompressor = start()
        self._ended = False

    def read(self, size: int, /) -> bytes:
        pieces = []
        while size and not self._ended:
            data = b""
            if self._decompressor.eof:
                data = self._after_padding(self._decompressor.unused_data)
                self._decompressor, self._ended = self._start(), not data
            elif self._decompressor.needs_input and not (data := self._stored.read(_READ_BYTES)):
                raise EOFError("it ends in the middle of a stream")
            if not self._ended:
                pieces.append(self._decompressor.decompress(data, size))
                size -= len(pieces[-1])
        return b"".join(pieces)

    def _after_padding(self, data: bytes) -> bytes:
        """The first bytes of the next stream, or none at the end of the file."""
        taken = len(data)
        while not (data := data.lstrip(b"\0")) and (data := self._stored.read(_READ_BYTES)):
            taken += len(data)
        if (taken - len(data)) % self._padding_unit:
            raise OSError(
                f"the padding after a stream is no multiple of {self._padding_unit} bytes"
            )
        return data
