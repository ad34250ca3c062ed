"""Writing a file so that it is whole or absent."""

from __future__ import annotations

import contextlib
import os
import stat


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Put `data` at `path`. After any failure, whatever was there before is still there."""
    try:
        existing = os.stat(path).st_mode
    except FileNotFoundError:
        existing = None
    if existing is not None and not stat.S_ISREG(existing):
        # A pipe or a device cannot be replaced, and a directory gives the usual error.
        with open(path, "wb") as stream:
            stream.write(data)
        return
    target = os.path.realpath(os.fsdecode(path))
    draft = os.path.join(os.path.dirname(target), f".levysketch-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if existing is not None:
                os.chmod(draft, stat.S_IMODE(existing))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.remove(draft)
        if isinstance(error, OSError) and error.filename == draft:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
