"""The even-haze network's further inputs, and from its maps to curves.

Even haze, such as smog from a drone or smoke in a room, covers everything, and is undone as physics says.
It lifts the darkest values to the veil's own level, so the network says which of them to believe.
"""

from typing import Any

import cv2
import numpy as np

from filters.haze.curves import DIMMEST, MOST_BEND, Curves
from filters.haze.features import CELLS, FEATURES, SIDE, AsArray, blurred
from filters.learnt.network import sigmoid
from filters.planes.resize import resize

MAPS, EVEN_FEATURES = 12, FEATURES + 8
THICKEST = 0.86  # The most veil.
USUAL_AIRLIGHT = 0.82


def even_features(square: np.ndarray, usual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The network's input, which adds to the `usual` features, and the floors, (9, CELLS, CELLS).

    Those are the dark channel over three distances, and the tints of the darkest and of the usual colour.
    """
    near = cv2.erode(square, np.ones((5, 5), np.uint8))
    cells = resize(near, (CELLS, CELLS))
    around = cv2.blur(cv2.erode(cells, np.ones((5, 5), np.uint8)), (5, 5))
    ranked = np.sort(square[::2, ::2].reshape(-1, 3).T)
    darkest, brightest = ranked[:, ranked.shape[1] // 200], ranked[:, -ranked.shape[1] // 50]
    levels = cv2.blur(cells, (3, 3)).min(2), around.min(2), darkest.min()
    logs = np.log(np.stack([darkest, ranked[:, ranked.shape[1] // 2]]) + 0.1)
    tints = (logs - logs.mean(1, keepdims=True)).ravel()
    floors = np.stack(np.broadcast_arrays(*levels, *tints), dtype=np.float32)
    red, green, blue = cv2.split(near - darkest)
    summary = 5 * darkest.mean() - 1.5, *(15 * (darkest[::2] - darkest[1])), 5 * brightest.mean() - 4
    planes = 5 * red, 5 * green, 5 * blue, 5 * resize(floors[1], (SIDE, SIDE)) - 2
    more = np.stack([*planes, *(np.full((SIDE, SIDE), value) for value in summary)], dtype=np.float32)
    return np.concatenate([usual, more]), floors


def even_curves(maps: Any, floors: Any, as_array: AsArray = np.asarray) -> Curves:
    """From (pictures, MAPS, CELLS, CELLS), and those pictures' floors."""
    broad = blurred(maps[:, 4:11], 4, as_array)
    brightness = USUAL_AIRLIGHT + 0.12 * broad[:, :1]
    tint = (0.4 + 0.4 * broad[:, 1:2]) * floors[:, 3:6] + 0.3 * broad[:, 2:3] * floors[:, 6:]
    airlight = (brightness * (1 + tint + 0.04 * broad[:, 3:6])).clip(10 * DIMMEST, 1)
    level = (airlight[:, :1] + airlight[:, 1:2] + airlight[:, 2:]) / 3
    believed = (0.33 + 0.25 * maps[:, :3]) * floors[:, :3]
    lift = believed[:, :1] + believed[:, 1:2] + believed[:, 2:] + 0.1 * maps[:, 3:4]
    # A soft limit keeps the gradient alive, and is exact for thin haze.
    veil = (lift / level).clip(1e-4, None)
    veil = veil / (1 + (veil / THICKEST).clip(None, 4) ** 12) ** (1 / 12)
    boost = veil.clip(None, THICKEST) / (1 - veil.clip(None, THICKEST))
    bend = (2 * sigmoid(maps[:, 11:] - 2) * boost).clip(None, MOST_BEND)
    # Where the camera has clipped the haze, the airlight is really above white.
    return Curves(boost, bend, 1 - 0.3 * sigmoid(2 * broad[:, 6:7] - 5), airlight)
