"""Runs a command, and turns whatever stops it into one line and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout, suppress

from levysketch.errors import UsageError, parts_of
from levysketch.io.extra import require_pyarrow
from levysketch.io.paths import open_sources

from .arguments import parse_arguments
from .commands import COMMANDS
from .console import Console

FAILURE = 1
USAGE = 2
# As a shell reports death by SIGINT and by SIGPIPE.
INTERRUPTED = 130
PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command that `argv`, or else `sys.argv`, describes, and gives its exit status."""
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return PIPE_CLOSED


def _run(argv: Sequence[str]) -> int:
    console = Console()
    try:
        try:
            args = parse_arguments(argv)
        except SystemExit:  # After --help or --version.
            sys.stdout.flush()
            return 0
        console = Console(quiet=args.quiet)
        with ExitStack() as cleanup, warnings.catch_warnings():
            _show_warnings_as_notes(console)
            _buffer_output(cleanup)
            if args.every:
                require_pyarrow()
                from .live import (
                    run_live,  # It imports pyarrow, which some commands can do without.
                )

                return run_live(args, console)
            COMMANDS[args.command](args, open_sources(args.files, cleanup, console.note), console)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        reason = error.strerror or str(error)
        console.error(f"{os.fsdecode(error.filename)}: {reason}" if error.filename else reason)
        _drop_output()
        return FAILURE
    except MemoryError:
        console.error("out of memory; try a smaller -k")
        return FAILURE
    except RecursionError:
        console.error("the input nests too deeply")
        return FAILURE
    except (ValueError, TypeError) as error:
        console.error(*parts_of(error))
        return USAGE if isinstance(error, UsageError) else FAILURE
    return 0


def _show_warnings_as_notes(console: Console) -> None:
    """Passes on the library's warnings, but not what other packages tell their programmers."""
    warnings.simplefilter("ignore")
    for category in (RuntimeWarning, UserWarning):
        warnings.simplefilter("always", category)
    warnings.showwarning = lambda message, *_, **__: console.note(str(message))


def _buffer_output(cleanup: ExitStack) -> None:
    """Undoes `python -u`, under which a write may stop short, as on a full disk, with no error."""
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        buffered = open(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
        cleanup.enter_context(redirect_stdout(cleanup.enter_context(buffered)))


def _drop_output() -> None:
    """Keeps Python from reporting, as it exits, that buffered output still cannot be written."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError, ValueError), open(os.devnull, "wb") as sink:
                os.dup2(sink.fileno(), stream.fileno())
