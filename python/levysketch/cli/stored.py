"""Sketch files: telling them from data, loading, merging and saving them."""

import os
import re
import sys
from collections.abc import Sequence
from typing import Any

import levysketch as ls
from levysketch.errors import InputError, Note, Place, UsageError, parts_of, quote
from levysketch.io.source import Source, chunks
from levysketch.overlaps import is_distinct

from .destination import check_writable
from .durations import half_life_text
from .flags import with_flags

AnySketch = (
    ls.Sampler | ls.UniversalSampler | ls.GroupedSampler | ls.EdgeSampler | ls.CircuitSampler
)

_SUFFIX = ".lsk"
_PADDED = re.compile(r"[-0-9 :]+\.[0-9]*0(Z|[+-][0-9]{4})?")
#: The library's names for types of key, and those of `--key-type`.
_KEY_TYPE_NAMES = {"str": "text"}


def is_sketch(source: Source) -> bool:
    """Whether it is a sketch, or is named like one: a damaged sketch must not be read as text."""
    return source.head.startswith(ls.MAGIC) or source.suffix == _SUFFIX


def load(source: Source) -> AnySketch:
    """The sketch that a source holds."""
    if not is_sketch(source):
        raise InputError(f"{source.name} is not a sketch; `levysketch sketch` makes one of data")
    with source.open() as stream:
        data = b"".join(chunks(stream))
    try:
        loaded = ls.from_bytes(data)
    except ValueError as error:
        raise InputError(Place(source.name), str(error)) from error
    if not isinstance(loaded, AnySketch):
        kind = "plan" if isinstance(loaded, ls.BalancePlan) else "recount"
        raise InputError(f"{source.name} holds a {kind}, not a sketch; load it in Python")
    return loaded


def template(sketch: AnySketch) -> ls.Sketch:
    """The sketch itself, or one like those of its groups."""
    one: ls.Sketch = sketch.template if isinstance(sketch, ls.GroupedSampler) else sketch
    return one


def key_types(sketch: AnySketch) -> list[str]:
    """The types of the keys that it holds, as `--key-type` names them."""
    return sorted(_KEY_TYPE_NAMES.get(name, name) for name in sketch.key_types)


def load_merged(sources: Sequence[Source], note: Note) -> AnySketch:
    """One sketch for all the sources, which are loaded one at a time."""
    first, *others = sources
    merged = load(first)
    sizes, is_mixed = {merged.k}, len({_is_version_1(source) for source in sources}) > 1
    if is_mixed:
        _note_padded_keys(first, merged, note)
    for source in others:
        sketch = load(source)
        sizes.add(sketch.k)
        if is_mixed:
            _note_padded_keys(source, sketch, note)
        earlier = first.name if source is others[0] else "the sketches before it"
        try:
            _check_mergeable(merged, sketch)
            merged.merge(sketch)  # type: ignore[arg-type]
        except ValueError as error:
            reason = with_flags(parts_of(error)).removeprefix("cannot merge: ")
            raise InputError(f"cannot merge {source.name} with {earlier}: {reason}") from error
    if len(sizes) > 1:
        note(f"the sketches differ in k, so together they have the least, {merged.k}")
    return merged


def _is_version_1(source: Source) -> bool:
    return source.head.startswith(ls.MAGIC + (1).to_bytes(2, "little"))


def _note_padded_keys(source: Source, sketch: AnySketch, note: Note) -> None:
    """The first release kept the trailing zeros of decimals and timestamps in their keys."""
    if not _is_version_1(source) or not isinstance(sketch, ls.Sampler | ls.UniversalSampler):
        return
    drawn = sketch.sample() if isinstance(sketch, ls.Sampler) else sketch.sample(ls.Distinct())
    parts = (part for key in drawn.keys for part in (key if isinstance(key, tuple) else [key]))
    if padded := [part for part in parts if isinstance(part, str) and _PADDED.fullmatch(part)]:
        note(
            Place(source.name),
            f"format 1 kept trailing zeros, so if its key {quote(padded[0])} came from a column of "
            "decimals or timestamps, the later sketches count that value as another key",
            "sketch its data again",
        )


