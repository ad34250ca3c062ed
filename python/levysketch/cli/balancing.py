"""The command `balance`."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

import levysketch as ls
from levysketch.errors import UsageError, quote
from levysketch.io.source import Source

from . import stored
from .arguments import read_options
from .console import Console
from .destination import Destination
from .ingest import Inputs


def balance(
    args: Namespace,
    sources: Sequence[Source],
    console: Console,
    destination: Destination | None = None,
) -> None:
    if args.total is not None and args.weight is None:
        raise UsageError("--total is a budget of weight; name its column with --weight")
    for source in sources:
        if stored.is_sketch(source):
            raise UsageError(f"{source.name} is a sketch, and balance needs the data")
    args.rows = True
    destination = destination or Destination(args, sources)
    table = Inputs(sources, read_options(args, rows=True), console)
    how: dict[str, Any] = {"g": args.g} if args.g else {}
    if args.shares:
        how["shares"] = _shares(args)
    for source in sources:
        source.keep()
    rows = ls.balance(
        table,
        args.n,
        key=table.key,
        weight=args.weight,
        total=args.total,
        by=table.by,
        max_repeats=args.max_repeats,
        columns=args.columns,
        count_column=args.count_column or None,
        seed=args.seed,
        missing="skip",
        progress=True,
        **how,
    )
    counts = {name: rows[name].to_pylist() for name in [args.count_column] if name}
    destination.write_rows(rows.drop_columns([*counts]), counts, renames=False)


def _shares(args: Namespace) -> dict[Any, float]:
    """`--shares`, by keys of the type that the reader gives."""

    def typed(part: str) -> Any:
        if args.key_type != "int":
            return part.encode(errors="surrogateescape") if args.key_type == "bytes" else part
        try:
            return int(part)
        except ValueError:
            raise UsageError(f"{quote(part)} has a share, but is not an integer") from None

    shares = {}
    for text, share in args.shares:
        parts = text.split("/", len(args.key) - 1) if len(args.key) > 1 else [text]
        if len(parts) < len(args.key):
            raise UsageError(f"{quote(text)} has a share, but lacks a part; write keys as en/web")
        key = tuple(map(typed, parts)) if len(parts) > 1 else typed(text)
        if key in shares:
            raise UsageError(f"{quote(text)} has two shares")
        shares[key] = share
    return shares
