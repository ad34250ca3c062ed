"""The second pass over a stream, for a sample drawn without replacement."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from levysketch import _core, frames
from levysketch.accumulator import Accumulator
from levysketch.estimates import Estimate, Floats, Where, chosen, from_inclusions, rests_on_few_keys
from levysketch.warning import warn
from levysketch.weight_syntax import as_weight_function
from levysketch.weights import WeightFunction

_TOTAL, _WEIGHT, _INCLUSION = range(3)
# A key with less chance than this of being left out is no explanation for missing weight.
_RULED_OUT = 1e-3


class Recount(Accumulator[_core.Recount], frames.Tabular, stored=True):
    """Exact totals of a sample's keys. Get one from `Sample.recount`, and feed it the stream again.

    For an edge or a circuit's output, the total is its weight. As a table it has the columns `key`,
    `total` and `inclusion`.
    """

    @property
    def keys(self) -> list[Any]:
        """The sampled keys, in draw order."""
        return self._native.keys()

    @property
    def complete(self) -> bool:
        """Whether this pass agrees with the first in its count, total weight and checksum."""
        return self._rows()[1] is None

    @property
    def totals(self) -> dict[Any, float]:
        """Each sampled key's exact total. It warns if the pass is not `complete`."""
        return dict(zip(self.keys, self._warned_rows()[:, _TOTAL].tolist(), strict=True))

    @property
    def inclusion(self) -> dict[Any, float]:
        """Each sampled key's probability of inclusion, given the levels of the other keys."""
        return dict(zip(self.keys, self._warned_rows()[:, _INCLUSION].tolist(), strict=True))

    def estimate(
        self,
        f: Callable[[Any], Any] | str | None = None,
        *,
        where: Where | None = None,
        confidence: float = 0.95,
        check: bool = True,
    ) -> Estimate:
        """The sum of f(total) over all keys of the stream, or over those that satisfy `where`.

        `f` is any function of one total, or a weight function as text, and defaults to the
        sample's G. It warns where f is so much larger than G that the interval is in doubt. A pass
        that is not `complete` is an error; give `check=False` if you fed it only the sampled keys'
        rows.
        """
        if isinstance(f, str):
            f = as_weight_function(f)
        elif not (f is None or callable(f)):
            raise TypeError(f"f must be a function of one total, or a name like 'log', not {f!r}")
        rows, difference = self._rows()
        if difference is not None and (check or (rows[:, _TOTAL] == 0).any()):
            raise ValueError(difference)
        values, never_negative = (rows[:, _WEIGHT], True) if f is None else _apply(f, rows)
        if not np.isfinite(values).all():
            total = rows[~np.isfinite(values), _TOTAL][0]
            raise ValueError(f"f is not finite at the total {total}")
        subset, every_key = chosen(self.keys, where), math.isinf(self._native.threshold)
        estimate = from_inclusions(
            values,
            rows[:, _INCLUSION],
            subset,
            confidence,
            every_key=every_key,
            never_negative=never_negative,
        )
        if f is None or every_key:
            return estimate
        if rests_on_few_keys(values[subset], rows[subset, _INCLUSION]):
            _warn_of_outrunning("a few sampled keys make up most of the estimate")
        elif self._could_miss_too_much(f, rows, estimate):
            _warn_of_outrunning("the total weight shows that the sample has missed heavy keys")
        return estimate

    def _could_miss_too_much(
        self, f: Callable[[Any], Any], rows: Floats, estimate: Estimate
    ) -> bool:
        """Whether the sample fails to account for some of the known total weight, and one missed
        key that held it would carry the sum of f out of the interval."""
        total_weight = self._native.first_total()
        if not 0 < total_weight < math.inf:
            return False
        # Shares of the total weight cannot overflow.
        shares, every = rows[:, _TOTAL] / total_weight, np.ones(len(rows), dtype=bool)
        share = from_inclusions(shares, rows[:, _INCLUSION], every, 0.95, every_key=False)
        missing = np.float64(total_weight * (1 - share.value))
        if share.high >= 1 or _core.chance_of_missing(self._native, missing) < _RULED_OUT:
            return False
        try:
            with np.errstate(all="ignore"):
                term = abs(float(f(missing)))
        except Exception:  # f need only be defined at the totals that occur.
            return False
        return term > max(estimate.high - estimate.value, estimate.value - estimate.low)

    def _columns(self) -> frames.Columns:
        rows = self._warned_rows()
        return {"key": self.keys, "total": rows[:, _TOTAL], "inclusion": rows[:, _INCLUSION]}

    def _rows(self) -> tuple[Floats, str | None]:
        """A row for each sampled key, and how this pass differs from the first, if it does."""
        rows, count, weight, checksum_differs = self._native.rows()
        first_count, first_weight = self._native.first_tally()
        if count != first_count or not math.isclose(weight, first_weight, rel_tol=1e-12):
            found = (
                f"it has a count of {count} and a total weight of {weight!r}, against "
                f"{first_count} and {first_weight!r}"
            )
        elif len(unseen := np.flatnonzero(rows[:, _TOTAL] == 0)):
            found = f"the sampled key {self.keys[unseen[0]]!r} never came up"
        elif checksum_differs:
            found = "it has as many updates and as much weight, but other keys, weights or times"
        else:
            return rows, None
        return rows, f"the second pass differs from the first: {found}. Feed it the same updates"

    def _warned_rows(self) -> Floats:
        rows, difference = self._rows()
        if difference is not None:
            warn(difference, RuntimeWarning)
        return rows

    def __repr__(self) -> str:
        first_count = self._native.first_tally()[0]
        return f"<Recount of {len(self.keys)} keys: {self.count} of {first_count} updates>"


def _apply(f: Callable[[Any], Any], rows: Floats) -> tuple[Floats, bool]:
    """f of each total, and whether f is of a kind that is never negative at any total."""
    if isinstance(f, WeightFunction):
        return f(rows[:, _TOTAL]), True
    results = [f(total) for total in rows[:, _TOTAL]]
    is_indicator = all(isinstance(result, bool | np.bool_) for result in results)
    return np.array(list(map(float, results)), dtype=np.float64), is_indicator


def _warn_of_outrunning(evidence: str) -> None:
    warn(
        f"f outruns the G that this sample was drawn by: {evidence}. The estimate is unbiased, "
        "but its interval may be far too narrow. Sample by a G that is closer to f in shape, such "
        "as Linear() for sums of the totals themselves",
        RuntimeWarning,
    )
