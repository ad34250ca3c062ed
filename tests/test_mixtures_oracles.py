"""Levels of combined weight functions against tails that are known in another way.

Each oracle gives P(X_t < a) in mpmath from a positive sum or a closed form, with no inversion of a
transform, at enough digits for its complement to be accurate too.
"""

import itertools
import math
from collections.abc import Callable

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, special, stats

from levysketch.weights import Distinct, Levy, Linear, Log, SoftCap, Sqrt, WeightFunction

ACCURACY = 1e-7
Below = Callable[[mp.mpf, mp.mpf], mp.mpf]


def gamma_below(shape, a):
    if a <= 0 or shape == 0:
        return mp.mpf(a > 0)
    return mp.gammainc(shape, 0, a, regularized=True)


def stable_below(t, a):
    return mp.erfc(t / (2 * mp.sqrt(a))) if a > 0 else mp.mpf(0)


def certain_below(t, a):
    return mp.mpf(a > 0)


def poisson_mixture(mean, below):
    """The sum of P(N = n) * below(n), where below falls with n."""
    total, weight = mp.mpf(0), mp.exp(-mean)
    for n in itertools.count():
        part = below(n)
        total += weight * part
        if part < 1e-45 or (n > mean and weight < 1e-45):
            return total
        weight *= mean / (n + 1)


def with_atom(size, rate, below: Below) -> Below:
    return lambda t, a: poisson_mixture(rate * t, lambda n: below(t, a - n * mp.mpf(size)))


def with_drift(drift, below: Below) -> Below:
    return lambda t, a: below(t, a - drift * t)


def with_lattice(total_rate, rate, below: Below) -> Below:
    """Adds jumps of size k = 1, 2, ... at rate(k), by Panjer's recursion."""

    def mixed(t, a):
        count = int(mp.ceil(a))
        weights = [t * k * rate(k) for k in range(1, count)]
        masses = [mp.exp(-t * total_rate())]
        for n in range(1, count):
            masses.append(mp.fdot(weights[:n], masses[::-1]) / n)
        return mp.fsum(mass * below(t, a - n) for n, mass in enumerate(masses))

    return mixed


def log_of_cap(below: Below) -> Below:
    return with_lattice(lambda: mp.log(2), lambda k: mp.mpf(2) ** -k / k, below)


def sqrt_of_cap(below: Below) -> Below:
    return with_lattice(lambda: 1, lambda k: abs(mp.binomial(0.5, k)), below)


def irwin_hall(n, x):
    if x <= 0 or x >= n:
        return mp.mpf(x > 0)
    with mp.extradps(n):
        terms = ((-1) ** k * math.comb(n, k) * (x - k) ** n for k in range(int(x) + 1))
        return mp.fsum(terms) / math.factorial(n)


def uniform(lo, hi) -> Below:
    width = mp.mpf(hi) - lo
    return lambda t, a: poisson_mixture(t * width, lambda n: irwin_hall(n, (a - n * lo) / width))


def triangle_below(t, a):
    """A jump is 0.25 plus two uniforms."""
    return poisson_mixture(t, lambda n: irwin_hall(2 * n, a - n / 4))


def uniform_and_gamma_below(t, a):
    """The transform of n uniforms is (1 - exp(-z))^n / z^n, and 1/z^n integrates n times."""

    def integrated(n, x):
        return x ** (t + n) * mp.hyp1f1(t, t + n + 1, -x) / mp.gamma(t + n + 1)

    def given(n):
        shifts = range(min(n + 1, int(mp.ceil(a))))
        return mp.fsum((-1) ** k * math.comb(n, k) * integrated(n, a - k) for k in shifts)

    return poisson_mixture(t, given)


def dickman_below(t, a):
    """For the density 1/r on (0, 1), and a <= 2."""
    late = (a - 1) ** (t + 1) * mp.hyp2f1(1, 1, t + 2, 1 - a) / (t + 1) if a > 1 else 0
    return mp.exp(-mp.euler * t) / mp.gamma(t + 1) * (a**t - t * late)


def inverse_gaussian_below(t, a):
    """The exponent sqrt(1 + z), of which the constant 1 is killing."""
    far, near = t / (2 * mp.sqrt(a)), mp.sqrt(a)
    return (mp.exp(-t) * mp.erfc(far - near) + mp.exp(t) * mp.erfc(far + near)) / 2


def gamma_clock_below(t, a):
    """s + N(s) at a gamma time s."""
    weights = (mp.rf(t, n) / mp.factorial(n) / 2 ** (t + n) for n in range(int(mp.ceil(a))))
    return mp.fsum(weight * gamma_below(t + n, 2 * (a - n)) for n, weight in enumerate(weights))


