"""Writing a file so that it is whole or absent."""

from __future__ import annotations

import contextlib
import os
import stat

# The folder in which a process finds its own open files by number, as /dev/stdout does.
_DESCRIPTORS = "/dev/fd"
# Linux follows no longer chain of links than this.
_MAX_LINKS = 40


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Put `data` at `path`. After any failure, whatever was there before is still there.

    A pipe, a device or an open file such as /dev/stdout cannot be replaced, and is written to.
    """
    try:
        existing = os.stat(path)
    except FileNotFoundError:
        existing = None
    target = os.path.realpath(os.fsdecode(path))
    if existing is not None:
        descriptor = _descriptor(os.fsdecode(path))
        if descriptor is not None or not _is_replaceable(existing, target):
            # Opening a descriptor's file anew would empty it, and lose what `>>` was to keep.
            place = path if descriptor is None else descriptor
            with open(place, "wb", closefd=descriptor is None) as file:
                file.write(data)
            return
    folder = os.path.dirname(target)
    temporary = os.path.join(folder, f".levysketch-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if existing is not None:
                _copy_access(existing, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.remove(temporary)
        if isinstance(error, OSError) and error.filename == temporary:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    _sync(folder)


def _descriptor(path: str) -> int | None:
    """The number of this process's open file that `path` names, through any links."""
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(path)
        if name.isdigit() and os.path.realpath(folder) == os.path.realpath(_DESCRIPTORS):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def _is_replaceable(existing: os.stat_result, target: str) -> bool:
    """Whether `existing` is a regular file that goes by the name `target`."""
    return stat.S_ISREG(existing.st_mode) and os.path.exists(target)


def _copy_access(existing: os.stat_result, path: str) -> None:
    """Gives `path` the mode of `existing`, and its owner and group where that is allowed."""
    if hasattr(os, "chown"):
        # One at a time, as a user who may not give a file away may still set its group.
        for owner, group in ((-1, existing.st_gid), (existing.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(path, owner, group)
    # Last, as a change of owner clears the set-user-ID bit.
    os.chmod(path, stat.S_IMODE(existing.st_mode))


def _sync(folder: str) -> None:
    """Makes a rename in `folder` outlast a crash. Windows and some file systems have no way to."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
