"""Sample skewed data without letting the heaviest keys swamp the sample.

A *key* is whatever the data is skewed by, such as a language or a user. Its *total* is the sum of
the weights of its rows, and a *weight function* G, such as `Log()`, says how much a total counts.

- `balance` picks a fixed number of different rows, shared out among the keys by G.
- `sample_rows` draws keys in proportion to G, and one row of each, in one pass.
- `Sampler` and `UniversalSampler` are small sketches that take a stream, merge and are stored.

The examples in the docstrings assume `import levysketch as ls`.
"""

from levysketch import moved
from levysketch._core import FORMAT_VERSION, MAGIC, __version__
from levysketch.accumulator import merge
from levysketch.balancing import BalancePlan, balance
from levysketch.circuits import CircuitSampler, EdgeSampler
from levysketch.estimates import Estimate
from levysketch.expression import Expression, Input
from levysketch.grouped import GroupedSampler
from levysketch.grouped_results import GroupedEstimate, GroupedRecount, GroupedSample
from levysketch.io.scan import Scan, scan
from levysketch.loading import from_bytes, load
from levysketch.overlaps import Overlap, overlap
from levysketch.recount import Recount
from levysketch.rows import sample_rows
from levysketch.sample import Sample
from levysketch.sketches import Sampler, Sketch, UniversalSampler
from levysketch.templates import template
from levysketch.weights import (
    Distinct,
    Levy,
    Linear,
    Log,
    Power,
    SoftCap,
    Sqrt,
    WeightFunction,
)

moved.install()

__all__ = [
    "FORMAT_VERSION",
    "MAGIC",
    "BalancePlan",
    "CircuitSampler",
    "Distinct",
    "EdgeSampler",
    "Estimate",
    "Expression",
    "GroupedEstimate",
    "GroupedRecount",
    "GroupedSample",
    "GroupedSampler",
    "Input",
    "Levy",
    "Linear",
    "Log",
    "Overlap",
    "Power",
    "Recount",
    "Sample",
    "Sampler",
    "Scan",
    "Sketch",
    "SoftCap",
    "Sqrt",
    "UniversalSampler",
    "WeightFunction",
    "__version__",
    "balance",
    "from_bytes",
    "load",
    "merge",
    "overlap",
    "sample_rows",
    "scan",
    "template",
]
