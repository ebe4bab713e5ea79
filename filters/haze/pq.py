"""Dehazing PQ video. Its curve lifts shadows so far that a clear scene would pass for a hazy one.

So haze is judged on the picture as an ordinary screen would show it, and the result is translated back.
"""

import numpy as np

from filters.colour.transfer import pq_decode, pq_encode
from filters.haze.curves import MOST_BEND, MOST_BOOST, Curves, darkening

WHITE_NITS = 400  # Above reference white, as a foggy sky often is. Brighter highlights are left alone.
PQ_WHITE = float(pq_encode(np.array(WHITE_NITS)))
GAMMA = 2.2


def shown_of_pq(signal: np.ndarray) -> np.ndarray:
    return np.minimum(pq_decode(signal) / WHITE_NITS, 1) ** (1 / GAMMA)


def pq_of_shown(shown: np.ndarray) -> np.ndarray:
    return pq_encode(WHITE_NITS * shown**GAMMA)


def curves_in_pq(curves: Curves, sky: np.ndarray, luma: np.ndarray) -> Curves:
    """Curves that do to the PQ signal what these do as shown, at the airlight and at each place's `luma`."""
    sky = np.maximum(sky, 0.06)
    before = np.minimum(luma, sky - 0.04)
    after = np.maximum(before - darkening(sky - before, curves.boost, curves.bend), before / 8)
    depth, taken = pq_of_shown(sky) - pq_of_shown(before), pq_of_shown(before) - pq_of_shown(after)
    # PQ stretches the darks, so these may need more boost than the airlight does.
    boost = np.clip(taken / depth, curves.boost, MOST_BOOST)
    within_reach = 2 * taken > boost * depth
    bend = np.where(within_reach, (boost - taken / depth) / depth, boost**2 / (4 * taken + 1e-6))
    exposure = pq_of_shown(curves.exposure * after + 0.02) / pq_of_shown(after + 0.02)
    return Curves(boost, np.clip(bend, 0, MOST_BEND), exposure, pq_of_shown(curves.airlight))
