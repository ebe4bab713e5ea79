"""From the even-haze head's maps to curves.

Even haze, such as smog from a drone or smoke in a room, covers everything, and is undone as physics says.
It lifts the darkest values to the veil's own level, so the network says which of them to believe.
"""

from typing import Any

import numpy as np

from filters.haze.curves import DIMMEST, MOST_BEND, Curves
from filters.haze.features import AsArray, blurred
from filters.learnt.network import sigmoid

MAPS = 12
THICKEST = 0.86  # The most veil.
USUAL_AIRLIGHT = 0.82


def even_curves(maps: Any, floors: Any, as_array: AsArray = np.asarray) -> Curves:
    """From (pictures, MAPS, CELLS, CELLS), and those pictures' `Features.floors`."""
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
