"""Expressions over the totals of input keys, which describe the outputs of a circuit."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn

_ALLOWED = (
    "a circuit can add expressions, multiply one by a positive number, "
    "and apply a weight function such as Log() or Sqrt() to one"
)


class Expression:
    """A function of some keys' totals, which is the weight of an edge or of a circuit's output.

    Build one from `Input`s by adding expressions, multiplying one by a positive number, and
    applying a weight function to one. Any other operation raises `TypeError`.

    Examples:
        >>> 2 * ls.Sqrt()(ls.Input("ada") + ls.Input("bob"))
        2.0 * (Sqrt())((Input('ada') + Input('bob')))
    """

    __slots__ = ()
    # NumPy scalars then defer to __rmul__, and np.log(expression) is refused.
    __array_ufunc__ = None

    def through(self, g: Any) -> Expression:
        """The expression `g(self)`, for a weight function `g`."""
        return Applied(g, self)

    def __add__(self, other: Expression | int) -> Expression:
        if isinstance(other, Expression):
            return Added(self, other)
        if isinstance(other, int | float) and other == 0:  # where sum() starts
            return self
        raise TypeError(f"cannot add {other!r} to an expression: {_ALLOWED}")

    __radd__ = __add__

    def __mul__(self, factor: float) -> Expression:
        return Multiplied(_positive(factor), self)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Expression:
        return self * (1 / _positive(divisor))

    def _refuse(self, *_: object) -> NoReturn:
        raise TypeError(f"this operation cannot be sampled exactly: {_ALLOWED}")

    __sub__ = __rsub__ = __neg__ = __pow__ = __rtruediv__ = __float__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = _refuse


def _positive(factor: object) -> float:
    if not isinstance(factor, Real):
        raise TypeError(f"cannot multiply an expression by {factor!r}: {_ALLOWED}")
    if not 0 < float(factor) < math.inf:
        raise ValueError(f"a multiple must be positive and finite, not {factor!r}")
    return float(factor)


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Input(Expression):
    """The expression that stands for the total of one key of the stream.

    Attributes:
        key: The key, as updates name it.

    Examples:
        >>> ls.Log()(ls.Input("ada"))
        (Log())(Input('ada'))
    """

    key: Any

    def __repr__(self) -> str:
        return f"Input({self.key!r})"


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Added(Expression):
    left: Expression
    right: Expression

    def __repr__(self) -> str:
        return f"({self.left!r} + {self.right!r})"


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Multiplied(Expression):
    factor: float
    operand: Expression

    def __repr__(self) -> str:
        return f"{self.factor!r} * {self.operand!r}"


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Applied(Expression):
    g: Any
    operand: Expression

    def __repr__(self) -> str:
        return f"({self.g!r})({self.operand!r})"
