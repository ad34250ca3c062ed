"""The second pass over a stream, for a sample drawn without replacement."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import Any, TypeVar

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

Summand = Callable[[Any], Any] | str | None
_Value = TypeVar("_Value")


class BaseRecount(Accumulator[_core.Recount], frames.Tabular):
    """What recounts with and without groups have in common."""

    @property
    def complete(self) -> bool:
        """Whether this pass agrees with the first in its count, total weight and checksum."""
        return self._table()[1] is None

    def _table(self) -> tuple[Floats, str | None]:
        """A row for each sampled key, and how this pass differs from the first, if it does."""
        rows, found = self._native.table()
        if found is None:
            return rows, None
        return rows, f"the second pass differs from the first: {found}. Feed it the same updates"

    def _warned_rows(self) -> Floats:
        rows, difference = self._table()
        if difference is not None:
            warn(difference, RuntimeWarning)
        return rows

    def _totals(self) -> list[float]:
        return list(self._warned_rows()[:, _TOTAL].tolist())

    def _inclusion(self) -> list[float]:
        return list(self._warned_rows()[:, _INCLUSION].tolist())

    def _row_counts(self) -> list[int]:
        self._warned_rows()
        return list(self._native.row_counts().tolist())

    def _columns(self) -> frames.Columns:
        keys, rows = self._native.keys(), self._warned_rows()
        return {"key": keys, "total": rows[:, _TOTAL], "inclusion": rows[:, _INCLUSION]}

    def _spans(self) -> list[slice]:
        """Each group's place among the sampled keys."""
        ends = np.cumsum(self._native.counts()).tolist()
        return [slice(start, end) for start, end in itertools.pairwise([0, *ends])]

    def _estimates(
        self, f: Summand, where: Where | None, confidence: float, check: bool
    ) -> list[Estimate]:
        """The estimate of each group. It warns once, however many intervals are in doubt."""
        if isinstance(f, str):
            f = as_weight_function(f)
        elif not (f is None or callable(f)):
            raise TypeError(f"f must be a function of one total, or a name like 'log', not {f!r}")
        rows, difference = self._table()
        if difference is not None and (check or (rows[:, _TOTAL] == 0).any()):
            raise ValueError(difference)
        values, never_negative = (rows[:, _WEIGHT], True) if f is None else _apply(f, rows)
        if not np.isfinite(values).all():
            total = rows[~np.isfinite(values), _TOTAL][0]
            raise ValueError(f"f is not finite at the total {total}")
        subset = chosen(self._native.keys(), where)

        estimates, evidence = [], None
        for group, span in enumerate(self._spans()):
            every_key = self._native.has_every_key(group)
            inclusion = rows[span, _INCLUSION]
            estimate = from_inclusions(
                values[span],
                inclusion,
                subset[span],
                confidence,
                every_key=every_key,
                never_negative=never_negative,
            )
            estimates.append(estimate)
            if f is None or every_key or evidence is not None:
                continue
            if rests_on_few_keys(values[span][subset[span]], inclusion[subset[span]]):
                evidence = "a few sampled keys make up most of the estimate"
            elif self._could_miss_too_much(f, group, rows[span], estimate):
                evidence = "the total weight shows that the sample has missed heavy keys"
        if evidence is not None:
            _warn_of_outrunning(evidence)
        return estimates

    def _could_miss_too_much(
        self, f: Callable[[Any], Any], group: int, rows: Floats, estimate: Estimate
    ) -> bool:
        """Whether a group's sample fails to account for some of its known total weight, and one
        missed key that held it would carry the sum of f out of the interval."""
        total_weight = self._native.first_total(group)
        if not 0 < total_weight < math.inf:
            return False
        # Shares of the total weight cannot overflow.
        shares, every = rows[:, _TOTAL] / total_weight, np.ones(len(rows), dtype=bool)
        share = from_inclusions(shares, rows[:, _INCLUSION], every, 0.95, every_key=False)
        missing = np.float64(total_weight * (1 - share.value))
        if share.high >= 1 or self._native.chance_of_missing(group, missing) < _RULED_OUT:
            return False
        try:
            with np.errstate(all="ignore"):
                term = abs(float(f(missing)))
        except Exception:  # f need only be defined at the totals that occur.
            return False
        return term > max(estimate.high - estimate.value, estimate.value - estimate.low)

    def _repr_html_(self) -> str | None:
        # Until the pass is complete, how far it has come says more than its totals do.
        return super()._repr_html_() if self.complete else None

    def __repr__(self) -> str:
        keys, first_count = self._native.counts().sum(), self._native.first_count()
        return f"<{type(self).__name__} of {keys} keys: {self.count} of {first_count} updates>"


class Recount(BaseRecount, stored=True):
    """A second pass, which finds the exact totals of a sample's keys.

    Get one from `Sample.recount`, and feed it the same updates as the sketch. For an edge or a
    circuit's output, the total is its weight. As a table it has the columns `key`, `total` and
    `inclusion`.

    Examples:
        >>> users = ["ada"] * 5 + ["bob"]
        >>> sketch = ls.Sampler(ls.SoftCap(cap=3), k=100)
        >>> sketch.update_many(users)
        >>> recount = sketch.sample().recount()
        >>> recount.update_many(users)
        >>> recount.totals["ada"]
        5.0
        >>> recount.estimate(lambda total: min(total, 3)).value
        4.0
    """

    @property
    def keys(self) -> list[Any]:
        """The sampled keys, in draw order."""
        return self._native.keys()

    @property
    def totals(self) -> dict[Any, float]:
        """Each sampled key's exact total. It warns if the pass is not `complete`."""
        return by_key(self.keys, self._totals())

    @property
    def row_counts(self) -> dict[Any, int]:
        """How many updates of positive weight each sampled key has."""
        return by_key(self.keys, self._row_counts())

    @property
    def inclusion(self) -> dict[Any, float]:
        """Each sampled key's probability of inclusion, given the levels of the other keys."""
        return by_key(self.keys, self._inclusion())

    def estimate(
        self,
        f: Summand = None,
        *,
        where: Where | None = None,
        confidence: float = 0.95,
        check: bool = True,
    ) -> Estimate:
        """Estimate the sum of `f` of the totals of all keys of the stream, sampled or not.

        It warns where `f` is so much larger than the sample's G that the interval is in doubt.

        Args:
            f: Any function of one total, or the text form of a weight function. By default it
                is the G that the sample was drawn by.
            where: A function that takes a key, and says whether it counts. By default all do.
            confidence: The probability that the interval holds the true sum.
            check: Whether a pass that is not `complete` is an error. Turn it off if you fed the
                recount only the rows of the sampled keys.

        Returns:
            An unbiased estimate, with its interval. It is exact if every key was sampled.

        Raises:
            ValueError: The pass is not `complete`, or `f` is not finite at some total.
        """
        return self._estimates(f, where, confidence, check)[0]


def by_key(keys: list[Any], values: list[_Value]) -> dict[Any, _Value]:
    """A dict of the `values`, which loses none."""
    found = dict(zip(keys, values, strict=True))
    if len(found) < len(keys):
        raise ValueError(
            "a dict cannot tell the keys True and False from 1 and 0: call to_pandas() instead"
        )
    return found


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
