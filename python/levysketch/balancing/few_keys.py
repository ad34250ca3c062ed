"""Counts every key during the first pass, while there are few, which spares reading files again."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from levysketch.accumulator import Missing
from levysketch.grouped import GroupedSampler
from levysketch.recount import BaseRecount
from levysketch.sketches import Sampler
from levysketch.tables.columns import Input
from levysketch.weights import Distinct

# A batch that brings a new key costs a step for every known one, so there must be fewer of those
# than a batch has rows.
MOST_KEYS = 8192


class FewKeys:
    """A recount that grows to hold each new key. It gives up beyond `MOST_KEYS`."""

    def __init__(self, hash_seed: int, grouped: bool, missing: Missing) -> None:
        every_key = Sampler(Distinct(), MOST_KEYS, hash_seed=hash_seed)
        self._keys = GroupedSampler(every_key) if grouped else every_key
        self._missing = missing
        #: How many keys and groups the recount knows.
        self._known = (0, 0)
        self._recount: BaseRecount | None = None
        self._has_given_up = False

    def watch(self, inputs: Iterable[Input]) -> Iterator[Input]:
        """Passes the inputs on. It counts each after its taker has checked it."""
        for part in inputs:
            yield part
            if not self._has_given_up:
                self._count(part)

    def completed(self, empty: BaseRecount) -> BaseRecount | None:
        """What a second pass over the inputs would make of `empty`, if that is known."""
        if self._recount is None:
            return None
        return empty._wrap(empty._native.with_updates_of(self._recount._native))

    def _count(self, part: Input) -> None:
        self._keys._update_inputs([part], None, self._missing)
        known = self._keys._native.point_count(), self._keys._native.group_count()
        if max(known) > MOST_KEYS:
            self._recount, self._has_given_up = None, True
            return
        if self._recount is None or known != self._known:
            empty = self._keys.sample().recount()
            self._recount, self._known = self.completed(empty) or empty, known
        self._recount._update_inputs([part], None, self._missing)
