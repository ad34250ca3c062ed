"""Combined weight functions: their law, closed forms, order, extremes and refusals."""

import functools
import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

from levysketch.weights import Distinct, Levy, Linear, Log, Power, SoftCap, Sqrt

ACCURACY = 1e-7
CAP = SoftCap(tau=1)
CHANCES = np.array([1e-30, 1e-17, 1e-9, 1e-4, 0.02, 0.5, 0.7, 0.999, 1 - 1e-9, 1 - 2**-53])
SIZES = np.array([5e-324, 1e-290, 1e-80, 1e-9, 0.01, 0.7, 1, 2, 4.1, 33, 600.1, 1e6, 1e17, 1e307])


def box(lo, hi):
    return Levy(density=lambda r: float(lo < r < hi))


MIXTURES = {
    "log + sqrt": lambda: Log() + Sqrt(),
    "log + drift": lambda: Log() + Linear(),
    "log + atom": lambda: Log() + 2 * CAP,
    "everything": lambda: Log() + Power(0.8) + CAP + Linear() / 3 + Distinct() / 5,
    "decimal atoms": lambda: Levy(jumps={0.3: 1, 0.5: 2, 3.7: 0.2}),
    "incommensurate atoms": lambda: Levy(jumps={1: 1, math.sqrt(2): 2}),
    "atoms + drift": lambda: Levy(kill=0.1, drift=0.5, jumps={1: 1, math.pi: 0.5}),
    "cap of log": lambda: CAP.of(Log()),
    "log of cap": lambda: Log().of(CAP),
    "sqrt of cap": lambda: Sqrt().of(CAP),
    "cap of cap": lambda: SoftCap(tau=3).of(CAP),
    "cap of drift + cap": lambda: CAP.of(Linear() + CAP),
    "log of log + drift": lambda: Log().of(Log() + Linear()),
    "log of drift + kill": lambda: Log().of(Linear() + Distinct()),
    "sqrt of log + cap": lambda: Sqrt().of(Log() + CAP),
    "sum of compositions": lambda: Log().of(Sqrt()) + Log().of(CAP),
    "uniform from 0": lambda: box(0, 1),
    "uniform from 1": lambda: box(1, 2),
    "truncated stable": lambda: Levy(density=lambda r: r**-1.5 if r < 1 else 0),
    "heavy tail with a mean": lambda: Levy(density=lambda r: (1 + r) ** -3),
    "log of uniform": lambda: Log().of(box(0, 1)),
    "uniform of log + kill": lambda: box(0, 1).of(Log() + Distinct()),
}


@functools.cache
def mixture(name):
    return MIXTURES[name]()


def draw(z, count):
    rng = np.random.default_rng(4)
    return rng.exponential(1 / z, count), rng.uniform(size=count)


def follows_the_law(scaled_levels):
    """Whether levels times G(z) are Exp(1), in shape and in rate."""
    count = len(scaled_levels)
    shape = stats.kstest(scaled_levels, "expon").pvalue
    rate = 2 * stats.norm.sf(abs(scaled_levels.mean() - 1) * math.sqrt(count))
    return min(shape, rate) > 1e-4


@pytest.mark.parametrize("name", MIXTURES)
@pytest.mark.slow
def test_the_level_is_exponential_with_rate_g(name):
    g, z = mixture(name), 1.3
    assert follows_the_law(g.level(*draw(z, 1000)) * g(z))


@pytest.mark.parametrize("z", [1e-300, 1e-5, 1e300])
@pytest.mark.parametrize("name", ["log + sqrt", "log + drift", "log + atom", "log of cap"])
def test_the_law_holds_for_extreme_weights(name, z):
    g = mixture(name)
    assert follows_the_law(g.level(*draw(z, 1000)) * g(z))


@pytest.mark.parametrize(
    "parts", [(Log(), Sqrt()), (Log(), 2 * CAP), (CAP, 2 * SoftCap(tau=math.sqrt(2)))], ids=str
)
def test_the_law_rejects_the_least_of_the_levels_of_the_parts(parts):
    (g, h), z = parts, 1.3
    a, b = draw(z, 1000)
    assert not follows_the_law(np.minimum(g.level(a, b), h.level(a, b)) * (g(z) + h(z)))


@pytest.mark.parametrize("name", MIXTURES)
def test_every_point_has_a_level_and_they_rise(name):
    levels = mixture(name).level(SIZES[:, None], CHANCES)
    assert (levels >= 0).all()
    slack = 1 - 2 * ACCURACY
    assert (levels[1:] >= levels[:-1] * slack).all()
    assert (levels[:, 1:] >= levels[:, :-1] * slack).all()


