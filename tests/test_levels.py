"""Levels of the basic families: reference values, independent oracles, and their law."""

import csv
import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from levysketch import weights
from levysketch.weights import Distinct, Levy, Linear, Log, Power, SoftCap, Sqrt

with (Path(__file__).parent / "data" / "levels.csv").open(newline="") as file:
    ROWS = list(csv.DictReader(file))

ACCURACY = 1e-10
CHANCES = [1e-30, 1e-17, 1e-9, 1e-4, 0.02, 0.3, 0.5, 0.8, 0.999, 1 - 1e-9, 1 - 2**-53]
BASIC = [
    Distinct(),
    Linear(),
    Sqrt(),
    *(Power(p) for p in (1e-6, 0.25, 0.75, 0.95, 0.999)),
    Log(),
    Log(scale=40),
    SoftCap(tau=0.25),
    SoftCap(cap=7),
    2.5 * Log(),
    Power(0.3) / 8,
]


@pytest.fixture(autouse=True)
def _high_precision():
    with mp.workdps(60):
        yield


@pytest.mark.parametrize("name", sorted({row["G"] for row in ROWS}))
def test_reference_values(name):
    g = eval(name, vars(weights))
    a, b, level = np.array(
        [[float(row[field]) for field in ("a", "b", "level")] for row in ROWS if row["G"] == name]
    ).T
    combined = "+" in name or ".of" in name
    np.testing.assert_allclose(g.level(a, b), level, rtol=1e-7 if combined else ACCURACY)


def assert_is_root(level, b, reached, not_reached=None):
    """The true level is within ACCURACY: the chance of having reached a crosses b in between."""
    early, late = mp.mpf(level) * (1 - ACCURACY), mp.mpf(level) * (1 + ACCURACY)
    if b <= 0.5 or not_reached is None:
        assert reached(early) < b < reached(late), (level, b)
    else:
        assert not_reached(early) > 1 - mp.mpf(b) > not_reached(late), (level, b)


def gamma_below(shape, x):
    return x**shape * mp.exp(-x) / mp.gamma(shape + 1) * mp.hyp1f1(1, shape + 1, x, maxterms=10**6)


def gamma_above(shape, x):
    with mp.workdps(90):
        return 1 - gamma_below(shape, x)


@pytest.mark.parametrize(
    ("a", "scale"),
    [(a, 1) for a in (5e-324, 1e-40, 1e-5, 0.4, 2.99, 3.01, 9, 25, 48, 90, 700, 9e3, 1.1e4, 8e5)]
    + [(1e-300, 1e-100), (1e-300, 3e301)],
)
def test_log_against_mpmath(a, scale):
    x = mp.mpf(a) * scale
    for b in CHANCES:
        level = Log(scale).level(a, b)
        assert_is_root(level, b, lambda t: gamma_above(t, x), lambda t: gamma_below(t, x))


@pytest.mark.parametrize("jumps", [1, 2, 3, 7, 19, 20, 60, 500, 9_000, 11_000, 800_000])
def test_soft_cap_against_mpmath(jumps):
    n = mp.mpf(jumps)
    for b in CHANCES:
        level = SoftCap(tau=4).level(4 * jumps - 1, b)
        assert_is_root(level, b, lambda t: gamma_below(n, t), lambda t: gamma_above(n, t))


@pytest.mark.parametrize("x", [1e9, 1e12, 1e15, 1e40, 1e300])
def test_huge_shapes_are_normal(x):
    # The next term of either expansion is under 1e-12 of the level.
    z = stats.norm.ppf(CHANCES)
    line = x + z * math.sqrt(x)
    np.testing.assert_allclose(Log().level(x, CHANCES), line + (z**2 + 2) / 6, rtol=2e-12)
    np.testing.assert_allclose(SoftCap(tau=1).level(x, CHANCES), line + (z**2 - 1) / 3, rtol=2e-12)


def test_sqrt_against_scipy():
    b = np.concatenate([CHANCES, np.linspace(0.001, 0.999, 999)])
    np.testing.assert_allclose(Sqrt().level(9, b), 6 * special.erfinv(b), rtol=1e-13)


def stable_by_series(p, t):
    """P(X_t >= 1). The series converges for every t, given enough digits for its cancellation."""
    total, power, k, digits = mp.mpf(0), mp.mpf(-1), 0, mp.mpf(10) ** -40
    while True:
        k += 1
        power *= -t / k
        size = power * mp.gamma(k * p)
        total += size * mp.sinpi(k * p)
        if abs(size) < digits * abs(total):
            return total / mp.pi


@pytest.mark.parametrize("p", [1e-200, 1e-9, 0.01, 0.3, 0.4999, 0.6, 0.75, 0.9])
@pytest.mark.slow
def test_power_against_the_series(p):
    def reached(t):
        return stable_by_series(mp.mpf(p), t)

    with mp.workdps(80):
        for b in CHANCES:
            assert_is_root(Power(p).level(1, b), b, reached)


