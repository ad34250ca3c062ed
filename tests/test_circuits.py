"""Edges and the outputs of circuits follow the exact law."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support.laws import LEVEL, REJECTED, assert_exponential, assert_law, fit, ordered, shares

import levysketch as ls
from levysketch import Distinct, Input, Log, SoftCap, Sqrt


def example(a, b):
    """The paper's edge weight. It works on expressions and on numbers alike."""
    return Log()(Sqrt()(a) + Sqrt()(b)) + 2 * SoftCap(tau=1)(a + b)


def feed(sketch, x):
    """Gives each key its total in two updates."""
    keys, weights = list(x), np.array(list(x.values()))
    sketch.update_many(keys * 2, np.concatenate([weights / 4, weights * 3 / 4]))
    return sketch


def check(make, inputs, weights, seeds=4000):
    """Ordered pairs over many seeds, then single draws and levels from many copies."""
    x, first = {key: X[key] for key in sorted(set(inputs))}, next(iter(weights))
    wrong = {**weights, first: 1.5 * weights[first]}
    pairs = [tuple(feed(make(k=2, seed=seed), x).sample().keys) for seed in range(seeds)]
    assert_law(pairs, ordered(weights, 2), ordered(wrong, 2))
    drawn = feed(make(k=20_000, replace=True, seed=0), x).sample()
    assert_law(drawn.keys, shares(weights), shares(wrong))
    assert_exponential(drawn.levels, sum(weights.values()), 1.1)


X = {"a": 0.2, "b": 3.0, "c": 11.0, "d": 0.0, "e": 0.05}


@pytest.mark.parametrize(
    ("edges", "weight"),
    [
        (["ab", "bc", "ca", "cd", "de"], example),
        (["ab", "ba", "ca", "dc", "aa"], lambda a, b: 3 * Sqrt()(a) + Log()(b) / 2),
        (["abc", "ade", "bd", "e", "abcde"], lambda *totals: Log()(sum(map(Sqrt(), totals)))),
        (["bc", "ab", "ea"], lambda a, b: (Log() + Sqrt())(a)),
    ],
    ids=["the paper's example", "asymmetric", "hypergraph", "one end"],
)
def test_edges(edges, weight):
    weights = {tuple(edge): weight(*(X[vertex] for vertex in edge)) for edge in edges}
    check(
        lambda **options: ls.EdgeSampler(list(weights), weight, **options), "".join(edges), weights
    )


@pytest.mark.parametrize("container", [dict, lambda weights: list(weights.values())])
def test_a_weight_for_each_edge(container):
    each = {
        ("a", "b"): example,
        ("b", "c"): lambda a, b: Sqrt()(a + b),
        ("c", "e"): lambda a, b: a / 5 + b,
    }
    weights = {edge: weight(X[edge[0]], X[edge[1]]) for edge, weight in each.items()}
    check(lambda **options: ls.EdgeSampler(list(each), container(each), **options), "abce", weights)


@pytest.mark.slow
def test_a_star_beside_an_edge_where_the_printed_algorithm_fails():
    x = dict(enumerate([50, 0.1, 0.1, 0.1, 5, 5]))
    edges, draws = [(0, 1), (0, 2), (0, 3), (4, 5)], 700_000
    law = shares({(u, v): example(x[u], x[v]) for u, v in edges})
    assert law[4, 5] == pytest.approx(0.230, abs=5e-4)
    sketch = ls.EdgeSampler(edges, example, draws, replace=True, seed=0)
    sketch.update_many(list(x), list(x.values()))
    assert fit(sketch.sample().keys, law) > LEVEL

    # As printed: all the edges at a vertex share the uniform of its square-root gate.
    rng = np.random.default_rng(0)
    shared = rng.random((6, draws))
    levels = []
    for u, v in edges:
        roots = [Sqrt().level(rng.exponential(1 / x[w], draws), shared[w]) for w in (u, v)]
        log = Log().level(np.minimum(*roots), rng.random(draws))
        cap = SoftCap(tau=1).level(rng.exponential(1 / (x[u] + x[v]), draws), rng.random(draws))
        levels.append(np.minimum(log, cap / 2))
    assert fit([edges[index] for index in np.argmin(levels, axis=0)], law) < REJECTED


def outputs(value):
    twice = Sqrt()(value("a") + value("b"))
    return {
        "twice": twice + twice,
        "inside and out": Log()(twice) + twice,
        ("input", 2): value("b") + value("b"),
        7: Distinct()(value("e")) + Distinct()(value("d")),
    }


def test_a_subexpression_used_twice():
    check(lambda **options: ls.CircuitSampler(outputs(Input), **options), "abde", outputs(X.get))