@pytest.mark.parametrize(
    ("density", "g"),
    [
        (lambda r: math.exp(-r) / r, Log()),
        (lambda r: math.exp(-1e6 * r) / r, Log(scale=1e6)),
        (lambda r: r**-1.5 / (2 * math.sqrt(math.pi)), Sqrt()),
        (lambda r: 0.9 * r**-1.9 / special.gamma(0.1), Power(0.9)),
        (lambda r: 0.05 * r**-1.05 / special.gamma(0.95), Power(0.05)),
        (lambda r: math.exp(-r), CAP.of(Log())),
    ],
    ids=lambda value: "density" if value.__class__.__name__ == "function" else str(value),
)
def test_densities_with_closed_forms(density, g):
    levy = Levy(density=density)
    z = np.geomspace(1e-300, 1e300, 61)
    np.testing.assert_allclose(levy(z), g(z), rtol=1e-10)
    a = SIZES[:, None]
    np.testing.assert_allclose(levy.level(a, CHANCES), g.level(a, CHANCES), ACCURACY, atol=1e-320)


def test_exponential_jumps_give_z_over_one_plus_z():
    z = np.geomspace(1e-9, 1e9, 37)
    np.testing.assert_allclose(Levy(density=lambda r: math.exp(-r))(z), z / (1 + z), rtol=1e-12)


def test_one_atom_is_a_soft_cap():
    # A negligible drift keeps the triple from being recognised, so the general method answers.
    levy, a = Levy(drift=1e-30, jumps={0.25: 3}), SIZES[3:, None]
    expected = (3 * SoftCap(tau=0.25)).level(a, CHANCES)
    np.testing.assert_allclose(levy.level(a, CHANCES), expected, rtol=ACCURACY)


def test_a_sum_of_atoms_that_equals_a_reaches_it():
    g = Levy(jumps={0.1: 1, 0.7: 1})
    assert g.level(0.8, 1e-9) == pytest.approx(g.level(0.79, 1e-9), rel=ACCURACY)
    assert g.level(0.8 + 1e-12, 1e-9) > 1.5 * g.level(0.8, 1e-9)


def test_a_level_depends_on_nothing_but_its_arguments():
    g = mixture("uniform from 1")
    a, b = draw(0.3, 40)
    copy = pickle.loads(pickle.dumps(g))
    assert list(g.level(a, b)) == list(copy.level(a[::-1], b[::-1]))[::-1]


@pytest.mark.parametrize(
    ("density", "reason"),
    [
        (lambda r: math.exp(-r) * (2 - r), "negative at r = 2"),
        (lambda r: math.nan if 3 < r < 4 else math.exp(-r), "NaN at r = 3"),
        (lambda r: math.inf if 3 < r < 4 else math.exp(-r), "inf at r = 3"),
        (lambda r: 1 / r, "not integrable.*at infinity"),
        (lambda r: 1, "not integrable.*at infinity"),
        (lambda r: math.exp(-r) / r**2, "not integrable.*near 0"),
        (lambda r: 1 / ((2 + r) * math.log(2 + r)), "not integrable at infinity"),
        (lambda r: 0, "zero wherever"),
        (lambda r: (1.3 - r) ** -0.5 if r < 1.3 else 0, "unbounded near r = 1.[23]"),
        (lambda r: (2 + math.sin(r)) / (1 + r * r), "cannot be resolved"),
        (lambda r: float(np.float32(math.exp(-r))), "cannot be resolved"),
    ],
)
def test_a_bad_density_is_refused_with_the_reason(density, reason):
    with pytest.raises(ValueError, match=reason):
        Levy(density=density)


@pytest.mark.slow
def test_levels_that_cannot_be_computed_are_refused():
    sizes = [math.sqrt(prime) for prime in (2, 3, 5, 7, 11, 13, 17, 19, 23)]
    with pytest.raises(ValueError, match="cannot be computed to a relative accuracy of 1e-7"):
        Levy(jumps=dict.fromkeys(sizes, 1))
    assert Levy(jumps={round(size, 1): 1 for size in sizes}).level(9.0, 0.5) > 0


def test_the_advice_for_a_refused_composition_works():
    with pytest.raises(ValueError, match=r"put Log\(scale=T\) in the place of each SoftCap"):
        Power(0.9).of(Sqrt() + SoftCap(cap=10**6))
    assert Power(0.9).of(Sqrt() + Log(scale=10**6)).level(0.01, 0.5) > 0


@pytest.mark.slow
def test_a_slow_far_tail_is_no_reason_to_refuse():
    for g in (
        (0.5 * Log(scale=546)).of(100 * SoftCap(cap=53)) + 0.1 * SoftCap(cap=24734),
        (100 * SoftCap(cap=121857)).of(0.5 * SoftCap(cap=119492)) + 100 * Log(scale=401557),
    ):
        assert 0 < g.level(0.1, 0.01) < g.level(0.1, 0.5)


def test_ordinary_sums_have_a_level_at_every_point():
    """They are accepted without a check, so this is where they are checked."""
    rng = np.random.default_rng(5)
    for _ in range(12):
        first, second, third = (10 ** rng.uniform(0, 6, 3)).round()
        others = [SoftCap(cap=third), Log(scale=third), Power(rng.uniform(0.05, 0.95)), Linear()]
        parts = [
            SoftCap(cap=first),
            rng.choice([SoftCap(cap=second), Log(second)]),
            rng.choice(others),
        ]
        g = sum(10 ** rng.uniform(-2, 2) * part for part in parts)
        levels = g.level(SIZES[:, None], CHANCES[::3])
        assert (levels[1:] >= levels[:-1] * (1 - 2 * ACCURACY)).all(), g