def load_for_overlap(source: Source, note: Note) -> ls.UniversalSampler | ls.Sampler:
    """The sketch of all the keys of a source, if it can be compared with another."""
    sketch = load(source)
    if isinstance(sketch, ls.GroupedSampler):
        note(f"{source.name} was made with --by, so all its groups are taken together")
        sketch = sketch.rollup()
    if not isinstance(sketch, ls.UniversalSampler | ls.Sampler):
        raise InputError(f"{source.name} samples edges or a circuit's outputs, and not keys")
    obstacles = {
        "--replace": sketch.replace,
        "--half-life": sketch.half_life is not None,
        "a -g other than distinct": isinstance(sketch, ls.Sampler) and not is_distinct(sketch.g),
    }
    for flag, is_given in obstacles.items():
        if is_given:
            raise InputError(f"{source.name} was made with {flag}; overlap needs it made without")
    return sketch


def _check_mergeable(ours: AnySketch, theirs: AnySketch) -> None:
    """Names the flag behind the usual obstacles, and refuses keys of different types."""
    if ours.hash_seed != theirs.hash_seed:
        raise ValueError(
            f"its hash seed is {theirs.hash_seed}, not {ours.hash_seed}; make every part with the "
            "same --hash-seed, or with neither --hash-seed nor --seed"
        )
    for (flag, one), two in zip(_choices(ours).items(), _choices(theirs).values(), strict=True):
        if one != two:
            raise ValueError(f"only one was made with {flag}")
    if ours.half_life != theirs.half_life:
        raise ValueError(
            f"its half-life is {half_life_text(theirs.half_life)}, not "
            f"{half_life_text(ours.half_life)}; make every part with the same --half-life"
        )
    mine, other = key_types(ours), key_types(theirs)
    if mine and other and not set(mine) & set(other):
        raise ValueError(
            f"its keys are {' and '.join(other)}, not {' and '.join(mine)}, so one ID would count "
            "as two keys; make every part with the same --key and --key-type"
        )
    if isinstance(ours, ls.GroupedSampler) and isinstance(theirs, ls.GroupedSampler):
        kinds = _group_kinds(ours), _group_kinds(theirs)
        if all(kinds) and not kinds[0] & kinds[1]:
            raise ValueError("their groups differ in type; make every part with the same --by")


def _choices(sketch: AnySketch) -> dict[str, bool]:
    """Whether it was made with each of the flags on which merged parts must agree."""
    return {
        "--replace": sketch.replace,
        "-g": not isinstance(template(sketch), ls.UniversalSampler),
        "--rows": sketch.rows,
        "--by": isinstance(sketch, ls.GroupedSampler),
        "--half-life": sketch.half_life is not None,
    }


def _group_kinds(sketch: ls.GroupedSampler) -> set[Any]:
    """The type of each group, or for a tuple its length."""
    groups = (group for group in sketch.groups if group is not None)
    return {len(group) if isinstance(group, tuple) else type(group) for group in groups}


def check_destination(path: str) -> None:
    """Raises now, before the work, if the sketch should not or cannot be written there."""
    if path == "-":
        if sys.stdout.isatty():
            raise UsageError("a sketch is binary; redirect standard output, or name a file with -o")
        return
    check_writable(path)
    if os.path.isfile(path) and not path.lower().endswith(_SUFFIX):
        with open(path, "rb") as existing:
            if existing.read(len(ls.MAGIC)) not in (b"", ls.MAGIC):
                raise InputError(f"{path} exists and is not a sketch; remove it, or change -o")


def save(sketch: AnySketch, path: str) -> None:
    """Writes the sketch. A regular file is replaced whole or not at all."""
    if path == "-":
        sys.stdout.buffer.write(sketch.to_bytes())
    else:
        sketch.save(path)