def test_each_key_with_its_own_g():
    own = {"a": 9 * Sqrt(), "b": Log(), "c": SoftCap(cap=2), "d": Distinct(), "e": Distinct()}
    circuit = {key: g(Input(key)) for key, g in own.items()}
    weights = {key: g(X[key]) for key, g in own.items() if X[key]}
    check(lambda **options: ls.CircuitSampler(circuit, **options), X, weights)


@pytest.mark.slow
def test_a_large_graph_where_the_tables_do_the_work():
    n = 3000
    edges = np.column_stack([np.arange(n), (np.arange(n) + 1) % n])
    x = np.array([0.05, 0.05, 20.0])[np.arange(n) % 3]
    firsts, levels = [], []
    for seed in range(1500):
        sketch = ls.EdgeSampler(edges, example, seed=seed)
        sketch.update_many(np.arange(n), x)
        drawn = sketch.sample()
        firsts.append(drawn.keys[0][0] % 3)
        levels.append(drawn.levels[0])
    weights = {u: example(x[u], x[u + 1]) for u in range(3)}
    assert_law(firsts, shares(weights), shares({**weights, 0: 2.5 * weights[0]}))
    assert_exponential(levels, sum(weights.values()) * n / 3, 1.4)
    assert repr(sketch).startswith("<EdgeSampler(3000 vertices, 3000 edges, k=1")


def test_every_spelling_of_a_graph_is_the_same_graph():
    edges = [(0, 1), (1, 2), (0, 2), (2, 3)]
    spellings = [
        np.array(edges),
        np.array(edges, ">f8", order="F"),
        np.array(edges, object),
        pd.DataFrame(edges),
        map(list, edges),
        map(frozenset, edges),
        edges[::-1],
    ]
    x = {0: 1, 1: 2, 2: 3, 3: 4}
    expected = feed(ls.EdgeSampler(edges, example, 3, seed=1), x)
    for spelling in spellings:
        sketch = feed(ls.EdgeSampler(spelling, example, 3, seed=1), x)
        assert sketch.sample() == expected.sample()
        assert ls.merge([*expected.spawn(1), sketch]).count == 8
    other = ls.EdgeSampler([(1, 0), *edges[1:]], example, 3, hash_seed=expected.hash_seed)
    with pytest.raises(ValueError, match="different graphs"):
        expected.merge(other)


def test_an_unknown_vertex():
    sketch = ls.EdgeSampler([(1, 2)], example)
    with pytest.raises(ValueError, match=r"^the key '1' is not a vertex"):
        sketch.update("1")
    with pytest.raises(ValueError, match="position 2: the key 3 is not a vertex"):
        sketch.update_many([1, None, 3], missing="skip")
    with pytest.raises(ValueError, match="the key 'z' is not an input"):
        ls.CircuitSampler(outputs(Input)).update("z")
    assert sketch.count == 0


@pytest.mark.parametrize(
    ("edges", "weight", "error", "message"),
    [
        ([(1, 2), (1, 2.0)], example, ValueError, r"\(1, 2\) is listed twice"),
        ([(1, 2, 3)], example, TypeError, "fails on an edge of 3 vertices"),
        ([()], example, ValueError, "edge 0 has no vertices"),
        (["ab"], example, TypeError, "edge 0 must be a tuple"),
        ([(1, None)], example, ValueError, r"edge \(1, None\): the key is missing"),
        (np.array([[1, 2], [1, 0.5]]), example, ValueError, "position 1: the key 0.5"),
        ([(1, 2)], Log(), TypeError, "lambda a, b"),
        ([(1, 2)], lambda a, b: a * b, TypeError, "cannot multiply"),
        ([(1, 2)], lambda a, b: a - b, TypeError, "cannot be sampled exactly"),
        ([(1, 2)], lambda a, b: a + 1, TypeError, "cannot add 1"),
        ([(1, 2)], lambda a, b: -2 * a, ValueError, "must be positive"),
        ([(1, 2)], lambda a, b: max(a, b), TypeError, "cannot be sampled exactly"),
        ([(1, 2)], lambda a, b: 1.0, TypeError, "must be an expression"),
        ([(1, 2)], lambda a, b: a + Input(0), ValueError, "only its own vertices"),
        ([(1, 2)], [], ValueError, "fewer weights"),
        ([(1, 2)], [example] * 2, ValueError, "more weights"),
        ([(1, 2)], {(2, 1): example}, ValueError, "no weight for the edge"),
    ],
)
def test_bad_graphs(edges, weight, error, message):
    with pytest.raises(error, match=message):
        ls.EdgeSampler(edges, weight)


def test_large_expressions():
    wide = ls.CircuitSampler({"all": Log()(sum(map(Input, range(20_000))))})
    wide.update(19_999)
    assert pickle.loads(pickle.dumps(wide)).sample().keys == ["all"]
    doubled = Input(0)
    for _ in range(40):
        doubled = doubled + doubled
    with pytest.raises(ValueError, match="output 'x': an output may have at most 1048576 gates"):
        ls.CircuitSampler({"x": doubled})
