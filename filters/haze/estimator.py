"""Reading a picture's haze with two small networks, which scripts/fitting/haze.py fits.

Whether there is haze and where it lies are separate questions. The first network gives a verdict, which is
clear, even haze or deep fog, and the curves for deep fog. The second gives the curves for even haze.
"""

from pathlib import Path

import numpy as np

from filters.haze.curves import Curves, strengthened
from filters.haze.deep_fog import fog_curves
from filters.haze.even_haze import even_curves, even_features
from filters.haze.features import CELLS, SIDE, features
from filters.learnt.network import load_network, sigmoid
from filters.planes.resize import resize

FOG_NETWORK, EVEN_NETWORK = (Path(__file__).with_name(name) for name in ("deep_fog.onnx", "even_haze.onnx"))
CLEAR, EVEN, DEEP = range(3)
DOUBTFUL, SURE = 0.5, 0.96  # Between these chances of haze, the treatment fades in.
SURELY_DEEP, SURELY_EVEN = 0.12, 0.7  # The same for its being even, and not deep.
BEYOND_DOUBT = 6  # In log odds.
BOLDNESS = 1.05  # A fitted network hedges, and falls a little short of the look that it was taught.


class HazeEstimate:
    """Made from an (h, w, 3) picture in 0..1."""

    def __init__(self, image: np.ndarray, before: "HazeEstimate | None" = None) -> None:
        """`before` is of the same shot a moment ago, and lets every other estimate be cheaper."""
        self._square = resize(image, (SIDE, SIDE))
        self._features = features(self._square)
        self._fog_maps, self.odds = _judged(self._features)  # Log odds: of haze, and of its being deep fog.
        self._odds_of_parts: np.ndarray | None = None
        hazy, foggy = self.odds
        if hazy > -BEYOND_DOUBT and min(hazy, abs(foggy)) < BEYOND_DOUBT:
            parts = before._odds_of_parts if before else None
            if parts is None:
                parts = self._odds_of_parts = _judged_in_parts(image)
            self.odds = (self.odds + 2 * parts) / 3

    def curves(self, odds: np.ndarray, force: bool = False) -> tuple[Curves, float]:
        """For its own odds or steadier ones: the curves, channels first, and the share that is deep fog's.

        With `force`, whatever share would have been left alone is treated as deep fog.
        """
        hazy, foggy = sigmoid(odds)
        presence = _fade(hazy, DOUBTFUL, SURE)
        even = presence * _fade(1 - foggy, SURELY_DEEP, SURELY_EVEN)
        deep = (1 if force else presence) - even
        cells = resize(self._square, (CELLS, CELLS)).transpose(2, 0, 1)
        parts = [(deep, strengthened(fog_curves(self._fog_maps[None], cells[None]), BOLDNESS))]
        if even:
            inputs, floors = even_features(self._square, self._features)
            parts.append((even, even_curves(load_network(EVEN_NETWORK)(inputs)[0][None], floors[None])))
        return _mixed(parts), deep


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


def _fade(chance: float, low: float, high: float) -> float:
    share = min(max((float(chance) - low) / (high - low), 0), 1)
    return share * share * (3 - 2 * share)
