"""What a stage has decided about a shot."""

from collections.abc import Mapping
from typing import NamedTuple

Values = Mapping[str, float]


class Verdict(NamedTuple):
    values: Values  # The stage's measurements, pooled over the shot. Empty if it could measure nothing.
    name: str  # Such as "deep fog".
    confidence: float  # How far the shot's samples bear the name out, from 0 to 1.


def mixed(first: Values, second: Values, share: float) -> dict[str, float]:
    """With that share of the second. A value that only one has is taken whole."""
    return {**first, **{key: x + (1 - share) * (first.get(key, x) - x) for key, x in second.items()}}
