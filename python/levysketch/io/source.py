"""One input file or pipe, as a stream of decompressed bytes."""

from __future__ import annotations

import io
import os
import stat
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import PurePath

from levysketch.errors import InputError, Place

from . import compression
from .compression import Stream
from .parallel import ReadAhead

# Enough for every format's signature, and to tell text from binary data.
HEAD_BYTES = 4096


def chunks(stream: Stream, size: int = 1 << 20) -> Iterator[bytes]:
    """The rest of the stream, in pieces."""
    return iter(lambda: stream.read(size), b"")


class Source:
    """One input. A regular file is open only while it is read; a pipe is read once."""

    #: Whether it is one interval of a pipe that goes on. Then the rest of these matter.
    is_interval = False
    #: How many rows of data the earlier intervals had, and how many its reader found in this one.
    rows_before = 0
    rows = 0
    #: How many lines its reader found above the data, and in a last row whose quotes are open.
    top_lines = 0
    unfinished_lines = 0
    #: Whether its reader took the names of the columns from `#fields` lines.
    declares_fields = False

    def __init__(self, argument: str, cleanup: ExitStack) -> None:
        self.name = "standard input" if argument == "-" else argument
        self.suffix = suffix_of(argument)
        #: How many bytes there are to read, unless it is a pipe, and how many have been read.
        self.size: int | None = None
        self.position = 0
        #: The names of its columns, once a reader has found them.
        self.header: list[str] = []
        self._cleanup = cleanup
        self._path = argument
        self._codec: str | None = None
        self._pipe: Stream | None = None
        #: The content, if a thread has started to decompress it for the next `open`.
        self._ahead: ReadAhead[bytes] | None = None

        if argument == "-":
            self._take_pipe(sys.stdin.buffer)
        elif stat.S_ISREG((status := os.stat(argument)).st_mode) and not _is_descriptor(argument):
            self.size = status.st_size
        else:
            self._take_pipe(cleanup.enter_context(open(argument, "rb")))  # noqa: SIM115

        with self.open() as stream:
            #: The first bytes, after decompression and after any run of NULs.
            self.head, nuls = _head_of(stream)
        if self._pipe is not None:
            self._pipe = _Rewound(bytes(nuls) + self.head, self._pipe)
        #: The codec that the file's name promises, if its content does not start as one does.
        self.absent_codec = (
            None if self._codec else compression.SUFFIXES.get(PurePath(argument.lower()).suffix)
        )

    def read_ahead(self) -> None:
        """Starts to decompress a file on another thread, as it is about to be read."""
        if self._codec and self._pipe is None and self._ahead is None:
            self._ahead = ReadAhead(_content(self._open_now()), len)
            self._cleanup.callback(self._ahead.close)

    def open(self) -> AbstractContextManager[Stream]:
        """The decompressed bytes. A failure to read them is reported under the source's name."""
        ahead, self._ahead = self._ahead, None
        return self._open_now() if ahead is None else nullcontext(_Joined(iter(ahead)))

    @contextmanager
    def _open_now(self) -> Iterator[Stream]:
        with ExitStack() as stack:
            try:
                yield self._pipe or self._open_file(stack)
            except compression.DAMAGE as error:
                if self._codec == "zstd" and "too much memory" in str(error):
                    problem = (
                        "its zstd window is over 128 MiB; pipe it through `zstd -dc --long=31`"
                    )
                    raise InputError(Place(self.name), problem) from error
                if self._codec is None:
                    reason = getattr(error, "strerror", None) or error
                    raise InputError(Place(self.name), f"{reason}") from error
                raise InputError(
                    Place(self.name), f"the {self._codec} data is damaged or cut short ({error})"
                ) from error

    def keep(self) -> None:
        """Lets the source be read more than once, by copying a pipe to a temporary file."""
        if self._pipe is not None:
            self.plain_path()

    def plain_path(self) -> str:
        """The path of an uncompressed regular file with this content, for random access."""
        if self._pipe is not None or self._codec is not None:
            self._spool(_content(self.open()))
        return self._path

    def _spool(self, content: Iterator[bytes]) -> None:
        folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="levysketch-"))
        path = os.path.join(folder, "input")
        with open(path, "wb") as copy:
            copy.writelines(content)
        self._path, self._pipe, self._codec = path, None, None
        self.size, self.position = os.path.getsize(path), 0

    def _take_pipe(self, pipe: Stream) -> None:
        stored = self._identify(pipe)
        if self._codec == "zip":  # Its table of contents is at its end.
            self._spool(chunks(stored))
        else:
            self._pipe = compression.decompressed(stored, self._codec)

    def _open_file(self, stack: ExitStack) -> Stream:
        self.position = 0
        file = stack.enter_context(open(self._path, "rb"))  # noqa: SIM115
        stored = self._identify(file)
        if self._codec != "zip":
            return compression.decompressed(stored, self._codec)
        try:
            archive = stack.enter_context(zipfile.ZipFile(file))
            member = compression.only_member(archive, self.name)
            self.size, self.suffix = member.file_size, suffix_of(member.filename)
            return _Rewound(b"", stack.enter_context(archive.open(member)), counts_for=self)
        except InputError:
            raise
        except (NotImplementedError, ValueError) as error:
            raise InputError(
                Place(self.name), f"cannot read this zip ({error}); unpack it"
            ) from error

    def _identify(self, raw: Stream) -> Stream:
        """Learns the codec from the first bytes, and gives the stream from its start."""
        signature = raw.read(compression.SIGNATURE_BYTES)
        self._codec = compression.detect(signature)
        return _Rewound(signature, raw, counts_for=self)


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


class _Joined:
    """A stream of pieces of any size."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._rest = pieces, memoryview(b"")

    def read(self, size: int, /) -> bytes:
        taken = []
        while size and (piece := self._rest or memoryview(next(self._pieces, b""))):
            taken.append(piece[:size])
            self._rest, size = piece[size:], size - len(taken[-1])
        return b"".join(taken)


def _head_of(stream: Stream) -> tuple[bytes, int]:
    """The first bytes that can tell a format, and how many NULs come before them.

    A log that was truncated while it was written starts with as many NULs as it had bytes.
    """
    head, nuls = stream.read(HEAD_BYTES), 0
    if not head.startswith(bytes(4)):  # UTF-32 may start with three.
        return head, 0
    while not head.strip(b"\0") and (more := stream.read(HEAD_BYTES)):
        head, nuls = more, nuls + len(head)
    text = head.lstrip(b"\0") or head
    return text + stream.read(HEAD_BYTES - len(text)), nuls + len(head) - len(text)


def _content(opening: AbstractContextManager[Stream]) -> Iterator[bytes]:
    with opening as stream:
        yield from chunks(stream)


def _is_descriptor(path: str) -> bool:
    """Whether opening it again may continue where the last read stopped, as it does on macOS."""
    return path.startswith(("/dev/fd/", "/dev/stdin"))


def suffix_of(name: str) -> str:
    """The extension under any compression, in lower case."""
    path = PurePath(name.lower())
    return PurePath(path.stem).suffix if path.suffix in compression.SUFFIXES else path.suffix
