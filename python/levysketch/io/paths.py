"""The files that the arguments name: by their paths, by patterns, or by their folders.

`glob` does not search, as it passes over a folder that it cannot list without a word.
"""

import glob
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from fnmatch import fnmatch
from pathlib import Path, PurePath

from levysketch.errors import Advice, InputError, Note, Place, UsageError, listing

from .source import Source

_URL = re.compile(r"\w{2,}://")
_WILDCARD = re.compile(r"[*?[]")
# What Spark, Dask, Hadoop and macOS put beside the data.
_BOOKKEEPING = re.compile(
    r"_SUCCESS|_(common_)?metadata|_(started|committed)_.*|\..*\.crc|\.DS_Store|\._.*"
)
# Such tables keep the files of deleted and replaced rows, so only their own readers get them right.
_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi", "metadata/*.metadata.json": "Iceberg"}


def open_sources(arguments: Sequence[str], cleanup: ExitStack, note: Note) -> list[Source]:
    """The inputs that the arguments name, or standard input if there are none."""
    if sys.stdin is None and "-" in (arguments or "-") or not arguments and sys.stdin.isatty():
        raise UsageError("no input: name a file, or pipe data in")
    if arguments.count("-") > 1:
        raise UsageError("standard input (-) can be read only once")
    return open_files(arguments or ["-"], cleanup, note)


def open_files(arguments: Sequence[str], cleanup: ExitStack, note: Note) -> list[Source]:
    """The files that the paths, folders and patterns name."""
    paths = [path for argument in arguments for path in _expand(argument, note)]
    return [Source(path, cleanup) for path in paths]


def _expand(argument: str, note: Note) -> list[str]:
    search = _Search()
    if _URL.match(argument) and not os.path.lexists(argument):
        advice = Advice("download it, or pipe it in", in_python="pass a pyarrow dataset of it")
        raise InputError(Place(argument), "only local files are read", advice)
    if argument != "-" and os.path.isdir(argument):
        found = set(search.under(argument))
    elif _WILDCARD.search(argument) and not os.path.lexists(argument):
        parts = PurePath(os.path.expanduser(argument)).parts
        if any("**" in part and part != "**" for part in parts):
            note(Place(argument), "** reaches into folders only between slashes, as in d/**/*.csv")
        found = set(search.matching("", parts))
    else:
        return [argument]
    _refuse_tables(argument, found)
    if search.hidden:
        note(Place(argument), f"left out as hidden, unless named: {listing(sorted(search.hidden))}")
    if not found:
        raise InputError(Place(argument), "found no file to read")
    return sorted(found)


def _refuse_tables(argument: str, files: Iterable[str]) -> None:
    """Raises if any of the files lies in a table that has a log, at whatever depth."""
    homes = {os.path.dirname(os.path.abspath(file)) for file in files}
    for folder in sorted({above for home in homes for above in (Path(home), *Path(home).parents)}):
        for log, kind in _TABLE_LOGS.items():
            if glob.glob(log, root_dir=folder) and log not in PurePath(argument).parts:
                raise InputError(
                    Place(argument),
                    f"the files of the {kind} table {folder} include deleted rows",
                    "export it to Parquet",
                )


class _Search:
    """One argument's walk through the file system."""

    def __init__(self) -> None:
        #: Files and folders that were left out for their names, and may hold data.
        self.hidden: set[str] = set()
        self._walked: set[tuple[str, Sequence[str]]] = set()

    def matching(self, path: str, parts: Sequence[str]) -> Iterator[str]:
        """The files that the rest of a pattern names, from `path` on."""
        if not parts or parts == ("**",) and os.path.isdir(path or "."):
            yield from self.under(path)
        elif os.path.lexists(literal := os.path.join(path, parts[0])):
            yield from self.matching(literal, parts[1:])
        elif not os.path.isdir(path or "."):
            return
        elif parts[0] != "**":
            for entry in self._entries(path, parts[0], folders_only=len(parts) > 1):
                yield from self.matching(entry, parts[1:])
        elif self._is_first_visit(path, parts):
            yield from self.matching(path, parts[1:])
            for entry in self._entries(path, "*", folders_only=True):
                yield from self.matching(entry, parts)

    def under(self, path: str) -> Iterator[str]:
        """The file itself, or the data files at any depth of a folder."""
        if not os.path.isdir(path or "."):
            yield path
        elif self._is_first_visit(path, ()):
            for entry in self._entries(path, "*"):
                name = os.path.basename(entry)
                if name.startswith("_") and "=" not in name:  # Such as Spark's `_temporary`.
                    self.hidden.add(entry)
                else:
                    yield from self.under(entry)

    def _entries(self, folder: str, pattern: str, *, folders_only: bool = False) -> list[str]:
        """What fits the pattern in a folder. Links come last, so a folder keeps its own name."""
        entries = []
        for name in sorted(os.listdir(folder or ".")):
            path = os.path.join(folder, name)
            if not fnmatch(name, pattern) or _BOOKKEEPING.fullmatch(name):
                continue
            if folders_only and not os.path.isdir(path):
                continue
            if name.startswith(".") and not pattern.startswith("."):
                self.hidden.add(path)
            else:
                entries.append(path)
        return sorted(entries, key=os.path.islink)

    def _is_first_visit(self, folder: str, parts: Sequence[str]) -> bool:
        """False if a link has led back to a folder that this walk has been through."""
        visit = os.path.realpath(folder), parts
        first = visit not in self._walked
        self._walked.add(visit)
        return first