def gamma_jumps(shape, least=0) -> Below:
    return lambda t, a: poisson_mixture(t, lambda n: gamma_below(n * shape, a - n * least))


def box(lo, hi):
    return Levy(density=lambda r: float(lo < r < hi))


CAP = SoftCap(tau=1)
ROOT2 = math.sqrt(2)

# name: (G, the oracle, the largest a that the oracle is quick for)
CASES: dict[str, tuple[Callable[[], WeightFunction], Below, float]] = {
    "log + drift": (lambda: Log() + 3 * Linear(), with_drift(3, gamma_below), 300),
    "sqrt + drift": (lambda: Sqrt() + Linear(), with_drift(1, stable_below), 1e9),
    "log + atom": (lambda: Log() + CAP, with_atom(1, 1, gamma_below), 60),
    "narrow log + atom": (
        lambda: Log(scale=200) + CAP,
        with_atom(1, 1, lambda t, a: gamma_below(t, 200 * a)),
        40,
    ),
    "sqrt + atom": (lambda: Sqrt() + CAP, with_atom(1, 1, stable_below), 1e3),
    "atom + drift": (lambda: CAP + Linear(), with_drift(1, with_atom(1, 1, certain_below)), 2e3),
    "two atoms + drift": (
        lambda: Levy(drift=0.5, jumps={1: 1, ROOT2: 2}),
        with_drift(0.5, with_atom(ROOT2, 2, with_atom(1, 1, certain_below))),
        60,
    ),
    "three atoms": (
        lambda: Levy(jumps={1: 1, ROOT2: 2, math.pi: 0.1}),
        with_atom(math.pi, 0.1, with_atom(ROOT2, 2, with_atom(1, 1, certain_below))),
        25,
    ),
    "two atoms + sqrt": (
        lambda: Levy(jumps={1: 1, ROOT2: 2}) + Sqrt(),
        with_atom(ROOT2, 2, with_atom(1, 1, stable_below)),
        15,
    ),
    "cap of log": (lambda: CAP.of(Log()), gamma_jumps(1), 100),
    "sharp cap of log": (lambda: SoftCap(tau=400).of(Log()), gamma_jumps(400), 1e4),
    "cap of log + drift": (lambda: CAP.of(Log() + Linear()), gamma_jumps(1, least=1), 100),
    "log of cap": (lambda: Log().of(CAP), log_of_cap(certain_below), 100),
    "sqrt of cap": (lambda: Sqrt().of(CAP), sqrt_of_cap(certain_below), 100),
    "cap of cap": (
        lambda: CAP.of(CAP),
        with_lattice(lambda: 1 - mp.exp(-1), lambda k: mp.exp(-1) / mp.factorial(k), certain_below),
        100,
    ),
    "log of cap, + sqrt": (lambda: Log().of(CAP) + Sqrt(), log_of_cap(stable_below), 60),
    "sqrt of cap, + log": (lambda: Sqrt().of(CAP) + Log(), sqrt_of_cap(gamma_below), 60),
    "log of drift + atom": (lambda: Log().of(Linear() + CAP), gamma_clock_below, 60),
    "log of drift + kill": (
        lambda: Log().of(Linear() + Distinct()),
        lambda t, a: 2**-t * gamma_below(t, 2 * a),
        300,
    ),
    "sqrt of drift + kill": (lambda: Sqrt().of(Linear() + Distinct()), inverse_gaussian_below, 300),
    "exponential jumps": (lambda: Levy(density=lambda r: math.exp(-r)), gamma_jumps(1), 100),
    "uniform from 0": (lambda: box(0, 1), uniform(0, 1), 8),
    "uniform from 1": (lambda: box(1, 2), uniform(1, 2), 30),
    "narrow uniform": (lambda: box(1, 1.0625), uniform(1, 1.0625), 30),
    "uniform + drift": (lambda: box(0, 1) + Linear(), with_drift(1, uniform(0, 1)), 8),
    "uniform + atom": (lambda: box(1, 2) + SoftCap(tau=0.7), with_atom(0.7, 1, uniform(1, 2)), 6),
    "uniform + log": (lambda: box(0, 1) + Log(), uniform_and_gamma_below, 6),
    "triangle": (lambda: Levy(density=lambda r: max(0, 1 - abs(r - 1.25))), triangle_below, 10),
    "dickman": (lambda: Levy(density=lambda r: (r < 1) / r), dickman_below, 2),
}


