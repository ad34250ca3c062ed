"""The flags of each command, in the groups that its help shows."""

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from levysketch.io.options import CHOICES, SYNONYMS
from levysketch.weight_syntax import SYNTAX

from . import durations, values

DEFAULT_G = "log"
DEFAULT_SAMPLE_SIZE = 10
DEFAULT_SKETCH_SIZE = 1000
DEFAULT_HASH_SEED = 0

_READING_DATA = ("sample", "balance", "sketch", "estimate")

_SEED = values.integer(0, 2**64 - 1)


def add_flags(parser: ArgumentParser, command: str) -> None:
    """Gives the parser of a command its arguments."""
    reads_data = command in _READING_DATA
    what = "data files" if command in ("balance", "sketch") else "data files or sketches"
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help=f"{what if reads_data else 'sketches'}, or folders or patterns of them; standard "
        "input if there is none, or for -",
    )
    if reads_data:
        _add_columns(parser)
    if command == "balance":
        _add_balancing(parser)
    elif reads_data:
        _add_sampling(parser, command)
        _add_rows_groups_and_decay(parser, command)
    if command == "overlap":
        _add_subset_and_confidence(parser.add_argument_group("estimates").add_argument)
    _add_output(parser, command)
    if reads_data:
        _add_reading(parser)


def _add_output(parser: ArgumentParser, command: str) -> None:
    output = parser.add_argument_group("output")
    if command in ("sketch", "merge"):
        output.add_argument(
            "-o",
            "--output",
            required=True,
            metavar="FILE",
            help="where to write the sketch; - is standard output",
        )
    else:
        formats = ["table", "csv", "json", "jsonl"]
        if command in ("sample", "balance"):
            formats.append("lines")
        output.add_argument(
            "--format",
            type=str.lower,
            choices=formats,
            help="default: a table on a terminal, and CSV elsewhere",
        )
    if command in ("sample", "balance"):
        output.add_argument(
            "-o",
            "--output",
            metavar="FILE",
            help="write a file, whole or not at all, in the format that its name says: .parquet, "
            ".jsonl, .json or .csv",
        )
        output.add_argument(
            "--verbatim",
            action="store_true",
            help="in CSV, put no apostrophe before text that a spreadsheet could run as a formula",
        )
    if command in _READING_DATA:
        output.add_argument(
            "--every",
            type=durations.interval,
            metavar="SPAN",
            help="for a pipe that never ends: give a result at each interval, such as 10s",
        )
    if command == "merge":
        output.add_argument(
            "--compact",
            action="store_true",
            help="forget which parts went in, so that a sketch merged for years stays small",
        )
    output.add_argument("-q", "--quiet", action="store_true", help="no notes and no progress bar")


def _choices(option: str) -> dict[str, Any]:
    return {"type": values.synonyms(**SYNONYMS[option]), "choices": CHOICES[option]}


