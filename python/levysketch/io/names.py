"""Matching the column names in the options with those in a file."""

import unicodedata
from collections.abc import Sequence

from levysketch.errors import Advice, InputError, Part, Place, listing, quote

from .batch import Request
from .text import encoding


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """The columns called `wanted`; failing that, those that differ in case or spacing only."""
    exact = [index for index, name in enumerate(names) if name == wanted]
    folded = _fold(wanted)
    if exact or folded not in _fold("\0".join(["", *names])):  # One test clears a wide row.
        return exact
    return [index for index, name in enumerate(names) if _fold(name) == folded]


def find(wanted: str, names: Sequence[str], where: Place, if_repeated: Part = "") -> int:
    """The one column that `wanted` names."""
    found = matches(wanted, names)
    if not found:
        raise unknown(wanted, names, where)
    if len(found) > 1:
        alike = [names[index] for index in found]
        advice = "spell it exactly" if len(set(alike)) > 1 else if_repeated
        raise InputError(
            where, f"more than one column matches {quote(wanted)}: {listing(alike)}", advice
        )
    return found[0]


def find_all(
    request: Request, names: Sequence[str], where: Place, if_repeated: Part = ""
) -> dict[str, int]:
    """The index of each column that an option names, but for those that only the folders have."""
    return {
        wanted: find(wanted, names, where, if_repeated)
        for wanted in request.options.columns
        if wanted not in request.supplied or matches(wanted, names)
    }


def unknown(wanted: str, names: Sequence[str], where: Place, advice: Part = "") -> InputError:
    """The error for a column that is not there."""
    parts = wanted.split(",")
    if len(parts) > 1 and all(matches(part, names) for part in parts):
        advice = Advice(
            "for a key of several columns, repeat {key=}",
            in_python="for a key of several columns, pass a list",
        )
    elif any("\udc80" <= char <= "\udcff" for name in names for char in name):
        advice = Advice("the names are not UTF-8, so " + encoding.ADVICE)
    present = f"the columns are {listing(names)}" if names else "there are no columns"
    return InputError(where, f"no column {quote(wanted)}", present, advice)


def key_needed(names: Sequence[str], where: Place) -> InputError:
    """The error for a table read without `key`."""
    return InputError(
        where, Advice("choose a column with {key=}"), f"the columns are {listing(names)}"
    )


def _fold(name: str) -> str:
    # Some tools write the header as a comment: `# user,bytes`.
    bare = unicodedata.normalize("NFKC", name).strip()
    return " ".join((bare.lstrip("#") or bare).casefold().split())
