"""The scene classifier's answer, and how much of each treatment it calls for."""

from typing import NamedTuple, Self

import numpy as np

from filters.learnt.network import sigmoid

CLEAR, EVEN, DEEP, WATER, DARK = range(5)  # The classifier's logits. The first four exclude each other.
# The log odds between which each treatment fades in. `scripts/evaluation/scene.py` sweeps them.
HAZY, DEEP_FOG, UNDER_WATER, TOO_DARK = (-0.5, 1.5), (-0.5, 1.0), (-2.5, -1.0), (-1.0, 1.0)
SURELY_HAZY = 1.5, 3.5  # Underexposure alone can pass for a marginal haze.


class SceneOdds(NamedTuple):
    """Log odds, unlike probabilities, can be averaged over a shot."""

    haze_log_odds: float  # Against clear air.
    deep_log_odds: float  # That any haze is deep fog, against even haze.
    water_log_odds: float  # Against air.
    dark_log_odds: float

    @classmethod
    def from_logits(cls, logits: np.ndarray) -> Self:
        hazy = np.logaddexp(logits[EVEN], logits[DEEP])
        air = np.logaddexp(hazy, logits[CLEAR])
        odds = hazy - logits[CLEAR], logits[DEEP] - logits[EVEN], logits[WATER] - air, logits[DARK]
        return cls(*map(float, odds))

    @property
    def chances(self) -> dict[str, float]:
        """The probability of each medium."""
        haze, deep, water, _ = sigmoid(np.array(self)).tolist()
        air = {"no haze": 1 - haze, "even haze": haze * (1 - deep), "deep fog": haze * deep}
        return {name: (1 - water) * chance for name, chance in air.items()} | {"water": water}

    @property
    def medium(self) -> str:
        if self.water:
            return "water"
        if not self.haze:
            return "no haze"
        return "deep fog" if self.deep > 0.5 else "even haze"

    @property
    def haze(self) -> float:
        """This and the next three are shares of a full treatment, from 0 to 1."""
        return _smoothstep(self.haze_log_odds, *HAZY) * (1 - self.water)

    @property
    def deep(self) -> float:
        return _smoothstep(self.deep_log_odds, *DEEP_FOG)

    @property
    def water(self) -> float:
        return _smoothstep(self.water_log_odds, *UNDER_WATER)

    @property
    def dark(self) -> float:
        return _smoothstep(self.dark_log_odds, *TOO_DARK)

    @property
    def dark_and_clear(self) -> float:
        """Darkness, unless it is surely a night fog, which brightening would turn to glare."""
        return self.dark * (1 - _smoothstep(self.haze_log_odds, *SURELY_HAZY) * (1 - self.water))

    def expecting_haze(self, log_odds: float) -> Self:
        """With prior evidence for haze, which counts against water too."""
        return self._replace(
            haze_log_odds=self.haze_log_odds + log_odds, water_log_odds=self.water_log_odds - log_odds
        )


def _smoothstep(value: float, low: float, high: float) -> float:
    share = min(max((value - low) / (high - low), 0), 1)
    return share * share * (3 - 2 * share)
