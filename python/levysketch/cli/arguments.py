"""The command line, parsed and checked."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from dataclasses import fields
from typing import NoReturn

import levysketch as ls
from levysketch.errors import UsageError
from levysketch.io.options import LINE_COLUMN, TEMPLATE_COLUMN, ReadOptions

from . import examples
from .flag_groups import (
    DEFAULT_G,
    DEFAULT_HASH_SEED,
    DEFAULT_SAMPLE_SIZE,
    DEFAULT_SKETCH_SIZE,
    add_flags,
)

__all__ = [
    "DEFAULT_G",
    "DEFAULT_HASH_SEED",
    "DEFAULT_SAMPLE_SIZE",
    "DEFAULT_SKETCH_SIZE",
    "parse_arguments",
    "read_options",
]

_SUMMARIES = {
    "sample": "Draw keys in proportion to G(total weight), from data files or sketches.",
    "balance": "Pick N different rows, shared out among the keys by G, each with its count.",
    "sketch": "Summarise data files in a small file that can be merged and sampled later.",
    "merge": "Combine sketches into the sketch of all their data.",
    "estimate": "Estimate the sum of G(total weight) over keys, with an interval.",
    "overlap": "Estimate how many keys two sketches have in common, with intervals.",
    "info": "Describe sketches.",
}


#: The values of arguments that shared code reads, for a command that has no flag for them.
_FOR_EVERY_COMMAND = {
    "columns": None,
    "every": None,
    "format": None,
    "output": None,
    "rows": False,
    "template": False,
    "verbatim": False,
    "writes_parquet": False,
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def parse_arguments(argv: Sequence[str]) -> Namespace:
    """The command and its flags. Flags and files may come in any order."""
    overview = _Parser(
        "levysketch",
        description="Sample keys exactly in proportion to a function G of their total weight.",
        epilog=examples.OVERVIEW,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    overview.add_argument("--version", action="version", version=f"levysketch {ls.__version__}")
    commands = overview.add_subparsers(title="commands", metavar="COMMAND", required=True)
    parsers = {
        name: commands.add_parser(
            name,
            help=summary,
            description=summary,
            usage="%(prog)s [FILE ...] [flags]",
            epilog=examples.BY_COMMAND[name],
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        for name, summary in _SUMMARIES.items()
    }
    if not argv or argv[0] not in parsers:
        overview.parse_args(argv or ["--help"])
        overview.error("the command must come first")
    parser = parsers[argv[0]]
    add_flags(parser, argv[0])
    # The intermixed parser loses `--`, after which a file's name may start with a dash.
    parse = parser.parse_args if "--" in argv else parser.parse_intermixed_args
    args = parse(argv[1:], Namespace(command=argv[0], **_FOR_EVERY_COMMAND))
    if args.template:  # The last key gives way to its template.
        args.template = args.key[-1] if args.key else True
        args.key = [*args.key[:-1], TEMPLATE_COLUMN]
    if args.format == "lines":
        if args.columns or getattr(args, "totals", False):
            raise UsageError("--format lines adds no columns; leave out --columns and --totals")
        args.rows = True
    return args


def read_options(args: Namespace, *, rows: bool = False) -> ReadOptions:
    """The flags that concern data files. `rows` says whether whole rows are wanted of them."""
    given = {f.name: getattr(args, f.name) for f in fields(ReadOptions) if hasattr(args, f.name)}
    given.update(key=tuple(args.key), by=tuple(args.by), missing=tuple(args.missing), rows=rows)
    given["keep_row_types"] = rows and args.writes_parquet
    if times := given.get("time"):
        given.update(time=times[0], more_times=tuple(times[1:]))
    if args.columns:
        if not args.rows:
            raise UsageError("--columns picks the columns of rows; pass --rows too")
        given["kept"] = tuple(dict.fromkeys(args.columns)) if rows else None
    if rows and args.format == "lines":
        given.update(as_lines=True, kept=(LINE_COLUMN,))
    options = ReadOptions(**given)
    if (options.time is None) != (options.half_life is None) or options.time_format and not times:
        raise UsageError("decay needs both --time COL and --half-life, as in --half-life 1h")
    if options.weight is not None and not options.has_columns:
        raise UsageError("--weight needs --key, to name the column of keys")
    is_lines = options.input_format == "lines" and options.regex is None
    if is_lines and options.key and options.template is not True:
        raise UsageError("plain lines have no columns: leave out --key, or change --input-format")
    return options
