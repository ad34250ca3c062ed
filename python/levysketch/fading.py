"""Warns when an answer may lack keys whose decayed totals fell below the range of floats."""

import math
import sys

from levysketch import _core
from levysketch.warning import warn
from levysketch.weights import WeightFunction

# A total is forgotten at about 2**-1024. This leaves a margin for keys lighter than the mean.
_FADED_EXPONENT = -1000
# A share of a typical key's G below which forgotten keys cannot move an answer.
_NEGLIGIBLE = 1e-9


def warn_of_forgotten_keys(
    sketch: _core.Sketch, g: WeightFunction, at: object, is_short: bool
) -> None:
    """Warns of forgotten keys that would count under `g`, or fill a sample that `is_short`."""
    count, total_weight = sketch.tally()
    if not total_weight:
        return
    mean, age = total_weight / count, sketch.greatest_age(at)
    if math.log2(mean) - age > _FADED_EXPONENT:
        return
    if is_short or count * g(sys.float_info.min) > _NEGLIGIBLE * g(mean):
        warn(
            f"the earliest updates are about {age} half-lives old, so keys that have not come "
            "since are forgotten, and this answer leaves them out. To count recently active keys, "
            "use a soft cap of 1; to count all keys, use no half-life",
            RuntimeWarning,
        )
