"""Exact laws, and the tests of fit against them."""

import itertools
from collections import Counter

import numpy as np
from scipy import stats

# A right law fails with this probability. A wrong one must be rejected far beyond it.
LEVEL = 1e-4
REJECTED = 1e-8


def shares(weights):
    total = sum(weights.values())
    return {key: weight / total for key, weight in weights.items()}


def ordered(weights, k):
    """The law of k draws without replacement."""
    law = {}
    for keys in itertools.permutations(weights, k):
        law[keys], left = 1.0, sum(weights.values())
        for key in keys:
            law[keys] *= weights[key] / left
            left -= weights[key]
    return law


def independent(weights, k):
    """The law of k draws with replacement."""
    p = shares(weights)
    return {keys: np.prod([p[key] for key in keys]) for keys in itertools.product(p, repeat=k)}


def fit(outcomes, law):
    """The p-value of Pearson's test, with outcomes that are expected under 5 times pooled."""
    counts = Counter(outcomes)
    if not set(counts) <= {outcome for outcome, p in law.items() if p > 0}:
        return 0.0
    observed = np.array([counts[outcome] for outcome in law])
    expected = np.array(list(law.values())) * observed.sum()
    rare = expected < 5
    if expected[rare].sum() > 0:
        observed = np.append(observed[~rare], observed[rare].sum())
        expected = np.append(expected[~rare], expected[rare].sum())
    return stats.chisquare(observed[expected > 0], expected[expected > 0]).pvalue


def assert_law(outcomes, law, wrong, level=LEVEL):
    """`outcomes` follow `law`, and are enough to rule out the law `wrong`."""
    outcomes = list(outcomes)
    assert fit(outcomes, law) > level
    assert fit(outcomes, wrong) < REJECTED


def assert_exponential(values, rate, wrong=1.15):
    """`values` are Exp(rate), and are enough to rule out `wrong` times that rate."""
    scaled = np.asarray(values) * rate
    assert stats.kstest(scaled, "expon").pvalue > LEVEL
    assert stats.kstest(scaled * wrong, "expon").pvalue < REJECTED
