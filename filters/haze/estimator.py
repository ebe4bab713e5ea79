"""Reading a picture's haze with two small networks, which scripts/fitting/haze.py fits.

Whether there is haze and where it lies are separate questions. The first network gives a verdict, which is
clear, even haze or deep fog, and the curves for deep fog. The second gives the curves for even haze.
"""

import math
from functools import cached_property
from pathlib import Path

import numpy as np

from filters.haze.curves import Curves, strengthened
from filters.haze.deep_fog import fog_curves
from filters.haze.even_haze import even_curves, even_features
from filters.haze.features import CELLS, SIDE, features
from filters.haze.ground import sparing_ground
from filters.learnt.network import load_network
from filters.planes.resize import resize

FOG_NETWORK, EVEN_NETWORK = (Path(__file__).with_name(name) for name in ("deep_fog.onnx", "even_haze.onnx"))
CLEAR, EVEN, DEEP = range(3)
DOUBTFUL, SURE = 0.5, 0.96  # Between these chances of haze, the treatment fades in.
SURELY_DEEP, SURELY_EVEN = 0.12, 0.7  # The same for its being even, and not deep.
BEYOND_DOUBT = 6  # In log odds.
BOLDNESS = 1.08  # A fitted network hedges, and falls a little short of the look that it was taught.


class HazeEstimate:
    """Made from an (h, w, 3) picture in 0..1."""

    def __init__(self, image: np.ndarray) -> None:
        self._image, self._square = image, resize(image, (SIDE, SIDE))
        self._features = features(self._square)
        self._fog_maps, self._odds = _judged(self._features)

    @cached_property
    def odds(self) -> np.ndarray:
        """The log odds of haze, and of its being deep fog. In doubt, two crops vote as well."""
        hazy, foggy = self._odds
        if hazy > -BEYOND_DOUBT and min(hazy, abs(foggy)) < BEYOND_DOUBT:
            return (self._odds + 2 * _judged_in_parts(self._image)) / 3
        return self._odds

    def curves(self, even: float, deep: float) -> Curves:
        """Channels first, for those shares of the full treatments of even haze and of deep fog."""
        cells = resize(self._square, (CELLS, CELLS)).transpose(2, 0, 1)
        fog = sparing_ground(fog_curves(self._fog_maps[None], cells[None]), self._image)
        parts = [(deep, strengthened(fog, BOLDNESS))]
        if even:
            inputs, floors = even_features(self._square, self._features)
            parts.append((even, even_curves(load_network(EVEN_NETWORK)(inputs)[0][None], floors[None])))
        return _mixed(parts)


def class_chances(haze_odds: float, deep_odds: float) -> tuple[float, float, float]:
    """From an estimate's log odds, the probabilities of CLEAR, EVEN and DEEP."""
    hazy, foggy = _chance(haze_odds), _chance(deep_odds)
    return 1 - hazy, hazy * (1 - foggy), hazy * foggy


def treatment(haze_odds: float, deep_odds: float, force: bool = False) -> tuple[float, float]:
    """The shares for `HazeEstimate.curves`. With `force`, what would be left alone is treated as deep fog."""
    presence = _fade(_chance(haze_odds), DOUBTFUL, SURE)
    even = presence * _fade(1 - _chance(deep_odds), SURELY_DEEP, SURELY_EVEN)
    return even, (1 if force else presence) - even


def _judged_in_parts(image: np.ndarray) -> np.ndarray:
    """The mean odds of the top and the middle, since a dashboard or a frame can hide the signs of fog."""
    rows, columns = (side // 8 for side in image.shape[:2])
    top = image[: len(image) - 2 * rows, ::-1]
    middle = image[rows : len(image) - rows, columns : image.shape[1] - columns]
    return np.mean([_judged(features(resize(part, (SIDE, SIDE))))[1] for part in (top, middle)], 0)


def _judged(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    maps, verdict = load_network(FOG_NETWORK)(inputs)
    hazy = np.logaddexp(verdict[EVEN], verdict[DEEP])
    return maps, np.array([hazy - verdict[CLEAR], verdict[DEEP] - verdict[EVEN]])


def _mixed(parts: list[tuple[float, Curves]]) -> Curves:
    boost, bend = (sum(share * curves[term][0] for share, curves in parts) for term in (0, 1))
    exposure = 1 + sum(share * (curves.exposure[0] - 1) for share, curves in parts)
    # Each airlight counts by how much is taken away in its name.
    says = [share * curves.boost[0] + 1e-6 for share, curves in parts]
    airlight = sum(say * curves.airlight[0] for say, (_, curves) in zip(says, parts, strict=True)) / sum(says)
    return Curves(boost, bend, exposure, airlight)


def _chance(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def _fade(chance: float, low: float, high: float) -> float:
    share = min(max((float(chance) - low) / (high - low), 0), 1)
    return share * share * (3 - 2 * share)
