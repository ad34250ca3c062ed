"""Input files and pipes, as streams of decompressed bytes."""

from __future__ import annotations

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import stat
import sys
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import PurePath
from typing import Any, Protocol

from .errors import CommandError, UsageError
from .extra import require_pyarrow

_HEAD_BYTES = 4096
_COMPRESSED_SUFFIXES = {".gz", ".gzip", ".zst", ".zstd", ".bz2", ".xz"}
_COMPRESSION = re.compile(
    rb"(?P<gzip>\x1f\x8b)"
    rb"|(?P<zstd>\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)"
    rb"|(?P<bzip2>BZh[1-9](?:1AY&SY|\x17rE8P\x90))"
    rb"|(?P<xz>\xfd7zXZ\x00)"
)


class Stream(Protocol):
    """Gives `size` bytes on each read, or fewer at its end."""

    def read(self, size: int, /) -> bytes: ...


def chunks(stream: Stream, size: int = 1 << 20) -> Iterator[bytes]:
    """The rest of the stream, in pieces."""
    return iter(lambda: stream.read(size), b"")


class Source:
    """One input. A regular file is open only while it is read; a pipe is read once."""

    def __init__(self, argument: str, cleanup: ExitStack) -> None:
        self.name = "standard input" if argument == "-" else argument
        #: The extension under any compression, in lower case.
        self.suffix = _suffix(argument)
        #: The size as stored, unless it is a pipe, and how much of that has been read.
        self.size: int | None = None
        self.position = 0
        self._cleanup = cleanup
        self._path = argument
        self._compression: str | None = None
        self._pipe: Stream | None = None

        if argument == "-":
            self._pipe = self._decompressed(sys.stdin.buffer)
        elif stat.S_ISDIR((status := os.stat(argument)).st_mode):
            pattern = os.path.join(argument, "*.parquet")
            raise CommandError(f"{argument} is a directory; name its files, as in {pattern}")
        elif stat.S_ISREG(status.st_mode) and not argument.startswith("/dev/"):
            self.size = status.st_size
        else:
            self._pipe = self._decompressed(cleanup.enter_context(open(argument, "rb")))  # noqa: SIM115

        with self.open() as stream:
            #: The first bytes, after decompression.
            self.head = stream.read(_HEAD_BYTES)
        if self._pipe is not None:
            self._pipe = _Rewound(self.head, self._pipe)

    @contextmanager
    def open(self) -> Iterator[Stream]:
        """The decompressed bytes. A failure to read them is reported under the source's name."""
        with ExitStack() as stack:
            stream = self._pipe
            if stream is None:
                self.position = 0
                stream = self._decompressed(stack.enter_context(open(self._path, "rb")))
            try:
                yield stream
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                if self._compression is None:
                    raise CommandError(f"{self.name}: {error}") from error
                raise CommandError(
                    f"{self.name}: the {self._compression} data is damaged or cut short ({error})"
                ) from error

    def keep(self) -> None:
        """Lets the source be read more than once, by copying a pipe to a temporary file."""
        if self._pipe is not None:
            self._spool()

    def plain_path(self) -> str:
        """The path of an uncompressed regular file with this content, for random access."""
        if self._pipe is not None or self._compression is not None:
            self._spool()
        return self._path

    def _spool(self) -> None:
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="levysketch-"))
        path = os.path.join(folder, "input")
        with open(path, "wb") as copy, self.open() as stream:
            copy.writelines(chunks(stream))
        self._path, self._pipe, self._compression = path, None, None
        self.size, self.position = os.path.getsize(path), 0

    def _decompressed(self, raw: Stream) -> Stream:
        magic = raw.read(10)
        found = _COMPRESSION.match(magic)
        self._compression = found.lastgroup if found else None
        stored: Any = _Rewound(magic, raw, counts_for=self)
        stream: Stream = stored
        match self._compression:
            case "gzip":
                stream = gzip.GzipFile(fileobj=stored)
            case "bzip2":
                stream = bz2.BZ2File(stored)
            case "xz":
                stream = lzma.LZMAFile(stored)  # noqa: SIM115
            case "zstd":
                stream = require_pyarrow().CompressedInputStream(stored, "zstd")
        return stream


class _Rewound(io.BufferedIOBase):
    """A stream whose first bytes, already taken from it, are served again."""

    def __init__(self, taken: bytes, rest: Stream, counts_for: Source | None = None) -> None:
        self._taken = taken
        self._rest = rest
        self._counts_for = counts_for

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = None, /) -> bytes:
        if size is None or size < 0:
            return b"".join(chunks(self))
        data, self._taken = self._taken[:size], self._taken[size:]
        if len(data) < size:
            data += self._rest.read(size - len(data))
        if self._counts_for is not None:
            self._counts_for.position += len(data)
        return data


def open_sources(arguments: Sequence[str], cleanup: ExitStack) -> list[Source]:
    """The inputs that the arguments name, or standard input if there are none."""
    if sys.stdin is None and "-" in (arguments or "-") or not arguments and sys.stdin.isatty():
        raise UsageError("no input: name a file, or pipe data in")
    if arguments.count("-") > 1:
        raise UsageError("standard input (-) can be read only once")
    return [Source(name, cleanup) for argument in arguments or "-" for name in _expand(argument)]


def _expand(argument: str) -> list[str]:
    # Windows shells leave wildcards to the program.
    if os.path.lexists(argument):
        return [argument]
    return sorted(glob.glob(argument)) or [argument]


def _suffix(argument: str) -> str:
    path = PurePath(argument.lower())
    return PurePath(path.stem).suffix if path.suffix in _COMPRESSED_SUFFIXES else path.suffix
