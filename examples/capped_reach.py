"""Reach and frequency-capped reach: how many users did each campaign find, and how many impressions
could it show at no more than 5 a user? How far do two campaigns overlap? The impressions are
synthetic."""

import numpy as np

import levysketch as ls

CAP = 5
CAMPAIGNS = ["spring", "summer", "autumn"]
rng = np.random.default_rng(0)
users = rng.zipf(1.1, 2_000_000) % 500_000
campaigns = rng.choice(CAMPAIGNS, len(users), p=[0.6, 0.3, 0.1])


def in_segment(user: int) -> bool:
    return user % 4 == 0


def show(name: str, estimate: ls.Estimate, exact: float) -> None:
    interval = f"{estimate.low:,.0f} to {estimate.high:,.0f}"
    print(f"{name:28} {estimate.value:9,.0f} ({interval}), exact {exact:,.0f}")


# One pass answers for every campaign, by any weight function.
grouped = ls.GroupedSampler(ls.UniversalSampler(k=2000, seed=1))
grouped.update_many(users, by=campaigns)
soft_cap = ls.SoftCap(cap=CAP)
reach, capped = grouped.estimate(ls.Distinct()), grouped.estimate(soft_cap)
for campaign in CAMPAIGNS:
    impressions = np.bincount(users[campaigns == campaign])  # Only to check the estimates.
    show(f"{campaign}, reach", reach[campaign], np.count_nonzero(impressions))
    show(f"{campaign}, soft cap", capped[campaign], soft_cap(impressions).sum())

# The hard cap is outside the class. Sample by the soft cap, and recount the sampled users.
recount = grouped.sample(soft_cap).recount()
recount.update_many(users, by=campaigns)
hard = recount.estimate(lambda impressions: min(impressions, CAP))
for campaign in CAMPAIGNS:
    impressions = np.bincount(users[campaigns == campaign])
    show(f"{campaign}, hard cap", hard[campaign], np.minimum(impressions, CAP).sum())

# The same sketch compares two audiences, or any segment of them.
spring, summer = (set(users[campaigns == campaign].tolist()) for campaign in CAMPAIGNS[:2])
audiences = grouped["spring"], grouped["summer"]
overlap = ls.overlap(*audiences)
show("spring and summer", overlap.both, len(spring & summer))
show("new in summer", overlap.only_b, len(summer - spring))
segment = ls.overlap(*audiences, where=in_segment)
show("a segment of both", segment.both, sum(map(in_segment, spring & summer)))
