"""The weight functions as Python objects: values, algebra, copying and refusals."""

import copy
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from levysketch import weights
from levysketch.expression import Applied, Input
from levysketch.weights import (
    Distinct,
    Levy,
    Linear,
    Log,
    Power,
    SoftCap,
    Sqrt,
    WeightFunction,
    as_native,
    from_native,
)

# Each function as source text, so that one that cannot be built fails its own tests only.
FORMULAS = {
    "Distinct()": np.sign,
    "Linear()": lambda z: z,
    "Sqrt()": np.sqrt,
    "Power(0.75)": lambda z: z**0.75,
    "Log()": np.log1p,
    "Log(scale=2.5e-7)": lambda z: np.log1p(z / 2.5e-7),
    "SoftCap(tau=0.25)": lambda z: -np.expm1(-z / 4),
    "SoftCap(cap=3)": lambda z: -3 * np.expm1(-z / 3),
    "1e20 * Log()": lambda z: 1e20 * np.log1p(z),
    "2 * Distinct() + Log()": lambda z: 2 * np.sign(z) + np.log1p(z),
    "3 * Log().of(Sqrt())": lambda z: 3 * np.log1p(np.sqrt(z)),
    "(Linear() + Log()).of(Sqrt())": lambda z: np.sqrt(z) + np.log1p(np.sqrt(z)),
    "Levy(kill=1, drift=0.5, jumps={1: 2, 3: 0.25})": (
        lambda z: np.sign(z) + z / 2 - 2 * np.expm1(-z) - np.expm1(-3 * z) / 4
    ),
}


def build(text):
    return eval(text, vars(weights))


@pytest.mark.parametrize("text", FORMULAS)
def test_values(text):
    z = np.array([0, 1e-300, 1e-9, 0.3, 1, 12, 1e9, 1e300])
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(build(text)(z), FORMULAS[text](z), rtol=1e-14)


def test_values_where_the_scaled_total_is_out_of_range():
    assert Log(scale=1e-100)(1e300) == pytest.approx(400 * math.log(10), rel=1e-14)
    assert SoftCap(cap=1e100)(1e-300) / 1e-300 == pytest.approx(1, rel=1e-12)
    assert SoftCap(cap=5)(math.inf) == 5


@pytest.mark.parametrize("text", FORMULAS)
def test_repr_and_copies(text):
    g = build(text)
    assert repr(g) == str(g) == text
    copies = [pickle.loads(pickle.dumps(g, protocol)) for protocol in (0, 2, 5)]
    for same in [*copies, copy.copy(g), copy.deepcopy(g), from_native(as_native(g))]:
        assert same == g
        assert hash(same) == hash(g)
        assert type(same) is type(g)


def test_different_functions_differ():
    assert len({build(text) for text in FORMULAS}) == len(FORMULAS)
    assert Log() != Log(scale=math.nextafter(1, 2))
    assert Log() != "Log()"


@pytest.mark.parametrize(
    "equation",
    [
        "Power(0) == Distinct()",
        "Power(-0.0) == Distinct()",
        "Power(0.5) == Sqrt()",
        "Power(1) == Linear()",
        "1 * Log() == Log()",
        "2 * (3 * Log()) == Log() * 6",
        "Log() / 4 == 0.25 * Log()",
        "SoftCap(cap=4) == 4 * SoftCap(tau=0.25)",
        "Log() + Log() == 2 * Log()",
        "Log() + Sqrt() == Sqrt() + Log()",
        "sum([Log(), Sqrt(), Log()]) == Sqrt() + 2 * Log()",
        "2 * (Log() + Sqrt()) == 2 * Log() + 2 * Sqrt()",
        "Linear().of(Log()) == Log()",
        "Log().of(4 * Linear()) == Log(scale=0.25)",
        "SoftCap(tau=2).of(3 * Linear()) == SoftCap(tau=6)",
        "Sqrt().of(9 * Sqrt()) == 3 * Power(0.25)",
        "Distinct().of(Log()) == Distinct()",
        "Sqrt().of(9 * Distinct()) == 3 * Distinct()",
        "Levy(kill=2) == 2 * Distinct()",
        "Levy(drift=2, jumps={1: 0}) == 2 * Linear()",
        "Levy(jumps={3: 2}) == 2 * SoftCap(tau=3)",
        "Levy(jumps={2: 1, 1: 3}) == Levy(kill=-0.0, jumps={1: 3, 2: 1})",
    ],
)
def test_identities(equation):
    left, right = map(build, equation.split(" == "))
    assert left == right
    assert hash(left) == hash(right)


