"""Sketch files: telling them from data, loading, merging and saving them."""

import os
import sys
from collections.abc import Callable, Sequence
from typing import cast

import levysketch as ls

from .errors import CommandError, UsageError
from .source import Source, chunks

AnySketch = ls.Sampler | ls.UniversalSampler | ls.EdgeSampler | ls.CircuitSampler

_SUFFIX = ".lsk"
#: The library's names for types of key, and those of `--key-type`.
_KEY_TYPE_NAMES = {"str": "text"}


def is_sketch(source: Source) -> bool:
    """Whether it is a sketch, or is named like one: a damaged sketch must not be read as text."""
    return source.head.startswith(ls.MAGIC) or source.suffix == _SUFFIX


def load(source: Source) -> AnySketch:
    """The sketch that a source holds."""
    if not is_sketch(source):
        raise CommandError(f"{source.name} is not a sketch; `levysketch sketch` makes one of data")
    with source.open() as stream:
        data = b"".join(chunks(stream))
    try:
        loaded = ls.from_bytes(data)
    except ValueError as error:
        raise CommandError(f"{source.name}: {error}") from error
    if not isinstance(loaded, AnySketch):
        raise CommandError(f"{source.name} holds a recount, not a sketch; load it in Python")
    return loaded


def key_types(sketch: ls.Sketch) -> list[str]:
    """The types of the keys that it holds, as `--key-type` names them."""
    return sorted(_KEY_TYPE_NAMES.get(name, name) for name in sketch.key_types)


def load_merged(sources: Sequence[Source], note: Callable[[str], None]) -> AnySketch:
    """One sketch for all the sources, which are loaded one at a time."""
    first, *others = sources
    merged: ls.Sketch = load(first)
    sizes = {merged.k}
    for source in others:
        sketch = load(source)
        sizes.add(sketch.k)
        earlier = first.name if source is others[0] else "the sketches before it"
        try:
            _check_mergeable(merged, sketch)
            merged.merge(sketch)
        except ValueError as error:
            reason = _in_terms_of_flags(str(error))
            raise CommandError(f"cannot merge {source.name} with {earlier}: {reason}") from error
    if len(sizes) > 1:
        note(f"the sketches differ in k, so together they have the least, {merged.k}")
    return cast(AnySketch, merged)


def _in_terms_of_flags(reason: str) -> str:
    if "same fresh randomness" in reason:
        return (
            "they share their randomness, so either one part is in both, or two parts were made "
            "with one --seed; give each part its own --seed, or none"
        )
    return reason.removeprefix("cannot merge: ")


def _check_mergeable(ours: ls.Sketch, theirs: ls.Sketch) -> None:
    """Names the flag behind the usual obstacles, and refuses keys of different types."""
    if ours.hash_seed != theirs.hash_seed:
        raise ValueError(
            f"its hash seed is {theirs.hash_seed}, not {ours.hash_seed}; make every part with the "
            "same --hash-seed, or with neither --hash-seed nor --seed"
        )
    if ours.replace != theirs.replace:
        raise ValueError("only one was made with --replace")
    if {ours.kind, theirs.kind} == {"Sampler", "UniversalSampler"}:
        raise ValueError("only one was made with -g")
    mine, other = key_types(ours), key_types(theirs)
    if mine and other and not set(mine) & set(other):
        raise ValueError(
            f"its keys are {' and '.join(other)}, not {' and '.join(mine)}, so one ID would count "
            "as two keys; make every part with the same --key and --key-type"
        )


def check_destination(path: str) -> None:
    """Raises now, before the work, if the sketch should not or cannot be written there."""
    if path == "-":
        if sys.stdout.isatty():
            raise UsageError("a sketch is binary; redirect standard output, or name a file with -o")
        return
    if not path or os.path.isdir(path):
        raise CommandError(f"-o needs the name of a file, and {path or '.'} is a directory")
    if os.path.exists(path) and not os.path.isfile(path):
        return  # A pipe or a device is written to, not replaced.
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise CommandError(f"cannot write {path}: its directory does not exist")
    if not os.access(folder, os.W_OK):
        raise CommandError(f"cannot write {path}: its directory is not writable")
    if os.path.isfile(path) and not path.lower().endswith(_SUFFIX):
        with open(path, "rb") as existing:
            if existing.read(len(ls.MAGIC)) not in (b"", ls.MAGIC):
                raise CommandError(f"{path} exists and is not a sketch; remove it, or change -o")


def save(sketch: ls.Sketch, path: str) -> None:
    """Writes the sketch. A regular file is replaced whole or not at all."""
    if path == "-":
        sys.stdout.buffer.write(sketch.to_bytes())
    else:
        sketch.save(path)
