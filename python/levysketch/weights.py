"""Weight functions: the G by which a key with total weight z is drawn in proportion to G(z)."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, Literal, Never, NoReturn, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from levysketch import _core
from levysketch.expression import Expression

_THE_CLASS = (
    "Exact one-pass sampling needs the random process behind G, so G must be the Laplace exponent "
    "of a non-negative Levy process. Build it from Distinct(), Linear(), Sqrt(), Power(p), "
    "Log(scale), SoftCap(cap=T) and Levy(...), with c * g, g + h and g.of(h). To estimate the sum "
    "of any other function, sample with a similar G and call sample.recount()."
)
_NUMBER = (float, int, Real, Decimal)
_Family = TypeVar("_Family", bound="WeightFunction")


class WeightFunction:
    """A function G of a key's total, in proportion to which keys can be sampled exactly.

    Build one with a subclass, such as `Log`, and call it on a total or an array of totals. For
    c > 0, `c * g`, `g / c`, `g + h` and `g.of(h)` are weight functions too, and any other operation
    raises `TypeError`. All are immutable and hashable, and two are equal when they simplify to the
    same expression.

    Examples:
        >>> g = 2 * ls.Distinct() + ls.Sqrt()
        >>> g(9)
        5.0
    """

    __slots__ = ("_native",)
    # NumPy scalars then defer to __rmul__.
    __array_ufunc__ = None

    _native: _core.WeightFunction

    def __new__(cls, *args: object, **kwargs: object) -> WeightFunction:
        raise TypeError(f"{cls.__name__} cannot be built directly. {_THE_CLASS}")

    @overload
    def __call__(self, z: Expression) -> Expression: ...
    @overload
    def __call__(self, z: float) -> float: ...
    @overload
    def __call__(self, z: ArrayLike) -> NDArray[np.float64]: ...
    def __call__(self, z: Any) -> Expression | float | NDArray[np.float64]:
        """G(z), for a total z >= 0, an array of totals, or an expression of a circuit."""
        if isinstance(z, float):
            return self._native.value(z)
        if isinstance(z, int):
            return self._native.value(_number("z", z))
        if isinstance(z, Expression):
            return z.through(self)
        if isinstance(z, WeightFunction):
            raise TypeError(f"to compose weight functions, write ({self}).of({z})")
        totals = _floats("z", z)
        return _shaped(self._native.values(_flat(totals)), totals.shape)

    @overload
    def level(self, a: float, b: float) -> float: ...
    @overload
    def level(self, a: ArrayLike, b: ArrayLike) -> NDArray[np.float64]: ...
    def level(self, a: Any, b: Any) -> float | NDArray[np.float64]:
        """The score by which a sketch ranks the random point (a, b) of an update.

        It is the least time at which the Lévy process of G has reached a with probability b. If a
        is exponential with rate z and b is uniform, the level is exponential with rate G(z).

        Args:
            a: A number that is at least 0, or an array of them.
            b: A number between 0 and 1, or an array of them. Arrays broadcast.

        Returns:
            The level, or an array of levels.

        Raises:
            ValueError: `a` or `b` is out of range.

        Examples:
            >>> ls.Linear().level(2.0, 0.5)
            2.0
        """
        if isinstance(a, float) and isinstance(b, float):
            return self._native.level(a, b)
        a, b = np.broadcast_arrays(_floats("a", a), _floats("b", b))
        return _shaped(self._native.levels(_flat(a), _flat(b)), a.shape)

    def of(self, inner: WeightFunction) -> WeightFunction:
        """Compose this function with another.

        Args:
            inner: The weight function that is applied first.

        Returns:
            The weight function z -> self(inner(z)).

        Raises:
            ValueError: The levels of the composition cannot be computed accurately.

        Examples:
            >>> ls.Sqrt().of(ls.Sqrt())(16)
            2.0
        """
        return from_native(self._native.of(as_native(inner)))

    def __add__(self, other: WeightFunction | Literal[0]) -> WeightFunction:
        if not isinstance(other, _NUMBER):
            return from_native(self._native.plus(as_native(other)))
        if other == 0:  # where sum() starts
            return self
        raise TypeError(
            "cannot add a number to a weight function; "
            "to give every key that is present an extra c, add c * Distinct()"
        )

    __radd__ = __add__

    def __mul__(self, factor: float) -> WeightFunction:
        return from_native(self._native.times(_number("a multiple", factor)))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> WeightFunction:
        if not 0 < _number("a divisor", divisor) < np.inf:
            raise ValueError(f"a divisor must be positive and finite, not {divisor}")
        return self * (1 / float(divisor))

    def _refuse(self, *_: object) -> NoReturn:
        raise TypeError(f"this operation does not give a weight function. {_THE_CLASS}")

    __sub__ = __rsub__ = __neg__ = __pow__ = __rtruediv__ = _refuse

    def __eq__(self, other: object) -> bool:
        if isinstance(other, WeightFunction):
            return self._native == other._native
        return NotImplemented

    def __hash__(self) -> int:
        return hash(self._native)

    def __repr__(self) -> str:
        return repr(self._native)

    def __str__(self) -> str:
        return str(self._native)

    def __reduce__(self) -> tuple[Callable[[bytes], WeightFunction], tuple[bytes]]:
        return _from_bytes, (self._native.to_bytes(),)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a weight function is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a weight function is immutable")


class Distinct(WeightFunction):
    """G(z) = 1 if z > 0: every key that is present is equally likely.

    Examples:
        >>> ls.Distinct()([0, 1, 1000]).tolist()
        [0.0, 1.0, 1.0]
    """

    __slots__ = ()

    def __new__(cls) -> Distinct:
        return _wrap(cls, _core.WeightFunction.power(0.0))


class Linear(WeightFunction):
    """G(z) = z: keys are drawn in proportion to their totals.

    Examples:
        >>> ls.Linear()(1000)
        1000.0
    """

    __slots__ = ()

    def __new__(cls) -> Linear:
        return _wrap(cls, _core.WeightFunction.power(1.0))


class Sqrt(WeightFunction):
    """G(z) = √z: a key with 100 times the total is 10 times as likely.

    Examples:
        >>> ls.Sqrt()(100)
        10.0
    """

    __slots__ = ()

    def __new__(cls) -> Sqrt:
        return _wrap(cls, _core.WeightFunction.power(0.5))


class Power(WeightFunction):
    """G(z) = z**p, which is also known as temperature sampling.

    Args:
        p: The exponent, from 0, which is `Distinct()`, to 1, which is `Linear()`.

    Raises:
        ValueError: `p` is out of that range.

    Examples:
        >>> ls.Power(0.75)(16)
        8.0
    """

    __slots__ = ()

    def __new__(cls, p: float) -> Power:
        return _wrap(cls, _core.WeightFunction.power(_number("p", p)))


class Log(WeightFunction):
    """G(z) = log(1 + z/scale): close to linear below `scale`, and logarithmic above it.

    Args:
        scale: The total from which a key starts to count for less.

    Raises:
        ValueError: `scale` is not positive and finite.

    Examples:
        >>> ls.Log()([1, 1000]).round(2).tolist()
        [0.69, 6.91]
    """

    __slots__ = ()

    def __new__(cls, scale: float = 1) -> Log:
        return _wrap(cls, _core.WeightFunction.log(_number("scale", scale)))


class SoftCap(WeightFunction):
    """A smooth cap on each key's total. Give one of `cap` and `tau`, by name.

    It lies below the hard cap min(z, cap), by 37% where z equals `cap`. To sum a hard cap, sample
    by this function and use `Sample.recount`.

    Args:
        cap: Gives G(z) = cap * (1 - exp(-z/cap)).
        tau: Gives G(z) = 1 - exp(-tau*z), whose ceiling is 1.

    Raises:
        TypeError: Both or neither are given.
        ValueError: The one given is not positive and finite.

    Examples:
        >>> ls.SoftCap(cap=3)([1, 3, 1000]).round(2).tolist()
        [0.85, 1.9, 3.0]
    """

    __slots__ = ()

    def __new__(
        cls, *unnamed: Never, tau: float | None = None, cap: float | None = None
    ) -> SoftCap:
        if cap is not None and tau is None and not unnamed:
            return _wrap(cls, _core.WeightFunction.soft_cap_by_cap(_number("cap", cap)))
        if tau is not None and cap is None and not unnamed:
            return _wrap(cls, _core.WeightFunction.soft_cap_by_tau(_number("tau", tau)))
        raise TypeError(
            "SoftCap takes exactly one of cap=T, for T * (1 - exp(-z/T)), "
            "and tau=t, for 1 - exp(-t*z)"
        )


class Levy(WeightFunction):
    """Any weight function, given by the parts of its Lévy-Khintchine formula. For z > 0,

        G(z) = kill + drift * z
               + the sum of rate * (1 - exp(-size * z)) over the jumps
               + the integral of density(r) * (1 - exp(-r * z)) over r > 0.

    Args:
        kill: What every key that is present gets.
        drift: What a key gets for each unit of its total.
        jumps: A mapping from each size of jump to its rate.
        density: A function of one float. It is called only here, to make a table that then stands
            for it in comparisons, pickles and stored sketches. `repr` spells that table as bytes,
            which this argument also accepts.

    Raises:
        ValueError: A part is negative, the density is not integrable, or the levels cannot be
            computed accurately.

    Examples:
        >>> ls.Levy(kill=2, drift=0.5)(10)
        7.0
    """

    __slots__ = ()

    def __new__(
        cls,
        kill: float = 0,
        drift: float = 0,
        jumps: Mapping[float, float] | None = None,
        density: Callable[[float], float] | bytes | None = None,
    ) -> Levy:
        if not (jumps is None or isinstance(jumps, Mapping)):
            raise TypeError(f"jumps must be a mapping {{size: rate}}, not {type(jumps).__name__}")
        if not (density is None or callable(density) or isinstance(density, bytes)):
            raise TypeError(
                f"density must be a function of the jump size, not {type(density).__name__}"
            )
        pairs = [
            (_number("a jump size", size), _number("a jump rate", rate))
            for size, rate in (jumps or {}).items()
        ]
        native = _core.WeightFunction.levy(
            _number("kill", kill), _number("drift", drift), pairs, density
        )
        return _wrap(cls, native)


_FAMILIES: dict[str, type[WeightFunction]] = {
    family.__name__: family for family in (Distinct, Linear, Sqrt, Power, Log, SoftCap, Levy)
}


def from_native(native: _core.WeightFunction) -> WeightFunction:
    """The weight function that wraps `native`, as an instance of its family where it has one."""
    return _wrap(_FAMILIES.get(native.family, WeightFunction), native)


def as_native(g: object) -> _core.WeightFunction:
    """The core's form of `g`, or a TypeError that says what to pass instead."""
    if isinstance(g, WeightFunction):
        return g._native
    if isinstance(g, type) and g in _FAMILIES.values():
        arguments = {"Power": "0.75", "SoftCap": "cap=10", "Levy": "..."}.get(g.__name__, "")
        raise TypeError(f"{g.__name__} is a class; call it, as in {g.__name__}({arguments})")
    if isinstance(g, str):
        raise TypeError(
            f"expected a weight function such as Log(), not the string {g!r}. A spelling such as "
            "'2*log:100+sqrt' works in Sampler, sample and estimate, but not as a part of another "
            "weight function"
        )
    if isinstance(g, Expression):
        what = "an expression of a circuit"
    elif callable(g):
        what = "a plain function"
    else:
        what = type(g).__name__
    raise TypeError(f"expected a weight function such as Log(), not {what}. {_THE_CLASS}")


def _from_bytes(data: bytes) -> WeightFunction:
    # Pickles refer to this function by name.
    return from_native(_core.WeightFunction.from_bytes(data))


def _wrap(cls: type[_Family], native: _core.WeightFunction) -> _Family:
    g = object.__new__(cls)
    object.__setattr__(g, "_native", native)
    return g


def _number(name: str, x: object) -> float:
    if not isinstance(x, _NUMBER):
        raise TypeError(f"{name} must be a real number, not {type(x).__name__}")
    try:
        return float(x)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None


def _floats(name: str, x: ArrayLike) -> NDArray[np.float64]:
    if np.ma.is_masked(x):
        raise ValueError(f"{name} has masked entries; fill or drop them first")
    array = np.asarray(x)
    if array.dtype == object:
        numbers = [_number(name, item) for item in array.flat]
        return np.array(numbers, dtype=np.float64).reshape(array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a real number or an array of them, not {array.dtype}")
    return array.astype(np.float64, copy=False)


def _flat(array: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.require(array.ravel(), requirements=("C", "A"))


def _shaped(flat: NDArray[np.float64], shape: tuple[int, ...]) -> float | NDArray[np.float64]:
    return flat.reshape(shape) if shape else float(flat[0])