@pytest.mark.parametrize(
    "two", [2, np.float32(2), np.float64(2), np.int8(2), Fraction(2), Decimal(2)]
)
def test_any_real_number_is_a_parameter(two):
    assert two * Log() == Log() * two == 2.0 * Log()
    assert Log() / two == 0.5 * Log()
    assert Log(two) == Log(2.0)
    assert Log()(two) == Log()(2.0)


def test_immutable():
    g = Log()
    for name in ("scale", "_native"):
        with pytest.raises(AttributeError, match="immutable"):
            setattr(g, name, 2)
    with pytest.raises(AttributeError, match="immutable"):
        del g._native


def test_scalars_give_floats_and_arrays_broadcast():
    g = Power(0.75)
    assert {type(g(z)) for z in (2, 2.0, np.float32(2), np.array(2))} == {float}
    assert type(g.level(np.int8(1), 0.5)) is float
    a, b = np.array([[0.5], [2]]), [0.1, 0.5, 0.9]
    assert g.level(a, b).tolist() == [[g.level(x, y) for y in b] for x in (0.5, 2)]
    assert g(a).shape == (2, 1)
    assert g([]).shape == (0,)
    assert g.level(np.empty((0, 3)), b).shape == (0, 3)


def test_awkward_arrays_read_as_their_plain_copies():
    plain = np.arange(12.0).reshape(3, 4)
    unaligned = np.frombuffer(b"\0" + plain.tobytes(), offset=1).reshape(3, 4)
    kinds = [plain.astype(dtype) for dtype in (">f8", "f4", "u1", object)]
    for z in [unaligned, np.asfortranarray(plain), plain[::-1, ::2], *kinds]:
        assert Sqrt()(z).tolist() == [[math.sqrt(x) for x in row] for row in z.tolist()]


