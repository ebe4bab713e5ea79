"""Mapping a picture's haze with one small network, which `scripts.fitting.haze` fits.

It has a head for deep fog and a head for even haze. The scene classifier decides how much each counts.
"""

from pathlib import Path

import numpy as np

from filters.haze import deep_fog
from filters.haze.curves import Curves
from filters.haze.even_haze import even_curves
from filters.haze.features import SIDE, features
from filters.haze.ground import sparing_ground
from filters.learnt.network import load_network
from filters.planes.resize import resize

SHIPPED = Path(__file__).with_name("maps.onnx")


def estimate_curves(image: np.ndarray, even: float, deep: float) -> Curves:
    """For an (h, w, 3) picture in 0..1, and those shares of the two treatments. Channels come first."""
    planes, cells, floors = features(resize(image, (SIDE, SIDE)))
    maps = load_network(SHIPPED).maps(planes)[None]
    parts = []
    if deep:
        fog = deep_fog.fog_curves(maps[:, : deep_fog.MAPS], cells[None])
        parts.append((deep, sparing_ground(fog, image)))
    if even:
        parts.append((even, even_curves(maps[:, deep_fog.MAPS :], floors[None])))
    return _mixed(parts)


def _mixed(parts: list[tuple[float, Curves]]) -> Curves:
    boost, bend = (sum(share * curves[term][0] for share, curves in parts) for term in (0, 1))
    exposure = 1 + sum(share * (curves.exposure[0] - 1) for share, curves in parts)
    # Weight each airlight by its boost.
    weights = [share * curves.boost[0] + 1e-6 for share, curves in parts]
    airlight = sum(weight * curves.airlight[0] for weight, (_, curves) in zip(weights, parts, strict=True))
    return Curves(boost, bend, exposure, airlight / sum(weights))
