"""Draws 2,000 words in proportion to count**0.75, as word2vec's negative sampling does, from a
stream that is read once. The text is the docstrings of a few standard modules.

This suits a few thousand draws from a vocabulary that is too large to count. The cost grows with
the number of draws, so for the millions that training needs, count the words and draw from the
counts instead."""

import argparse
import decimal
import inspect
import pydoc
import re
from collections import Counter
from collections.abc import Iterator

import levysketch as ls


def words() -> Iterator[str]:
    for module in (argparse, decimal, inspect):
        yield from re.findall(r"[a-z]+", pydoc.plain(pydoc.render_doc(module)).lower())


sketch = ls.Sampler(ls.Power(0.75), k=2000, replace=True, seed=1)
sketch.update_many(words())
negatives = sketch.sample().keys
print("first negatives:", *negatives[:10])

# Only to check the draws: the table that the sketch did without.
counts, drawn = Counter(words()), Counter(negatives)
total = sum(count**0.75 for count in counts.values())
print(f"{'word':<10}{'of the text':>12}{'exact':>8}{'drawn':>8}")
for word, count in counts.most_common(5):
    exact, share = count**0.75 / total, drawn[word] / len(negatives)
    print(f"{word:<10}{count / counts.total():>12.2%}{exact:>8.2%}{share:>8.2%}")