def test_an_expression_passes_through():
    x = Input("x")
    applied = Log()(x)
    assert isinstance(applied, Applied)
    assert (applied.g, applied.operand) == (Log(), x)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("Power(1.5)", ValueError, r"0 <= p <= 1, not 1\.5.*concave.*Linear\(\)"),
        ("Power(-1)", ValueError, "0 <= p <= 1"),
        ("Power(np.nan)", ValueError, "not nan"),
        ("Power('0.5')", TypeError, "p must be a real number"),
        ("Log(0)", ValueError, "scale must be positive"),
        ("Log(np.inf)", ValueError, "scale must be positive and finite"),
        ("Log(10**400)", ValueError, "scale is too large"),
        ("SoftCap()", TypeError, "exactly one of"),
        ("SoftCap(tau=1, cap=1)", TypeError, "exactly one of"),
        ("SoftCap(5)", TypeError, "exactly one of"),
        ("SoftCap(cap=-1)", ValueError, "cap must be positive"),
        ("SoftCap(tau=0)", ValueError, "tau must be positive"),
        ("Levy()", ValueError, "not zero"),
        ("Levy(kill=-1)", ValueError, "kill must be finite and not negative"),
        ("Levy(drift=np.nan)", ValueError, "drift"),
        ("Levy(jumps={0: 1})", ValueError, "jump size must be positive"),
        ("Levy(jumps={1: -1})", ValueError, "jump rate"),
        ("Levy(jumps=[1, 2])", TypeError, "mapping"),
        ("Levy(jumps=dict.fromkeys(range(1, 5000), 1))", ValueError, "at most 4096"),
        ("Levy(density=3)", TypeError, "function of the jump size"),
        ("Levy(density=lambda r: None)", TypeError, "real number"),
        ("WeightFunction()", TypeError, "cannot be built directly"),
        ("0 * Log()", ValueError, "multiple must be positive"),
        ("-2 * (-3 * Log())", ValueError, "multiple must be positive"),
        ("1e200 * (1e200 * Log())", ValueError, "finite"),
        ("Log() / 0", ValueError, "divisor"),
        ("Log() * Log()", TypeError, "multiple must be a real number"),
        ("np.ones(2) * Log()", TypeError, "multiple must be a real number"),
        ("Log() + 1", TypeError, r"Distinct\(\)"),
        ("Log() + np.sqrt", TypeError, "plain function"),
        ("Log() - Sqrt()", TypeError, "Laplace exponent"),
        ("Log() ** 2", TypeError, "Laplace exponent"),
        ("Log().of(abs)", TypeError, "plain function"),
        ("Log()(Sqrt())", TypeError, r"\.of\(Sqrt\(\)\)"),
        ("Log()(-1)", ValueError, "z >= 0, not -1"),
        ("Log()(10**400)", ValueError, "z is too large"),
        ("Log()([1, 2, np.nan])", ValueError, "position 2"),
        ("Log()('1')", TypeError, "real number"),
        ("Log()(None)", TypeError, "real number"),
        ("Log()([1j])", TypeError, "real number"),
        ("Log()(np.ma.array([1, 2], mask=[0, 1]))", ValueError, "masked"),
        ("Log().level(-1, 0.5)", ValueError, "a >= 0"),
        ("Log().level(np.nan, 0.5)", ValueError, "a = nan"),
        ("Log().level(1, [0.5] * 100 + [1])", ValueError, "0 < b < 1.*position 100"),
        ("Log().level(1, 0)", ValueError, "0 < b < 1"),
        ("Log().level([1, 2], [0.1, 0.2, 0.3])", ValueError, "broadcast"),
        ("as_native(lambda z: z)", TypeError, r"plain function.*Log\(scale\).*recount"),
        ("as_native('log')", TypeError, "the string 'log'"),
        ("as_native(Log)", TypeError, r"call it, as in Log\(\)"),
        ("as_native(None)", TypeError, "not NoneType"),
    ],
)
def test_refusals(text, error, message):
    with pytest.raises(error, match=message):
        build(text)


def test_a_density_lives_on_as_its_table():
    g = Levy(drift=1, density=lambda r: math.exp(-r))
    assert g(3) == pytest.approx(3.75, rel=1e-9)
    assert g == Levy(drift=1, density=lambda r: math.exp(-r))
    assert g != Levy(drift=1, density=lambda r: math.exp(-2 * r))
    assert build(repr(g)) == pickle.loads(pickle.dumps(g)) == g
    assert str(2 * g).startswith("2 * Levy(drift=1, density=<table ")


def test_an_exception_in_a_density_comes_out_unchanged():
    raised = LookupError("mine")

    def density(r):
        raise raised

    with pytest.raises(LookupError) as caught:
        Levy(density=density)
    assert caught.value is raised


def test_damaged_pickles_are_refused():
    load, (data,) = Log(3).__reduce__()
    for damaged in (data[:-1], data + b"\0"):
        with pytest.raises(ValueError, match="damaged"):
            load(damaged)


def test_every_family_is_a_weight_function():
    for g in (Distinct(), Linear(), Sqrt(), Power(0.1), Log(), SoftCap(cap=2), Levy(kill=1)):
        assert isinstance(g, WeightFunction)
        assert not hasattr(g, "__dict__")
