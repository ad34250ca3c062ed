"""Checks of a `BalancePlan` on a cluster, for the tests of both engines."""

import numpy as np
import pandas as pd
from scipy import stats

from support.laws import LEVEL, REJECTED

PARTITIONS, SIZE = 3, 4000
# The partitions differ only in `id`, so with one seed they would keep the rows in the same places.
_IDS = np.arange(PARTITIONS * SIZE)
DOCS = pd.DataFrame({"id": _IDS, "language": (_IDS % 10 == 0) * 1, "site": _IDS % 4 // 2})
# Under Distinct(), each language is due 900 of these rows.
BUDGET, RATES = 1800, {0: 900 / 10_800, 1: 900 / 1200}


def assert_filtered(rows):
    """`rows` were kept at the plan's rates, and independently in different partitions."""
    assert rows["id"].is_unique
    np.testing.assert_allclose(1 / rows["represents"], rows["language"].map(RATES))
    for language, rate in RATES.items():
        ids = DOCS["id"][DOCS["language"] == language]
        # For each place in a partition, in how many partitions its row was kept.
        times = ids.isin(rows["id"]).to_numpy().reshape(PARTITIONS, -1).sum(axis=0)
        observed = np.bincount(times, minlength=PARTITIONS + 1)

        def fit(law, observed=observed):
            return stats.chisquare(observed, law * observed.sum()).pvalue

        independent = stats.binom.pmf(range(PARTITIONS + 1), PARTITIONS, rate)
        shared_seed = np.array([1 - rate, 0, 0, rate])
        assert fit(independent) > LEVEL
        assert fit(0.6 * independent + 0.4 * shared_seed) < REJECTED
