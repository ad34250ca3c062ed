"""The paper's algorithms as plainly as they can be written, with the hash as the docs give it.

Integer keys below 2**63 only. No filter, table, batch or thread is involved.
"""

import math

import levysketch as ls
from levysketch.expression import Added, Applied, Input

MASK = 2**64 - 1
STEP = 0x9E3779B97F4A7C15


def mix(x, first=0, second=0):
    for salt, shift in ((first, 32), (0, 29), (second, 32)):
        x ^= salt
        x = (x ^ x >> shift) * 0xBEA225F9EB34556D & MASK
    return x ^ x >> 29


def derive(source, index):
    return mix(source + (index + 1) * STEP & MASK)


def key_hash(key, hash_seed):
    root = derive(hash_seed, 0)
    return mix(key & MASK, derive(root, 0), derive(root, 1))


def uniform(word):
    return min((float(word) + 0.5) / 2**64, 1 - 2**-53)


def exponential(word):
    return -math.log1p(-uniform(word))


def words(seed, keys):
    """The hash and the fresh word of each update."""
    empty = ls.UniversalSampler(1, seed=seed)
    stream = int.from_bytes(empty.to_bytes()[31:47], "little")
    for position, key in enumerate(keys):
        hashed = key_hash(key, empty.hash_seed)
        x = hashed + stream + position * STEP & MASK
        x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
        yield hashed, (x ^ x >> 27 ^ stream >> 64) * 0x94D049BB133111EB & MASK


def points(seed, keys, weights):
    """Each key's least a, and its b."""
    least = {}
    for key, weight, (hashed, word) in zip(keys, weights, words(seed, keys), strict=True):
        if weight > 0:
            point = (exponential(word) / weight, uniform(hashed))
            least[key] = min(least.get(key, point), point)
    return least


def sample(g, k, points):
    ranked = sorted((g.level(a, b), a, b, key) for key, (a, b) in points.items())[:k]
    return [key for *_, key in ranked], [level for level, *_ in ranked]


def circuit_sample(outputs, k, replace, seed, keys, weights):
    """Every gate passes on what the paper says, from the least signal on each wire."""
    hash_seed = ls.UniversalSampler(seed=seed).hash_seed
    updates = list(zip(keys, weights, words(seed, keys), strict=True))

    def signal(node, source, numbers):
        if isinstance(node, Input):
            wire = derive(source, next(numbers))
            own = [(word, w) for key, w, (_, word) in updates if key == node.key and w > 0]
            return min((exponential(derive(word, wire)) / w for word, w in own), default=math.inf)
        below = [node.left, node.right] if isinstance(node, Added) else [node.operand]
        least = min([signal(operand, source, numbers) for operand in below])
        number = next(numbers)
        if isinstance(node, Applied) and least < math.inf:
            return node.g.level(least, uniform(derive(source, number)))
        return least / getattr(node, "factor", 1)

    def ranked(source_of):
        sources = {label: source_of(key_hash(label, hash_seed)) for label in outputs}
        levels = {x: signal(node, sources[x], iter(range(10**6))) for x, node in outputs.items()}
        return sorted((level, label) for label, level in levels.items() if level < math.inf)

    if replace:
        draws = [ranked(lambda hashed, copy=copy: derive(hashed, copy))[0] for copy in range(k)]
    else:
        draws = ranked(lambda hashed: hashed)[:k]
    return [label for _, label in draws], [level for level, _ in draws]