def points(rng: np.random.Generator, largest: float, count: int):
    """Sizes both at random and on or beside whole numbers, where tails jump and bend."""
    for index in range(count):
        a = math.exp(rng.uniform(math.log(0.05), math.log(largest)))
        if index % 4 == 0:
            a = min(largest, math.ceil(a) + rng.choice([0, 0, -1, 1]) * 10 ** rng.uniform(-8, -2))
        tiny = 10 ** rng.uniform(-30, -1)
        yield float(a), [rng.uniform(), tiny, tiny**0.3, 1 - max(tiny**0.5, 2**-53)][index // 4 % 4]


def brackets(below: Below, a: float, b: float, level: float, accuracy: float = ACCURACY) -> bool:
    with mp.workdps(70):
        early, late = (1 - below(mp.mpf(level * (1 + s * accuracy)), mp.mpf(a)) for s in (-1, 1))
        return early < b <= late


@pytest.mark.parametrize("name", CASES)
def test_levels_match_the_oracle(name):
    make, below, largest = CASES[name]
    g = make()
    for a, b in points(np.random.default_rng(1), largest, 16):
        assert brackets(below, a, b, g.level(a, b)), (a, b)


def test_the_oracles_tell_a_level_that_is_slightly_off():
    make, below, _ = CASES["log + atom"]
    assert not brackets(below, 2.5, 1e-9, make().level(2.5, 1e-9) * (1 + 3 * ACCURACY))


@pytest.mark.parametrize("second", [ROOT2, 1.015625, 2.0, 1024.0])
@pytest.mark.parametrize("a", [3e3 + 0.1, 2e5 + 0.1, 4e6 + 0.1, 3e8 + 0.1])
@pytest.mark.slow
def test_the_ripple_of_two_atoms_survives_at_large_a(a, second):
    def tail(t, upper):
        # SciPy's Poisson tails lose their digits at such means, so the masses are summed here.
        counts, masses = poisson(t)
        above = np.append(np.cumsum(masses[::-1])[::-1], 0)
        below = np.append(0, np.cumsum(masses))
        needed = np.searchsorted(counts, a - second * counts)
        return masses @ (above if upper else below)[needed]

    g = Levy(jumps={1: 1, second: 1})
    for b in (1e-20, 1e-3, 0.6, 1 - 1e-9):
        early, late = (tail(g.level(a, b) * (1 + s * ACCURACY), b < 0.5) for s in (-1, 1))
        assert early < b <= late if b < 0.5 else early > 1 - b >= late


def test_a_sawtooth_that_a_coarse_filter_half_resolves():
    def tail(t, a):
        counts = np.arange(math.ceil(a))
        rest = special.erf(t / (2 * np.sqrt(a - counts)))
        return stats.nbinom.pmf(counts, t, 1 / 31) @ rest + stats.nbinom.sf(counts[-1], t, 1 / 31)

    g = Log().of(30 * CAP) + Sqrt()
    for a in np.linspace(22.05, 23.95, 30):
        level = g.level(a, 3.5e-4)
        assert tail(level * (1 - ACCURACY), a) < 3.5e-4 < tail(level * (1 + ACCURACY), a)


def poisson(mean):
    """The counts within 14 standard deviations, and their probabilities."""
    reach = 14 * math.sqrt(mean) + 60
    counts = np.arange(max(0, int(mean - reach)), int(mean + reach))
    logs = np.append(0, np.cumsum(np.log(mean / counts[1:])))
    masses = np.exp(logs - logs.max())
    return counts, masses / masses.sum()


def with_caps(caps, above):
    """P(X_t >= a), with c * SoftCap(cap=T) added for each (c, T), summed over all their counts."""

    def mixed(t, a):
        left, chances = np.array(a), np.array(1.0)
        for c, cap in caps:
            counts, masses = poisson(c * cap * t)
            left, chances = left[..., None] - counts / cap, chances[..., None] * masses
        short = left > 0
        return chances[~short].sum() + chances[short] @ above(t, left[short])

    return mixed


def gamma_above(c, scale):
    return lambda t, a: special.gammaincc(c * t, scale * a)


def stable_above(t, a):
    return special.erf(t / (2 * np.sqrt(a)))


def cap_above(cap):
    return lambda t, a: special.gammainc(np.ceil(a * cap), cap * t)


def cap_of(cap, inner):
    """SoftCap(cap).of(g) runs the process of g for a time 1 / cap at each of its jumps."""

    def above(t, a):
        pairs = zip(*poisson(cap * t), strict=True)
        return sum(mass * inner(count / cap, a) for count, mass in pairs if count)

    return above


def log_of_cap_plus_sqrt(cap):
    def above(t, a):
        counts, law = np.arange(math.ceil(a * cap)), stats.nbinom(t, 1 / (1 + cap))
        return law.sf(counts[-1]) + law.pmf(counts) @ stable_above(t, a - counts / cap)

    return above


def caps(*pairs):
    return sum(c * SoftCap(cap=cap) for c, cap in pairs)


# name: (G, P(X_t >= a) in floats, the largest a). Jumps come by the hundred or thousand in these.
MANY_JUMPS = {
    "fine cap + log": (
        lambda: Log(scale=100) + caps((1, 10**6)),
        with_caps([(1, 10**6)], gamma_above(1, 100)),
        10,
    ),
    "fine cap + sqrt": (
        lambda: Sqrt() + caps((3, 76615)),
        with_caps([(3, 76615)], stable_above),
        10,
    ),
    "round caps + narrow log": (
        lambda: caps((0.1, 30), (10, 1000)) + 2 * Log(scale=10**6),
        with_caps([(0.1, 30), (10, 1000)], gamma_above(2, 10**6)),
        10,
    ),
    "odd caps + log": (
        lambda: caps((7, 413269), (1, 620832.5)) + Log(scale=624),
        with_caps([(7, 413269), (1, 620832.5)], gamma_above(1, 624)),
        0.01,
    ),
    "far-apart caps + sqrt": (
        lambda: caps((1, 5), (1, 10**5)) + Sqrt(),
        with_caps([(1, 5), (1, 10**5)], stable_above),
        3,
    ),
    "three caps": (
        lambda: caps((0.3, 45), (2, 2713.3), (1, 475075)),
        with_caps([(0.3, 45), (2, 2713.3)], cap_above(475075)),
        0.3,
    ),
    "cap of fine cap": (
        lambda: SoftCap(cap=5).of(SoftCap(cap=10**5)),
        cap_of(5, cap_above(10**5)),
        10,
    ),
    "cap of cap + log": (
        lambda: SoftCap(cap=1000).of(caps((10, 100)) + Log(scale=10)),
        cap_of(1000, with_caps([(10, 100)], gamma_above(1, 10))),
        1,
    ),
    "log of fine cap, + sqrt": (
        lambda: Log().of(SoftCap(cap=3000)) + Sqrt(),
        log_of_cap_plus_sqrt(3000),
        10,
    ),
}


def is_crossed(above, a, b, level):
    return above(level * (1 - ACCURACY), a) < b <= above(level * (1 + ACCURACY), a)


@pytest.mark.parametrize("name", MANY_JUMPS)
@pytest.mark.slow
def test_levels_with_many_jumps_match_the_plain_sum(name):
    make, above, largest = MANY_JUMPS[name]
    g, rng = make(), np.random.default_rng(2)
    for b in (1e-20, 1e-9, 1e-4, 0.003, 0.05, 0.3, 0.6, 0.99):
        a = largest * 10 ** rng.uniform(-2.5, 0)
        level = g.level(a, b)
        assert is_crossed(above, a, b, level), (a, b)
    assert not is_crossed(above, a, b, level * (1 + 3 * ACCURACY))


@pytest.mark.parametrize("a", [0.0503, 0.1503, 0.20077])
@pytest.mark.slow
def test_steps_inside_a_composition_between_few_and_many(a):
    """The last point has too many kinks to list, and more ripple than the usual limits allow."""
    inner = with_caps([(100, 1000)], lambda t, a: stable_above(10 * t, a))

    def above(t, a):
        # The inner process runs for a stable time. By the time 0.01 it has surely reached a.
        def density(ln_s):
            s = math.exp(ln_s)
            return t / math.sqrt(4 * math.pi * s) * math.exp(-t * t / (4 * s)) * inner(s, a)

        edges = np.log(np.geomspace(1e-13, 0.01, 80))
        parts = (
            integrate.fixed_quad(np.vectorize(density), *ends, n=20)[0]
            for ends in itertools.pairwise(edges)
        )
        return sum(parts) + stable_above(t, 0.01)

    level = Sqrt().of(100 * SoftCap(cap=1000) + 10 * Sqrt()).level(a, 5.5e-4)
    assert is_crossed(above, a, 5.5e-4, level)
    assert not is_crossed(above, a, 5.5e-4, level * (1 + 3 * ACCURACY))


def test_a_weak_resonance_of_two_caps():
    g, a, b = caps((1, 5), (1, 30)) + 2 * Log(scale=100), 11.834072657051559, 0.028825335591154952
    assert is_crossed(with_caps([(1, 5), (1, 30)], gamma_above(2, 100)), a, b, g.level(a, b))
