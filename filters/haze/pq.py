"""Translating haze curves to PQ, whose haze is judged as an ordinary screen would show it."""

import numpy as np

from filters.colour.shown import pq_of_shown
from filters.haze.curves import MOST_BEND, MOST_BOOST, Curves, darkening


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
