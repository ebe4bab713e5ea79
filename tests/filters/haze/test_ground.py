import numpy as np

from filters.haze.curves import Curves
from filters.haze.features import CELLS
from filters.haze.ground import sparing_ground


def test_only_pale_rough_ground_below_something_nearer_is_spared():
    image = np.full((192, 192, 3), 0.8, np.float32)
    image[128:, :96] += np.random.default_rng(0).normal(0, 0.06, (64, 96, 1)).astype(np.float32)
    image[96:128], boost = 0.3, np.full((1, 1, CELLS, CELLS), 3, np.float32)
    boost[..., 12:16, :] = 0.2  # A hedge, with a path and a bank of fog below it.
    curves = Curves(boost, 0 * boost, 1 + 0 * boost, np.full((1, 3, CELLS, CELLS), 0.8, np.float32))
    spared = sparing_ground(curves, image).boost[0, 0]
    assert spared[19:, :9].max() < 0.5
    assert min(spared[19:, 15:].min(), spared[:9].min()) > 2.9
