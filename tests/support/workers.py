"""A stream split over two workers, on which shared fresh randomness shows at once.

Both workers give each shared key a weight of 1, at the same position. One also gives each single
key 1. A shared key must beat its single rival with probability G(2)/(G(2) + G(1)); if both workers
replayed one Y, that would be 1/2.
"""

import numpy as np

import levysketch as ls
from support.laws import assert_law

PAIRS = 8000
K = 2 * PAIRS
G = ls.Power(0.75)


def fill(sketch, worker):
    sketch.update_many(np.arange(PAIRS if worker else K))
    return sketch


def fill_new(worker, options):
    return fill(ls.Sampler(G, K, **options), worker)


def assert_unbiased(parts):
    merged = ls.merge(parts)
    assert merged.count == 3 * PAIRS
    rank = np.argsort(merged.sample().keys)
    p = G(2) / (G(2) + G(1))
    # Unseeded workers cannot be made repeatable, so a right law gets a far smaller chance to fail.
    level = 1e-4 if all(part.seeded for part in parts) else 1e-9
    wins = (rank[:PAIRS] < rank[PAIRS:]).tolist()
    assert_law(wins, {True: p, False: 1 - p}, {True: 0.5, False: 0.5}, level)
