"""A sample within every group, from one pass."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Self

from levysketch.accumulator import wrap
from levysketch.estimates import Where
from levysketch.grouped_results import GroupedEstimate, GroupedSample
from levysketch.sketches import BaseSketch, Sampler, UniversalSampler, native_g
from levysketch.weights import WeightFunction


class GroupedSampler(BaseSketch, stored=True):
    """A sketch like the empty `template` for each group. Updates name their group with `by`.

    A group is anything that a key can be, None, any float or decimal, a duration, a time of day, or
    a pandas period or interval. All groups share the key hash, so a key that is favoured in one is
    favoured in all.
    """

    def __new__(cls, template: Sampler | UniversalSampler) -> Self:
        if not isinstance(template, Sampler | UniversalSampler):
            raise TypeError(
                "the template must be an empty Sampler or UniversalSampler, such as "
                f"UniversalSampler(k=10), not {template!r}"
            )
        if template.count:
            raise ValueError(
                "the template holds updates, which belong to no group: pass template.spawn(1)[0]"
            )
        return cls._wrap(template._native.emptied(True))

    @property
    def template(self) -> Any:
        """An empty sketch like the one that it was made from."""
        return wrap(self._native.emptied(False))

    @property
    def groups(self) -> list[Any]:
        """The groups seen, in order."""
        return self._native.groups().column().to_list()

    def __len__(self) -> int:
        """How many groups it has seen."""
        return self._native.group_count()

    def __iter__(self) -> Iterator[Any]:
        return iter(self.groups)

    def __contains__(self, group: object) -> bool:
        return self._native.has_group(group)

    def __getitem__(self, group: object) -> Any:
        """That group, as an ordinary and independent sketch."""
        return self.rollup([group])

    def rollup(self, groups: Iterable[Any] | None = None) -> Any:
        """One ordinary sketch of these groups, or of all. An unseen group is a KeyError."""
        if isinstance(groups, str | bytes) or not isinstance(groups, Iterable | None):
            raise TypeError(f"rollup takes a list of groups: write rollup([{groups!r}])")
        return wrap(self._native.rollup(None if groups is None else list(groups)))

    def sample(
        self, g: WeightFunction | str | None = None, k: int | None = None, *, at: Any = None
    ) -> GroupedSample:
        """Each group's sample. The arguments are those of the template's `sample`."""
        return GroupedSample(self._draw(None if g is None else native_g(g), k, at))

    def estimate(
        self,
        g: WeightFunction | str | None = None,
        *,
        where: Where | None = None,
        confidence: float = 0.95,
        at: Any = None,
    ) -> GroupedEstimate:
        """Each group's estimate. The arguments are those of the template's `estimate`."""
        groups, table = self._estimate(None if g is None else native_g(g), where, confidence, at)
        return GroupedEstimate(groups, table, confidence)

    def _arguments(self) -> str:
        template = self.template
        return f"{template.kind}({template._arguments()}), {len(self)} groups"
