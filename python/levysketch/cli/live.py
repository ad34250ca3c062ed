"""`--every`: a command on a pipe that never ends, with an answer at each interval."""

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import closing
from datetime import UTC, datetime
from itertools import count

from levysketch import MAGIC
from levysketch.errors import InputError, Note, Part, Place, UsageError, counted
from levysketch.io import compression
from levysketch.io.formats import TYPED_FORMATS, format_of
from levysketch.io.interval import Interval
from levysketch.io.options import unique_names
from levysketch.io.source import suffix_of
from levysketch.io.text import encoding

from . import commands, stored
from .arguments import read_options
from .balancing import balance
from .console import Console
from .destination import Destination
from .ingest import read_into
from .live_pipe import LivePipe
from .output import Record, choose_style, write_lines
from .query import Query


def run_live(args: Namespace, console: Console) -> int:
    """Runs the command, and gives its exit status: 0, or as a shell reports death by a signal."""
    path = _checked_input(args)
    args.skip_footer = 0  # The last row of an interval is no row of totals.
    command, pipe = _Command(args, console), LivePipe(path)
    name = "standard input" if path == "-" else path
    interval = Interval(name, suffix_of(path), top_lines=(args.first_row or 1) - 1)
    seconds, deadline = args.every.total_seconds(), time.monotonic()
    with pipe.ending_on_signals():
        for number in count(1):
            with closing(interval):
                # An answer that took longer than an interval lengthens the next, by whole ones.
                deadline += seconds * (1 + (time.monotonic() - deadline) // seconds)
                pipe.read_until(deadline, interval.append)
                command.answer(interval, number)
                if pipe.has_ended:
                    break
                interval = interval.following()
    if pipe.partial or interval.unfinished_lines:
        console.note("left out the last row, whose end had not come")
    return 128 + pipe.signal if pipe.signal else 0


def _checked_input(args: Namespace) -> str:
    """The path of the one input, if the other flags suit a pipe that never ends."""
    path, *others = args.files or ["-"]
    if others or path == "-" and (sys.stdin is None or sys.stdin.isatty()):
        raise UsageError("--every reads one pipe, as from `tail -F`")
    for name in ("totals", "shares", "skip_footer"):
        if getattr(args, name, None):
            flag = "--" + name.replace("_", "-")
            raise UsageError(f"{flag} needs the whole input; leave out {flag} or --every")
    if args.command == "balance" and args.output not in (None, "-"):
        raise UsageError("each interval's rows would replace the last; in the place of -o, use >")
    if args.command == "sketch" and args.output == "-":
        raise UsageError("--every rewrites the sketch, so name a file with -o")
    read_options(args)
    return str(path)


class _Command:
    """What a command keeps from one interval to the next."""

    def __init__(self, args: Namespace, console: Console) -> None:
        self._args, self._console = args, console
        self._query: Query | None = None
        self._sketch: stored.AnySketch | None = None
        if args.command == "sketch":
            stored.check_destination(args.output)
        else:
            self._destination = _StampedDestination(args)

    def answer(self, interval: Interval, number: int) -> None:
        """Takes in an interval, and writes the result."""
        args = self._args
        try:
            if interval.head:
                _check_is_text(interval, args)
            if args.command != "sketch":
                self._destination.start(number, interval.lines, self._console.note)
            self._answer(interval, _IntervalConsole(self._console, interval))
        except InputError as error:
            error.args = tuple(interval.in_pipe(error.args))
            raise
        sys.stdout.flush()
        # Later intervals may be too short to tell the format.
        if interval.rows and args.regex is None:
            args.input_format = format_of(interval, read_options(args))

    def _answer(self, interval: Interval, console: Console) -> None:
        args, sources = self._args, [interval]
        if args.command == "balance":
            if interval.lines:
                balance(args, sources, console, self._destination)
            if args.seed is not None:  # With one seed, the intervals' draws would be alike.
                args.seed = (args.seed + 1) % 2**64
        elif args.command == "sketch":
            if self._sketch is None:
                self._sketch = commands.new_sketch(args, sources, console)
            else:
                read_into(self._sketch, sources, args, console)
            stored.save(self._sketch, args.output)
        else:
            if self._query is None:
                self._query = commands.query_of(args, sources, console)
            else:
                read_into(self._query.sketch, sources, args, console)
            if args.command == "sample":
                commands.write_sample(args, self._query, sources, self._destination)
            else:
                self._destination.write_keys(*commands.estimates(args, self._query), numbered=False)


def _check_is_text(interval: Interval, args: Namespace) -> None:
    """Refuses a format that cannot be cut at the bytes of line ends."""
    head = interval.head
    is_wide = encoding.detect(head, args.encoding).startswith(("utf-16", "utf-32"))
    is_binary = compression.detect(head) or head.startswith(MAGIC)
    if is_wide or is_binary or format_of(interval, read_options(args)) in TYPED_FORMATS:
        raise InputError(
            Place(interval.name),
            "--every needs lines of text, neither compressed nor in UTF-16 or UTF-32",
        )


class _IntervalConsole(Console):
    """Counts the rows in messages from the start of the pipe, and shows no progress bar."""

    def __init__(self, console: Console, interval: Interval) -> None:
        super().__init__(quiet=True)
        self._console, self._interval = console, interval

    def note(self, *parts: Part) -> None:
        self._console.note(*self._interval.in_pipe(parts))

    def warning(self, *parts: Part) -> None:
        self._console.warning(*self._interval.in_pipe(parts))


class _StampedDestination(Destination):
    """Says which interval a result is of: in a heading for people, and otherwise in two columns."""

    def __init__(self, args: Namespace) -> None:
        super().__init__(args, [])
        self._has_headings = self._path is None and choose_style(self._style) in ("table", "lines")
        self._ended = datetime.now(UTC)
        self._stamp: Record = {}
        #: The fields of the latest header of CSV, which is repeated only if they change.
        self._fields: Sequence[str] = ()

    def start(self, number: int, lines: int, note: Note) -> None:
        """Announces the result of an interval that has just ended."""
        began, self._ended = self._ended, datetime.now(UTC)
        end = self._ended.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        self._stamp = {"interval": number, "interval_end": end}
        if self._has_headings:
            span = f"{began.astimezone():%Y-%m-%d %H:%M:%S} to {self._ended.astimezone():%H:%M:%S}"
            heading = f"==> interval {number}, {span}: {counted(lines, 'line')} <=="
            write_lines([""] * (number > 1 and self._style != "lines") + [heading])
        elif not lines:  # Rows carry the stamp, and there may be none.
            note(f"interval {number}, which ended at {end}, had no lines")

    def _write_text(
        self, records: Sequence[Record], fields: Sequence[str], numbered: bool, header: bool = True
    ) -> None:
        if self._path is None and not records:
            return
        if not self._has_headings:
            names = unique_names([*fields, *self._stamp])[len(fields) :]
            stamp = dict(zip(names, self._stamp.values(), strict=True))
            records, fields = [stamp | record for record in records], [*names, *fields]
            header, self._fields = self._path is not None or fields != self._fields, fields
        super()._write_text(records, fields, numbered, header)
