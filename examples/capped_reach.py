"""How many impressions could a campaign show to a segment, at no more than 5 a user?
The impressions are synthetic."""

import numpy as np

import levysketch as ls

CAP = 5
users = np.random.default_rng(0).zipf(1.1, 2_000_000) % 500_000


def in_segment(user: int) -> bool:
    return user % 4 == 0


# The hard cap is outside the class. Sample by the soft cap, and recount the sampled users.
sketch = ls.Sampler(ls.SoftCap(cap=CAP), k=2000, seed=1)
sketch.update_many(users)
recount = sketch.sample().recount()
recount.update_many(users)
reach = recount.estimate(lambda impressions: min(impressions, CAP), where=in_segment)

print(f"estimate {reach.value:,.0f}, 95% interval {reach.low:,.0f} to {reach.high:,.0f}")
print(f"exact    {np.minimum(np.bincount(users)[::4], CAP).sum():,}")
