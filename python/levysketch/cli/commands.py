"""What each command does."""

from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

import levysketch as ls
from levysketch.errors import InputError, UsageError
from levysketch.estimates import Where
from levysketch.io.extra import require_pyarrow
from levysketch.io.source import Source
from levysketch.overlaps import is_distinct

from . import stored
from .arguments import DEFAULT_HASH_SEED, DEFAULT_SAMPLE_SIZE, DEFAULT_SKETCH_SIZE
from .balancing import balance
from .console import Console
from .destination import Destination
from .durations import half_life_text
from .ingest import kept_rows, sketch_of
from .output import Record, key_text, part_names, write_profiles, write_record, write_records
from .query import FEWEST_DRAWS, Query, is_linear


def sample(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    destination = Destination(args, sources)
    write_sample(args, query_of(args, sources, console), sources, destination)


def query_of(args: Namespace, sources: Sequence[Source], console: Console) -> Query:
    """The sketch that `sample` or `estimate` asks."""
    if args.command == "sample":
        return Query(args, sources, console, default_k=DEFAULT_SAMPLE_SIZE, replace=args.replace)
    if args.k and args.k < FEWEST_DRAWS:
        raise UsageError(f"an estimate needs -k {FEWEST_DRAWS} or more")
    replace = _estimates_with_replacement(args)
    return Query(args, sources, console, default_k=DEFAULT_SKETCH_SIZE, replace=replace)


def _estimates_with_replacement(args: Namespace) -> bool:
    """How to sketch data files for an estimate."""
    if args.g and (is_distinct(args.g) or is_linear(args.g) and args.match is None):
        return False  # A universal sketch knows the total weight, and the number of up to k keys.
    # With replacement every group would hold k draws, however few keys it has.
    return bool(args.replace or not (args.totals or args.by))


def write_sample(
    args: Namespace, query: Query, sources: Sequence[Source], destination: Destination
) -> None:
    drawn, totals = query.sample(), {}
    grouped = isinstance(drawn, Mapping)
    if args.totals:
        recount = query.recount(drawn)
        totals = {"total": recount._totals(), "inclusion": recount._inclusion()}
    if query.sketch.rows:
        pyarrow, rows = require_pyarrow(), kept_rows(drawn)
        if not rows.num_columns:
            header = args.columns or next((one.header for one in sources if one.header), [])
            rows = pyarrow.table(dict.fromkeys(header, pyarrow.nulls(0, pyarrow.string())))
        destination.write_rows(rows, totals, numbered=not grouped)
        return
    records: list[Record]
    if grouped:
        records = [{"group": group, "key": key} for group, one in drawn.items() for key in one.keys]
    else:
        records = [{"key": key} for key in drawn.keys]
    for name, values in totals.items():
        for record, value in zip(records, values, strict=True):
            record[name] = value
    fields = ["group"] * grouped + ["key"]
    if not records:
        fields = part_names("group", len(args.by)) * grouped + part_names("key", len(args.key))
    destination.write_keys(records, [*fields, *totals], numbered=not grouped)


def sketch(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    stored.save(new_sketch(args, sources, console), args.output)


def new_sketch(args: Namespace, sources: Sequence[Source], console: Console) -> stored.AnySketch:
    for source in sources:
        if stored.is_sketch(source):
            raise UsageError(
                f"{source.name} is already a sketch; `levysketch merge` combines those"
            )
    if args.g and args.half_life:
        raise UsageError("a sketch with a half-life serves every G; leave out -g until you sample")
    stored.check_destination(args.output)
    if args.seed is None:
        args.hash_seed = DEFAULT_HASH_SEED if args.hash_seed is None else args.hash_seed
    elif args.hash_seed is None:
        console.note(
            "with --seed alone, this sketch will merge with no other; to merge later, leave out "
            f"--seed, or give each part its own --seed and --hash-seed {DEFAULT_HASH_SEED}"
        )
    else:
        console.note(
            f"a sketch that is to merge with this one needs a --seed other than {args.seed}"
        )
    k = args.k or DEFAULT_SKETCH_SIZE
    return sketch_of(sources, args, console, args.g, k, replace=args.replace)


def merge(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    stored.check_destination(args.output)
    merged = stored.load_merged(sources, console.note)
    if args.compact:
        merged.compact()
    stored.save(merged, args.output)


def estimate(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    records, fields = estimates(args, query_of(args, sources, console))
    if fields[0] == "g":
        write_record(records[0], args.format)
    else:
        write_records(records, fields, args.format)


def estimates(args: Namespace, query: Query) -> tuple[list[Record], list[str]]:
    """The estimate, or each group's, and the names of their fields."""
    how: dict[str, Any] = {"confidence": args.confidence, "where": _matcher(args)}
    result = (query.recount(query.sample()) if args.totals else query).estimate(**how)
    g, figures = query.g and repr(query.g), ("value", "low", "high", "confidence")

    def record(one: ls.Estimate) -> Record:
        return {"g": g, **{name: getattr(one, name) for name in figures}}

    if isinstance(result, Mapping):
        records = [{"group": group, **record(one)} for group, one in result.items()]
        groups = ["group"] if records else part_names("group", len(args.by))
        return records, [*groups, "g", *figures]
    return [record(result)], ["g", *figures]


def overlap(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    if len(sources) != 2:
        raise UsageError(f"overlap compares two sketches, not {len(sources)}")
    a, b = (stored.load_for_overlap(source, console.note) for source in sources)
    if a.hash_seed != b.hash_seed:
        raise InputError(
            f"the sketches have the hash seeds {a.hash_seed} and {b.hash_seed}; make both with the "
            "same --hash-seed, or with neither --hash-seed nor --seed"
        )
    found = ls.overlap(a, b, where=_matcher(args), confidence=args.confidence)
    records = [{"measure": measure, **one} for measure, one in asdict(found).items()]
    write_records(records, list(records[0]), args.format)


def _matcher(args: Namespace) -> Where | None:
    """The subset of keys that `--match` chooses."""
    if args.match is None:
        return None
    return lambda key: args.match.search(key_text(key)) is not None


def info(args: Namespace, sources: Sequence[Source], console: Console) -> None:
    write_profiles([_profile(source.name, stored.load(source)) for source in sources], args.format)


def _profile(file: str, loaded: stored.AnySketch) -> Record:
    template = stored.template(loaded)
    g = "any" if isinstance(template, ls.UniversalSampler) else None
    grouped = isinstance(loaded, ls.GroupedSampler)
    profile: Record = {
        "file": file,
        "kind": loaded.kind,
        "g": repr(template.g) if isinstance(template, ls.Sampler) else g,
        "k": loaded.k,
        "replace": loaded.replace,
        "count": loaded.count,
        "total_weight": loaded.total_weight,
        "groups" if grouped else "points": len(loaded),
        "key_types": " ".join(stored.key_types(loaded)),
        "hash_seed": loaded.hash_seed,
        "seeded": loaded.seeded,
    }
    if loaded.rows:
        profile["rows"] = True
    if loaded.half_life is not None:
        profile.update(half_life=half_life_text(loaded.half_life), latest_time=loaded.latest_time)
    return profile


COMMANDS: dict[str, Callable[[Namespace, Sequence[Source], Console], None]] = {
    command.__name__: command
    for command in (sample, balance, sketch, merge, estimate, overlap, info)
}
