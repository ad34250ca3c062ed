"""Turns expressions into the shapes of a circuit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from levysketch import _core
from levysketch.expression import Added, Applied, Expression, Input, Multiplied
from levysketch.weights import WeightFunction, as_native

# In postfix order: an input's number, None for a sum, a multiple, or a weight function.
Gate = int | None | float | _core.WeightFunction


def _gates(expression: object, number: Callable[[Any], int]) -> list[Gate]:
    """The gates of `expression`. A part that it uses twice becomes two sets of gates, which keeps
    the signals into every gate independent."""
    if not isinstance(expression, Expression):
        raise TypeError(
            f"an output must be an expression of its inputs, such as Log()(a + b), not "
            f"{expression!r}"
        )
    gates: list[Gate] = []
    pending = [expression]
    while pending:
        node = pending.pop()
        if isinstance(node, Input):
            gates.append(number(node.key))
        elif isinstance(node, Added):
            gates.append(None)
            pending += (node.left, node.right)
        elif isinstance(node, Multiplied):
            gates.append(node.factor)
            pending.append(node.operand)
        elif isinstance(node, Applied):
            gates.append(as_native(node.g))
            pending.append(node.operand)
        if len(gates) > _core.MAX_GATES:
            raise ValueError(
                f"an output may have at most {_core.MAX_GATES} gates, counting a shared part "
                "once for each use"
            )
    return gates[::-1]


class Compiler:
    """Adds shapes to a circuit's builder, each only once."""

    def __init__(self, hash_seed: int, edges: bool) -> None:
        self.builder = _core.Builder(hash_seed, edges)
        self._shapes: dict[tuple[Any, ...], int] = {}

    def output(self, expression: Expression) -> tuple[int, list[Any]]:
        """The shape of a labelled output, and the keys of its inputs."""
        keys: list[Any] = []

        # Every wire gets an input of its own, so that only the core decides which keys are equal.
        def number(key: Any) -> int:
            keys.append(key)
            return len(keys) - 1

        gates = _gates(expression, number)
        return self._shape(gates, len(keys)), keys

    def edge(self, weight: Callable[..., Expression], arity: int) -> int:
        """The shape that `weight` gives to an edge of `arity` vertices."""
        if isinstance(weight, WeightFunction) or not callable(weight):
            raise TypeError(
                "an edge's weight is a function of one total for each of its vertices, such as "
                f"lambda a, b: Log()(a + b), not {weight!r}"
            )
        numbers = {object(): position for position in range(arity)}
        try:
            expression = weight(*map(Input, numbers))
        except TypeError as error:
            raise TypeError(f"the weight fails on an edge of {arity} vertices: {error}") from error

        def number(key: Any) -> int:
            if key not in numbers:
                raise ValueError(
                    f"an edge's weight may use only its own vertices, not Input({key!r}): "
                    "use a CircuitSampler"
                )
            return numbers[key]

        return self._shape(_gates(expression, number), arity)

    def _shape(self, gates: list[Gate], arity: int) -> int:
        # The types tell input 2 from the multiple 2.0.
        identity = (arity, *gates, *map(type, gates))
        if identity not in self._shapes:
            self._shapes[identity] = self.builder.shape(gates, arity)
        return self._shapes[identity]
