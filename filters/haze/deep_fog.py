"""From the deep-fog head's maps to curves.

Deep fog runs to a sky. Undoing it would leave a dark picture, so it is cleared with its brightness kept.
"""

from typing import Any

import numpy as np

from filters.haze.curves import DIMMEST, MOST_BEND, Curves
from filters.haze.features import AsArray, blurred
from filters.learnt.network import sigmoid

MAPS = 5
USUAL_AIRLIGHT, PRIOR_WEIGHT = 0.85, 5e-4  # The prior, for a picture in which no airlight is visible.
THICKEST = 6.0  # The most boost.


def fog_curves(maps: Any, cells: Any, as_array: AsArray = np.asarray) -> Curves:
    """From (pictures, MAPS, CELLS, CELLS), and those pictures' `Features.cells`.

    The network says where the airlight shows, and its colour is then read from the picture. In dense fog
    an error of two grey levels would be seen, which is finer than a network can say.
    """

    def nearby(values: Any) -> Any:
        return blurred(values, 1.8, as_array) + 0.02 * blurred(values, 8, as_array)

    boost, thinning, lift, sky = (sigmoid(maps[:, n : n + 1]) for n in range(4))
    sky, boost = sky * sky, THICKEST * boost
    seen = (nearby(sky * cells) + PRIOR_WEIGHT * USUAL_AIRLIGHT) / (nearby(sky) + PRIOR_WEIGHT)
    level = (0.299 * seen[:, :1] + 0.587 * seen[:, 1:2] + 0.114 * seen[:, 2:]).clip(DIMMEST, None)
    # The tint is the brighter fog's. That of the ground or of a lamp would put its opposite in the darks.
    weight = (level / blurred(level, 8, as_array)).clip(None, 1.1) ** 8
    tint = blurred(weight * seen / level, 6, as_array) / blurred(weight, 6, as_array)
    airlight = tint * (level + 0.2 * blurred(maps[:, 4:], 2.5, as_array))
    bend = (4 * thinning * boost).clip(None, MOST_BEND)
    return Curves(boost, bend, 1 + 0.5 * blurred(lift, 3, as_array), airlight.clip(DIMMEST, 1))
