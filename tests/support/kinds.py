"""The four sketches, set up so that one test can serve them all.

Each takes updates to the keys 0 to 39, and draws one outcome for each key by Log of its total.
"""

from dataclasses import dataclass

import numpy as np

import levysketch as ls

KEYS = 40


@dataclass(frozen=True)
class Kind:
    name: str
    replace: bool

    def __str__(self):
        return self.name + ("-replace" if self.replace else "")

    def make(self, k=5, g=None, **options):
        g = g or ls.Log()
        options["replace"] = self.replace
        if self.name == "Sampler":
            return ls.Sampler(g, k, **options)
        if self.name == "UniversalSampler":
            return ls.UniversalSampler(k, **options)
        if self.name == "EdgeSampler":
            edges = [(key, KEYS + key) for key in range(KEYS)]
            return ls.EdgeSampler(edges, lambda a, b: g(a + b), k, **options)
        return ls.CircuitSampler({key: g(ls.Input(key)) for key in range(KEYS)}, k, **options)

    def filled(self, data, **options):
        sketch = self.make(**options)
        sketch.update_many(*data)
        return sketch

    def drawn(self, sketch):
        """The keys behind the sketch's draws."""
        return self.keys_behind(sample(sketch))

    def keys_behind(self, drawn):
        return [key[0] for key in drawn] if self.name == "EdgeSampler" else drawn.keys


NAMES = ["Sampler", "UniversalSampler", "EdgeSampler", "CircuitSampler"]
KINDS = [Kind(name, replace) for replace in (False, True) for name in NAMES]


def sample(sketch, g=None):
    universal = isinstance(sketch, ls.UniversalSampler)
    return sketch.sample(g or ls.Log()) if universal else sketch.sample()


def stream(seed, n=600, keys=KEYS):
    """Skewed keys, with weights whose sums are exact in any order."""
    rng = np.random.default_rng(seed)
    return rng.zipf(1.2, n) % keys, rng.integers(0, 40, n) / 8


def totals(keys, weights):
    found = {}
    for key, weight in zip(np.asarray(keys).tolist(), np.asarray(weights).tolist(), strict=True):
        found[key] = found.get(key, 0.0) + weight
    return {key: total for key, total in found.items() if total > 0}
