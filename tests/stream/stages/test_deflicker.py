import numpy as np

from stream.stages.common.deflicker import Deflicker

MOST = 0.008


def gains(brightnesses):
    deflicker = Deflicker(MOST)
    return np.array([deflicker.gain(x, n / 30) for n, x in enumerate(brightnesses)])


def test_trembling_is_damped_and_no_gain_passes_the_limit():
    rng = np.random.default_rng(0)
    trembling = rng.normal(0.5, 0.002, 200)
    assert np.diff(trembling * gains(trembling)).std() < 0.5 * np.diff(trembling).std()
    assert np.abs(gains(rng.normal(0.5, 0.01, 200)) - 1).max() <= MOST


def test_something_large_that_appears_does_not_dim_the_rest():
    assert np.abs(gains([0.5] * 5 + [0.55] * 20) - 1).max() < MOST / 10