def _add_columns(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("keys and weights").add_argument
    add(
        "--key",
        action="append",
        default=[],
        type=values.text,
        metavar="COL",
        help="the column of keys; repeat it for a key of several columns. Without it, each line "
        "is a key",
    )
    add(
        "--template",
        action="store_true",
        help="the key is the line, or the --key column, with its numbers, times, paths and IDs "
        "masked",
    )
    add(
        "--weight",
        type=values.text,
        metavar="COL",
        help="the column of weights (default: 1 for each row)",
    )
    add(
        "--key-type",
        **_choices("key_type"),
        help="default: text, in every format, so that 007 is not 7",
    )
    add(
        "--exact-keys",
        action="store_true",
        help="do not trim spaces from keys, or normalise their Unicode and line ends",
    )
    add(
        "--missing",
        action="append",
        default=[],
        type=values.text,
        metavar="TEXT",
        help="a value that stands for no key or no weight; may be repeated",
    )


def _add_sampling(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("sampling").add_argument
    g_default = "any, chosen when sampling" if command == "sketch" else DEFAULT_G
    add(
        "-g",
        type=values.weight_function,
        help=f"the weight function: {SYNTAX}, or a sum of multiples such as 2*log+sqrt "
        f"(default: {g_default})",
    )
    k_help = {
        "sample": f"keys to draw (default: {DEFAULT_SAMPLE_SIZE}, or a sketch's own k)",
        "sketch": f"the largest sample that it can give (default: {DEFAULT_SKETCH_SIZE})",
        "estimate": f"draws to use; the error is about 1/sqrt(N) (default: {DEFAULT_SKETCH_SIZE})",
    }
    add("-k", type=values.integer(1), metavar="N", help=k_help[command])
    add(
        "--replace",
        action="store_true",
        help="independent draws, with replacement",
    )
    if command != "sketch":
        gain = {
            "sample": "add each key's exact total and inclusion probability",
            "estimate": "get a narrower interval, or with few keys the exact sum",
        }
        add("--totals", action="store_true", help=f"read the data twice, to {gain[command]}")
    if command == "estimate":
        _add_subset_and_confidence(add)
    _add_seed(add)
    hash_default = DEFAULT_HASH_SEED if command == "sketch" else "random"
    add(
        "--hash-seed",
        type=_SEED,
        metavar="N",
        help=f"sketches merge only if this agrees (default: from --seed, or else {hash_default})",
    )


def _add_balancing(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("balancing")
    add = group.add_mutually_exclusive_group(required=True).add_argument
    add("-n", type=values.integer(0, 2**53), metavar="N", help="how many rows to pick")
    add(
        "--total",
        type=values.amount,
        metavar="AMOUNT",
        help="a budget in the units of --weight, such as tokens, which is never exceeded",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "-g",
        type=values.weight_function,
        help=f"a key's share is in proportion to G of its total: {SYNTAX} (default: {DEFAULT_G})",
    )
    add(
        "--shares",
        action="extend",
        type=values.shares,
        metavar="KEY=N,...",
        help="the proportions outright, as in en=5,code=2; other keys are left out",
    )
    add = group.add_argument
    add(
        "--by",
        action="append",
        default=[],
        type=values.text,
        metavar="COL",
        help="give each value in this column the whole budget; may be repeated",
    )
    add(
        "--max-repeats",
        type=values.integer(1, 2**53),
        default=1,
        metavar="N",
        help="how many times a row of a small key may come (default: 1)",
    )
    _add_kept_columns(add)
    add(
        "--count-column",
        default="represents",
        type=values.text,
        metavar="NAME",
        help="the column that says how many rows each stands for (default: represents)",
    )
    add(
        "--no-count-column",
        dest="count_column",
        action="store_const",
        const="",
        help="leave that column out",
    )
    _add_seed(add)


def _add_seed(add: Callable[..., object]) -> None:
    add("--seed", type=_SEED, metavar="N", help="makes the result repeatable")


def _add_subset_and_confidence(add: Callable[..., object]) -> None:
    add(
        "--match",
        type=values.pattern,
        metavar="REGEX",
        help="count only the keys in which this is found",
    )
    add(
        "--confidence",
        type=values.confidence,
        default=0.95,
        metavar="P",
        help="of the interval (default: 0.95)",
    )


def _add_rows_groups_and_decay(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("rows, groups and decay").add_argument
    if command != "estimate":
        add("--rows", action="store_true", help="give each key one of its whole rows")
        _add_kept_columns(add)
    add(
        "--by",
        action="append",
        default=[],
        type=values.text,
        metavar="COL",
        help="treat each group of rows with one value in this column apart; may be repeated",
    )
    add(
        "--time",
        action="append",
        type=values.text,
        metavar="COL",
        help="the column of times, for --half-life; repeat it to join a date and a time of day",
    )
    add(
        "--time-format",
        type=values.time_format,
        metavar="CODES",
        help="strftime codes such as %%d/%%m/%%Y, or the unit of a count since 1970: s, ms, us "
        "or ns",
    )
    add(
        "--half-life",
        type=durations.half_life,
        metavar="SPAN",
        help="a weight halves in this time: 90s, 30m, 1h, 7d, or a number in the times' own unit",
    )
    if command != "sketch":
        add(
            "--at",
            metavar="TIME",
            help="decay the weights until now, or a time such as 2026-01-05T10:00 "
            "(default: the latest time in the data)",
        )


def _add_kept_columns(add: Callable[..., object]) -> None:
    add(
        "--columns",
        action="extend",
        type=values.columns,
        metavar="COL,...",
        help="the columns of the rows, in this order (default: all); may be repeated",
    )


def _add_reading(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading", "Most files need none of these. An error names the one that it calls for."
    ).add_argument
    add(
        "--input-format",
        **_choices("input_format"),
        help="default: from the file's name and content",
    )
    add(
        "--regex",
        type=values.regex,
        metavar="REGEX",
        help=r"divides each line: its named groups, such as (?P<level>\w+), are the columns",
    )
    add("--skip-bad", action="store_true", help="skip lines that cannot be parsed, with a note")
    add(
        "--encoding",
        type=values.encoding,
        metavar="NAME",
        help="such as cp1251 (default: UTF-8, UTF-16 or Windows-1252, as detected)",
    )
    add(
        "--delimiter",
        type=values.delimiter,
        metavar="CHAR",
        help="a character, or tab or space (default: comma, tab, ;, | or spaces, as detected)",
    )
    add(
        "--quoting",
        **_choices("quoting"),
        help='a quote inside quotes is "" (the default) or \\"; or quotes are ordinary characters',
    )
    add(
        "--decimal",
        **_choices("decimal"),
        help="the decimal mark; the other one then divides thousands",
    )
    row = values.integer(1)
    add("--header-row", type=row, metavar="N", help="the line that the header is on")
    add("--no-header", action="store_true", help="there is none, so columns are numbered from 1")
    add("--first-row", type=row, metavar="N", help="the line that the data starts on")
    add(
        "--skip-footer",
        type=values.integer(0),
        metavar="N",
        help="leave out the last N lines that are not blank; 0 keeps even a row of totals",
    )
    add("--ragged", action="store_true", help="accept rows with too few or too many fields")
