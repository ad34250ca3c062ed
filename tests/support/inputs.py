"""What a seeded sketch makes of some input, for comparing one container with another."""

import levysketch as ls


def stored(keys, weights=None, **options):
    sketch = ls.UniversalSampler(200, seed=1)
    sketch.update_many(keys, weights, **options)
    return sketch.to_bytes()


def held(keys, **options):
    return ls.from_bytes(stored(keys, **options)).sample(ls.Log()).keys
