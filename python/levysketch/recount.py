"""The second pass over a stream, for a sample drawn without replacement."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from levysketch import _core, frames
from levysketch.accumulator import Accumulator
from levysketch.estimates import Estimate, Floats, Where, chosen, from_inclusions
from levysketch.weights import WeightFunction

_TOTAL, _WEIGHT, _INCLUSION = range(3)


class Recount(Accumulator[_core.Recount], stored=True):
    """Exact totals of a sample's keys. Get one from `Sample.recount`, and feed it the stream again.

    For an edge or a circuit's output, the total is its weight.
    """

    @property
    def keys(self) -> list[Any]:
        """The sampled keys, in draw order."""
        return self._native.keys()

    @property
    def complete(self) -> bool:
        """Whether this pass agrees with the first in its count and total weight."""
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
        f: Callable[[Any], Any] | None = None,
        *,
        where: Where | None = None,
        confidence: float = 0.95,
        check: bool = True,
    ) -> Estimate:
        """The sum of f(total) over all keys of the stream, or over those that satisfy `where`.

        `f` is any function of one total, and defaults to the sample's G. A pass that is not
        `complete` is an error; give `check=False` if you fed it only the sampled keys' rows.
        """
        rows, difference = self._rows()
        if difference is not None and (check or (rows[:, _TOTAL] == 0).any()):
            raise ValueError(difference)
        if f is None:
            values = rows[:, _WEIGHT]
        elif isinstance(f, WeightFunction):
            values = f(rows[:, _TOTAL])
        else:
            values = np.array([float(f(total)) for total in rows[:, _TOTAL]], dtype=np.float64)
        if not np.isfinite(values).all():
            total = rows[~np.isfinite(values), _TOTAL][0]
            raise ValueError(f"f is not finite at the total {total}")
        return from_inclusions(values, rows[:, _INCLUSION], chosen(self.keys, where), confidence)

    def to_pandas(self) -> Any:
        """A pandas frame with the columns `key`, `total` and `inclusion`."""
        return frames.to_pandas({"key": self.keys, **_columns(self._warned_rows())})

    def to_polars(self) -> Any:
        """A Polars frame with the columns `key`, `total` and `inclusion`."""
        return frames.to_polars({"key": self.keys, **_columns(self._warned_rows())})

    def _rows(self) -> tuple[Floats, str | None]:
        """A row for each sampled key, and how this pass differs from the first, if it does."""
        rows, count, weight, other_checksum = self._native.rows()
        first_count, first_weight = self._native.first_tally()
        if count != first_count or not math.isclose(weight, first_weight, rel_tol=1e-12):
            found = (
                f"it has a count of {count} and a total weight of {weight!r}, against "
                f"{first_count} and {first_weight!r}"
            )
        elif len(unseen := np.flatnonzero(rows[:, _TOTAL] == 0)):
            found = f"the sampled key {self.keys[unseen[0]]!r} never came up"
        elif other_checksum:
            found = "it has as many updates and as much weight, but other keys, weights or times"
        else:
            return rows, None
        return rows, f"the second pass differs from the first: {found}. Feed it the same updates"

    def _warned_rows(self) -> Floats:
        rows, difference = self._rows()
        if difference is not None:
            warnings.warn(difference, RuntimeWarning, stacklevel=3)
        return rows

    def __repr__(self) -> str:
        first_count = self._native.first_tally()[0]
        return f"<Recount of {len(self.keys)} keys: {self.count} of {first_count} updates>"


def _columns(rows: Floats) -> dict[str, Floats]:
    return {"total": rows[:, _TOTAL], "inclusion": rows[:, _INCLUSION]}
