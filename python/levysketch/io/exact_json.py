"""Records of JSON as Python values and back, with no number rounded."""

import json
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

_DECODER = json.JSONDecoder(parse_float=Decimal, strict=False)


def loads(text: str) -> dict[str, Any]:
    """A record. The record `null` has no fields."""
    return _DECODER.decode(text) or {}


def dumps(
    value: Any, plain: Callable[[Any], Any] = lambda part: part, ascii_only: bool = True
) -> str:
    """As `json.dumps`, which cannot write a decimal. `plain` is applied to every part first."""

    def dump(part: Any) -> str:
        match part := plain(part):
            case dict():
                return "{" + ", ".join(f"{dump(k)}: {dump(v)}" for k, v in part.items()) + "}"
            case tuple() | list():
                return "[" + ", ".join(map(dump, part)) + "]"
            case Decimal():
                return str(part)
        return json.dumps(part, ensure_ascii=ascii_only)

    return dump(value)


def pick(record: Any, names: Iterable[str]) -> dict[str, Any]:
    """The fields that a record has among `names`, in which a dot may reach into an object."""
    found = {}
    for name in names if isinstance(record, dict) else ():
        if name in record:
            found[name] = record[name]
            continue
        for outer, value in record.items():
            if name.startswith(f"{outer}.") and (inner := pick(value, [name[len(outer) + 1 :]])):
                (found[name],) = inner.values()
    return found
