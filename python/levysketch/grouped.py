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
    """A sketch for each group, such as each country or day. Updates name their group with `by`.

    `len`, `in` and iteration are about the groups, and `grouped[x]` is the sketch of group x. A
    group is anything that a key can be, None, any float or decimal, a duration, a time of day, or a
    pandas period or interval.

    All groups share the key hash, so they tend to draw the same keys. For independent samples, make
    the group part of the key.

    Args:
        template: An empty `Sampler` or `UniversalSampler`, whose options every group gets.

    Raises:
        TypeError: The template is of another class.
        ValueError: The template already holds updates.

    Examples:
        >>> grouped = ls.GroupedSampler(ls.UniversalSampler(k=100))
        >>> grouped.update_many(["ada", "bob", "ada"], by=["NZ", "NZ", "PE"])
        >>> grouped.groups
        ['NZ', 'PE']
        >>> grouped.estimate(ls.Distinct())["NZ"].value
        2.0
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
    def template(self) -> Sampler | UniversalSampler:
        """An empty sketch like the one that it was made from."""
        empty: Sampler | UniversalSampler = wrap(self._native.emptied(False))
        return empty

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

    def __getitem__(self, group: object) -> Sampler | UniversalSampler:
        """That group, as an ordinary and independent sketch."""
        return self.rollup([group])

    def rollup(self, groups: Iterable[Any] | None = None) -> Sampler | UniversalSampler:
        """Merge some groups into one ordinary sketch.

        Args:
            groups: The groups to merge. By default, all.

        Returns:
            A new sketch of the template's class, as if it had taken those groups' updates.

        Raises:
            KeyError: One of the groups has not been seen.
            TypeError: `groups` is one group, and not a list.

        Examples:
            >>> grouped = ls.GroupedSampler(ls.UniversalSampler(k=100))
            >>> grouped.update_many(["ada", "bob", "ada"], by=["NZ", "NZ", "PE"])
            >>> grouped.rollup(["NZ", "PE"]).estimate(ls.Distinct()).value
            2.0
        """
        if isinstance(groups, str | bytes) or not isinstance(groups, Iterable | None):
            raise TypeError(f"rollup takes a list of groups: write rollup([{groups!r}])")
        merged: Sampler | UniversalSampler = wrap(
            self._native.rollup(None if groups is None else list(groups))
        )
        return merged

    def sample(
        self, g: WeightFunction | str | None = None, k: int | None = None, *, at: Any = None
    ) -> GroupedSample:
        """Draw each group's sample.

        Args:
            g: The weight function. It is required if the template is a `UniversalSampler`, and
                refused otherwise.
            k: How many draws to return of each group, up to the template's k, the default.
            at: With a half-life, the time to which the totals decay.

        Returns:
            A mapping from each group to its `Sample`.

        Raises:
            TypeError: `g` does not suit the template.
            ValueError: `k` or `at` is out of range.

        Examples:
            >>> grouped = ls.GroupedSampler(ls.UniversalSampler(k=100))
            >>> grouped.update_many(["ada", "bob", "ada"], by=["NZ", "NZ", "PE"])
            >>> grouped.sample(ls.Log())["PE"].keys
            ['ada']
        """
        return GroupedSample(self._draw(None if g is None else native_g(g), k, at))

    def estimate(
        self,
        g: WeightFunction | str | None = None,
        *,
        where: Where | None = None,
        confidence: float = 0.95,
        at: Any = None,
    ) -> GroupedEstimate:
        """Estimate, for each group, the sum of `g` of its keys' totals.

        Args:
            g: The weight function. It is required if the template is a `UniversalSampler`, and
                refused otherwise.
            where: A function that takes a key, and says whether it counts. By default all do.
            confidence: The probability that a group's interval holds its true sum.
            at: With a half-life, the time to which the totals decay.

        Returns:
            A mapping from each group to its `Estimate`.

        Raises:
            TypeError: `g` does not suit the template.
            ValueError: The template's own `estimate` would refuse.

        Examples:
            >>> grouped = ls.GroupedSampler(ls.UniversalSampler(k=100))
            >>> grouped.update_many(["ada", "bob", "ada"], by=["NZ", "NZ", "PE"])
            >>> grouped.estimate(ls.Linear())["NZ"].value
            2.0
        """
        groups, table = self._estimate(None if g is None else native_g(g), where, confidence, at)
        return GroupedEstimate(groups, table, confidence)

    def _arguments(self) -> str:
        template = self.template
        return f"{template.kind}({template._arguments()}), {len(self)} groups"
