"""Weight functions written as text, such as "2*log:100+sqrt".

The text is parsed by this grammar, and never evaluated as code.

sum      = product { "+" product }
product  = { NUMBER "*" } function { "*" NUMBER }
function = NAME [ ":" NUMBER ] | "(" sum ")"
"""

import math
import re
import reprlib
from collections import deque
from typing import cast

from levysketch.weights import (
    Distinct,
    Linear,
    Log,
    Power,
    SoftCap,
    Sqrt,
    WeightFunction,
    as_native,
)

SYNTAX = "distinct, linear, sqrt, power:P, log[:SCALE] or softcap:CAP"

_NUMBER = re.compile(r"-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|[a-z_]+|\S")
# Far more brackets than anyone writes, and far fewer than would exhaust Python's stack.
_DEEPEST = 16


def as_weight_function(g: object) -> WeightFunction:
    """`g` itself, or the weight function that it describes if it is a string."""
    if isinstance(g, str):
        try:
            return parse_g(g)
        except ValueError as error:
            raise ValueError(f"{reprlib.repr(g)} is not a weight function: {error}") from None
    as_native(g)  # Raises the TypeError that says what to pass instead.
    return cast(WeightFunction, g)


def parse_g(text: str) -> WeightFunction:
    """The weight function that `text` describes, or a `ValueError` that says what is wrong."""
    tokens = deque(_TOKEN.findall(text.lower()))
    g = _sum(tokens, 0)
    if tokens:
        raise _expected("+ or *", tokens)
    return g


def _sum(tokens: deque[str], depth: int) -> WeightFunction:
    if depth > _DEEPEST:
        raise ValueError(f"brackets nest more than {_DEEPEST} deep")
    g = _product(tokens, depth)
    while _take(tokens, "+"):
        g = g + _product(tokens, depth)
    return g


def _product(tokens: deque[str], depth: int) -> WeightFunction:
    factors = []
    while tokens and _NUMBER.fullmatch(tokens[0]):
        factors.append(_number(tokens))
        if not _take(tokens, "*"):
            raise _expected("* after a number", tokens)
    g = _function(tokens, depth)
    while _take(tokens, "*"):
        factors.append(_number(tokens))
    if any(factor <= 0 for factor in factors):
        raise ValueError("a multiple must be positive")
    return math.prod(factors) * g if factors else g


def _function(tokens: deque[str], depth: int) -> WeightFunction:
    if _take(tokens, "("):
        g = _sum(tokens, depth + 1)
        if not _take(tokens, ")"):
            raise _expected(")", tokens)
        return g
    if not tokens:
        raise _expected("a function", tokens)
    name = tokens.popleft()
    match name, _number(tokens) if _take(tokens, ":") else None:
        case "distinct", None:
            return Distinct()
        case "linear", None:
            return Linear()
        case "sqrt", None:
            return Sqrt()
        case "log", None:
            return Log()
        case "log", float(scale):
            return Log(scale)
        case "power", float(p):
            return Power(p)
        case "softcap", float(cap):
            return SoftCap(cap=cap)
        case "power", None:
            raise ValueError("power needs an exponent from 0 to 1, as in power:0.75")
        case "softcap", None:
            raise ValueError("softcap needs a cap, as in softcap:5")
        case "distinct" | "linear" | "sqrt", _:
            raise ValueError(f"{name} takes no parameter")
    raise ValueError(f"unknown function {reprlib.repr(name)}; use {SYNTAX}")


def _number(tokens: deque[str]) -> float:
    if not tokens or not _NUMBER.fullmatch(tokens[0]):
        raise _expected("a number", tokens)
    return float(tokens.popleft())


def _take(tokens: deque[str], symbol: str) -> bool:
    if tokens and tokens[0] == symbol:
        tokens.popleft()
        return True
    return False


def _expected(wanted: str, tokens: deque[str]) -> ValueError:
    found = reprlib.repr(tokens[0]) if tokens else "the end"
    return ValueError(f"expected {wanted}, found {found}; write it like 2*log:100+power:0.75")
