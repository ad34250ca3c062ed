"""What each command does."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import Any

import levysketch as ls

from . import stored
from .arguments import DEFAULT_HASH_SEED, DEFAULT_SAMPLE_SIZE, DEFAULT_SKETCH_SIZE
from .console import Console
from .errors import UsageError
from .ingest import read_into
from .output import Record, key_text, write_profiles, write_record, write_records
from .query import FEWEST_DRAWS, Query
from .source import Source


def sample(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    query = Query(args, sources, console, default_k=DEFAULT_SAMPLE_SIZE, replace=args.replace)
    drawn = query.sample()
    records: list[Record] = [{"key": key} for key in drawn.keys]
    fields = ["key"]
    if args.totals:
        recount = query.recount(drawn)
        totals, inclusion = recount.totals, recount.inclusion
        fields += ["total", "inclusion"]
        for record in records:
            record.update(total=totals[record["key"]], inclusion=inclusion[record["key"]])
    if not records and len(args.key) > 1:
        fields[:1] = (f"key{part + 1}" for part in range(len(args.key)))
    write_records(records, fields, args.format, numbered=True)


def sketch(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    for source in sources:
        if stored.is_sketch(source):
            raise UsageError(
                f"{source.name} is already a sketch; `levysketch merge` combines those"
            )
    stored.check_destination(args.output)
    hash_seed = args.hash_seed
    if args.seed is None:
        hash_seed = DEFAULT_HASH_SEED if hash_seed is None else hash_seed
    elif hash_seed is None:
        console.note(
            "with --seed alone, this sketch will merge with no other; to merge later, leave out "
            f"--seed, or give each part its own --seed and --hash-seed {DEFAULT_HASH_SEED}"
        )
    else:
        console.note(
            f"a sketch that is to merge with this one needs a --seed other than {args.seed}"
        )
    k = args.k or DEFAULT_SKETCH_SIZE
    settings = {"replace": args.replace, "seed": args.seed, "hash_seed": hash_seed}
    made = ls.Sampler(args.g, k, **settings) if args.g else ls.UniversalSampler(k, **settings)
    read_into(made, sources, args, console)
    stored.save(made, args.output)


def merge(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    stored.check_destination(args.output)
    stored.save(stored.load_merged(sources, console.note), args.output)


def estimate(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    if args.k and args.k < FEWEST_DRAWS:
        raise UsageError(f"an estimate needs -k {FEWEST_DRAWS} or more")
    query = Query(args, sources, console, default_k=DEFAULT_SKETCH_SIZE, replace=not args.totals)
    how: dict[str, Any] = {"confidence": args.confidence}
    if args.match:
        how["where"] = lambda key: args.match.search(key_text(key)) is not None
    result = (query.recount(query.sample()) if args.totals else query).estimate(**how)
    record = {name: getattr(result, name) for name in ("value", "low", "high", "confidence")}
    write_record({"g": query.g and repr(query.g), **record}, args.format)


def info(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    write_profiles([_profile(source.name, stored.load(source)) for source in sources], args.format)


def _profile(file: str, loaded: ls.Sketch) -> Record:
    g = "any" if isinstance(loaded, ls.UniversalSampler) else None
    return {
        "file": file,
        "kind": loaded.kind,
        "g": repr(loaded.g) if isinstance(loaded, ls.Sampler) else g,
        "k": loaded.k,
        "replace": loaded.replace,
        "count": loaded.count,
        "total_weight": loaded.total_weight,
        "points": len(loaded),
        "key_types": " ".join(stored.key_types(loaded)),
        "hash_seed": loaded.hash_seed,
        "seeded": loaded.seeded,
    }


COMMANDS: dict[str, Callable[[Namespace, Sequence[Source], Console], None]] = {
    command.__name__: command for command in (sample, sketch, merge, estimate, info)
}
