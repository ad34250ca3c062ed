"""The sketches that sample edges, and the outputs of any circuit."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Any, Self

import numpy as np

from levysketch import _core
from levysketch.arguments import Seed, settings
from levysketch.compiler import Compiler
from levysketch.expression import Expression
from levysketch.sketches import FixedSketch
from levysketch.tables.protocols import library

EdgeWeight = Callable[..., Expression]


class CircuitSampler(FixedSketch, stored=True):
    """A sketch that draws labels, each in proportion to an expression of some keys' totals.

    Updates go to the keys that the expressions name with `Input`.

    Args:
        outputs: A mapping from each label to its `Expression`.
        k: How many labels to draw.
        replace: Whether the draws are independent. An update then costs `k` times as much.
        seed: An integer or a NumPy generator, which fixes all randomness.
        hash_seed: The seed of the key hash, which sketches must share in order to merge.

    Raises:
        TypeError: An output is not an expression, or a label cannot be a key.
        ValueError: An argument is out of range.

    Examples:
        >>> team = ls.Log()(ls.Input("ada") + ls.Input("bob"))
        >>> sketch = ls.CircuitSampler({"team": team, "solo": ls.Sqrt()(ls.Input("cy"))})
        >>> sketch.update("ada", 5)
        >>> sketch.sample().keys
        ['team']
    """

    def __new__(
        cls,
        outputs: Mapping[Any, Expression],
        k: int = 1,
        *,
        replace: bool = False,
        seed: Seed = None,
        hash_seed: int | None = None,
    ) -> Self:
        if not isinstance(outputs, Mapping):
            raise TypeError('outputs must map labels to expressions: {"label": Log()(Input("u"))}')
        chosen = settings(k, replace, seed, hash_seed)
        compiler = Compiler(chosen.hash_seed, edges=False)
        for label, expression in outputs.items():
            try:
                compiler.builder.output(label, *compiler.output(expression))
            except (TypeError, ValueError) as error:
                raise _blame(error, f"output {label!r}") from None
        return cls._wrap(_core.Sketch(compiler.builder, chosen))

    def _subject(self) -> str:
        return "{} inputs, {} outputs, ".format(*self._native.size)


class EdgeSampler(FixedSketch, stored=True):
    """A sketch that draws edges, each in proportion to a function of its vertices' totals.

    Updates go to vertices, and the drawn edges come back as tuples.

    Args:
        edges: Tuples of vertices, of any lengths, or a 2-D array or a frame with a row for each.
        weight: A function that takes an `Expression` for each vertex and returns one; or a list
            with such a function for each edge; or a mapping from edges to such functions.
        k: How many edges to draw.
        replace: Whether the draws are independent. An update then costs `k` times as much.
        seed: An integer or a NumPy generator, which fixes all randomness.
        hash_seed: The seed of the key hash, which sketches must share in order to merge.

    Raises:
        TypeError: An edge is not a tuple of keys, or a weight uses an operation that is refused.
        ValueError: An edge is listed twice, or the weights do not match the edges.

    Examples:
        >>> roads = ls.EdgeSampler([("x", "y"), ("y", "z")], lambda a, b: ls.Log()(a + b))
        >>> roads.update("x", 5)
        >>> roads.sample().keys
        [('x', 'y')]
    """

    def __new__(
        cls,
        edges: Any,
        weight: EdgeWeight | Iterable[EdgeWeight] | Mapping[Any, EdgeWeight],
        k: int = 1,
        *,
        replace: bool = False,
        seed: Seed = None,
        hash_seed: int | None = None,
    ) -> Self:
        chosen = settings(k, replace, seed, hash_seed)
        compiler = Compiler(chosen.hash_seed, edges=True)
        if type(edges) is np.ndarray and edges.ndim == 2 and edges.size and callable(weight):
            ends = list(edges.T)
            if edges.dtype.kind in "iuSU" or edges.dtype == np.float64:
                compiler.builder.edges(compiler.edge(weight, len(ends)), ends)
                edges = ()
        _add_edges(compiler, _tuples(edges), weight)
        return cls._wrap(_core.Sketch(compiler.builder, chosen))

    def _subject(self) -> str:
        return "{} vertices, {} edges, ".format(*self._native.size)


def _blame(error: Exception, what: str) -> Exception:
    return (TypeError if isinstance(error, TypeError) else ValueError)(f"{what}: {error}")


def _tuples(edges: Any) -> Iterator[tuple[Any, ...]]:
    if library(edges) and hasattr(edges, "columns"):
        edges = zip(*(edges[name] for name in edges.columns), strict=True)
    for position, edge in enumerate(edges):
        if type(edge) is not tuple:
            if isinstance(edge, str | bytes) or not isinstance(edge, Iterable):
                raise TypeError(f"edge {position} must be a tuple of vertices, not {edge!r}")
            # A set's own order changes from one process to the next.
            edge = tuple(_in_order(edge) if isinstance(edge, Set) else edge)
        if not edge:
            raise ValueError(f"edge {position} has no vertices")
        yield edge


def _in_order(vertices: Set[Any]) -> list[Any]:
    try:
        return sorted(vertices)
    except TypeError:
        return sorted(vertices, key=repr)


def _add_edges(compiler: Compiler, edges: Iterator[tuple[Any, ...]], weight: Any) -> None:
    per_edge = isinstance(weight, Iterable) and not isinstance(weight, Mapping | str)
    listed = iter(weight) if per_edge else itertools.repeat(weight)
    # Holding each function keeps its id from being reused.
    shapes: dict[tuple[int, int], tuple[int, Any]] = {}
    for edge in edges:
        function = next(listed, None)
        if function is None and per_edge:
            raise ValueError("there are fewer weights than edges")
        if function is weight and isinstance(weight, Mapping):
            if edge not in weight:
                raise ValueError(f"there is no weight for the edge {edge!r}")
            function = weight[edge]
        identity = (id(function), len(edge))
        if identity not in shapes:
            shapes[identity] = compiler.edge(function, len(edge)), function  # type: ignore[arg-type]
        try:
            compiler.builder.edge(shapes[identity][0], edge)
        except (TypeError, ValueError) as error:
            raise _blame(error, f"edge {edge!r}") from None
    if per_edge and next(listed, None) is not None:
        raise ValueError("there are more weights than edges")