def stable_by_inversion(p, t):
    """P(X_t >= 1), by folding the Laplace inversion onto the negative axis."""
    turn = t * mp.expjpi(1 - p)
    # Beyond this the integrand is under exp(-60) for the levels tried here.
    end = 70 / (1 - p)
    points = [0, *(end / 8**k for k in range(int(mp.log(end, 8)), 1, -1)), end / 8, end / 2, end]
    return mp.quad(lambda x: mp.exp(turn * x**p - x).imag / x, points) / mp.pi


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-8, 1e-13])
@pytest.mark.slow
def test_power_near_one_against_laplace_inversion(gap):
    p = mp.mpf(1 - gap)
    # The oracle needs level * (1 + ACCURACY) to stay within about the gap of 1.
    chances = [gap / 10, 3 * gap, math.sqrt(gap), 0.4] if gap > ACCURACY else [3 * gap, 500 * gap]
    with mp.workdps(32):
        for b in chances:
            level = Power(1 - gap).level(1, b)
            assert_is_root(level, b, lambda t: stable_by_inversion(p, t))


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-9])
def test_the_upper_tail_of_a_power_near_one(gap):
    """The kth moment of level(1, b) is k! / Gamma(1 + kp), and a large k stresses large b."""
    p, order = mp.mpf(1 - gap), round(0.3 / gap)
    expected = mp.loggamma(order + 1) - mp.loggamma(1 + order * p)
    ln_h = np.arange(-40, 3.59, 0.05)
    b = -np.expm1(-np.exp(ln_h))
    terms = order * np.log(Power(1 - gap).level(1, b)) + ln_h - np.exp(ln_h)
    assert abs(special.logsumexp(terms) + math.log(0.05) - expected) < order * ACCURACY


def test_limits():
    b = 0.25
    first_jump = -math.log1p(-b)
    assert Distinct().level([0, math.inf], b) == pytest.approx(first_jump, rel=1e-15)
    assert SoftCap(tau=2).level([0, 5e-324, 2], b) == pytest.approx(first_jump, rel=1e-15)
    assert Levy(jumps={1: 1, 2: 3}).level(0, b) == pytest.approx(first_jump / 4, rel=1e-7)
    for g in (Linear(), Sqrt(), Power(0.1), Log(), 3 * Log(1e-9), Log() + Sqrt()):
        assert g.level([0, -0.0, math.inf], b).tolist() == [0, 0, math.inf]
    assert SoftCap(tau=2).level(math.inf, b) == math.inf


@pytest.mark.parametrize("g", BASIC, ids=str)
def test_every_valid_point_has_an_ordered_level(g):
    a = np.array([0, 5e-324, *np.logspace(-320, 308, 158), 1.79e308, math.inf])
    b = np.array([5e-324, 1e-300, 1e-100, *CHANCES])
    levels = g.level(a[:, None], b)
    assert (levels >= 0).all()
    assert (levels[:-1] * (1 - 1e-12) <= levels[1:]).all()
    assert (levels[:, :-1] * (1 - 1e-12) <= levels[:, 1:]).all()


def law_p_value(level, g, z, draws=40_000):
    """How well level(a, b) fits Exp(g(z)), rate included, for a ~ Exp(z) and a uniform b."""
    rng = np.random.default_rng(2024)
    scaled = level(rng.exponential(size=draws) / z, rng.random(draws)) * g(z)
    mean = 2 * stats.norm.sf(abs(scaled.mean() - 1) * math.sqrt(draws))
    return min(mean, stats.kstest(scaled, "expon", method="asymp").pvalue)


@pytest.mark.parametrize("z", [1e-300, 1e-4, 0.05, 3, 1e6, 1e300])
@pytest.mark.parametrize("g", BASIC, ids=str)
def test_the_level_is_exponential_with_rate_g(g, z):
    assert law_p_value(g.level, g, z) > 1e-5


@pytest.mark.parametrize(
    ("g", "z"),
    [
        (SoftCap(cap=1e30), 1e-300),
        (1e30 * Log(scale=1e30), 1e-300),
        (Log(scale=1e-30), 1e300),
        (1e-30 * Power(0.999), 1e305),
    ],
    ids=str,
)
def test_the_law_holds_where_a_scaled_argument_is_out_of_range(g, z):
    assert law_p_value(g.level, g, z) > 1e-5


@pytest.mark.parametrize(
    ("g", "wrong"),
    [
        pytest.param(Sqrt(), lambda a, b: np.sqrt(2 * a) * special.erfinv(b), id="printed root"),
        pytest.param(
            SoftCap(tau=0.25),
            lambda a, b: special.gammaincinv(np.ceil(a * 0.25), b),
            id="printed cap",
        ),
        pytest.param(Log(), lambda a, b: 1.04 * Log().level(a, b), id="rate off by 4%"),
    ],
)
def test_the_law_rejects_wrong_levels(g, wrong):
    assert law_p_value(wrong, g, 3) < 1e-8
