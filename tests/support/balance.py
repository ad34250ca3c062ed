"""A plain reference for `balance`, which counts every key, and checks of means against it."""

import numpy as np
from scipy import optimize, stats


def ideal_shares(priorities, caps, budget):
    """min(cap, λ·priority) for each key, with the λ that spends the budget."""
    priorities, caps = np.asarray(priorities, float), np.asarray(caps, float)
    if caps.sum() <= budget:
        return caps

    def spent(scale):
        return np.minimum(caps, scale * priorities).sum() - budget

    scale = optimize.brentq(spent, 0, (caps / priorities).max(), xtol=1e-14, rtol=1e-15)
    return np.minimum(caps, scale * priorities)


def reference(keys, g, *, n=None, total=None, weights=None, max_repeats=1):
    """The ideal share of each of the keys 0, 1, …, in rows for `n` and in weight for `total`."""
    rows, totals = np.bincount(keys), np.bincount(keys, weights)
    sizes, budget = (rows, n) if total is None else (totals, total)
    return ideal_shares(g(totals), max_repeats * sizes, budget)


def means_agree(runs, expected, level=1e-4):
    """Whether the mean of each column of `runs` is as expected, by t tests at this joint level."""
    runs = np.asarray(runs, float).reshape(len(runs), -1)
    error = stats.sem(runs, axis=0)
    bound = stats.t.isf(level / 2 / runs.shape[1], len(runs) - 1)
    slack = 1e-9 * np.abs(expected)
    return bool(np.all(np.abs(runs.mean(axis=0) - expected) <= bound * error + slack))


def keys_of_sizes(sizes, seed=0):
    """The key of each row, shuffled, where key i has `sizes[i]` rows."""
    return np.random.default_rng(seed).permutation(np.repeat(np.arange(len(sizes)), sizes))
