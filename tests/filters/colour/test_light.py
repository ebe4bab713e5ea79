import numpy as np
import pytest

from filters.colour.gamut import to_bt709
from filters.colour.light import from_light, to_light
from filters.colour.transfer import HLG, PQ, pq_decode


def test_pq_gives_the_standard_levels():
    np.testing.assert_allclose(pq_decode(np.array([0, 0.5081, 0.7518, 1])), [0, 100, 1000, 10_000], rtol=1e-3)


@pytest.mark.parametrize(("transfer", "white", "grey"), [(PQ, 0.58, 0.38), (HLG, 0.75, 0.38)])
def test_reference_white_and_grey_are_those_of_bt2408(transfer, white, grey):
    light = to_light(np.float32([[[white] * 3, [grey] * 3]]), transfer, "bt2020")
    np.testing.assert_allclose(203 * light[0], [[203] * 3, [26] * 3], rtol=0.02)


def test_wide_primaries_convert_by_the_matrix_of_bt2087():
    published = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
    np.testing.assert_allclose(np.linalg.inv(to_bt709("bt2020")), published, atol=1e-4)


@pytest.mark.parametrize("transfer", [PQ, HLG, "linear", "bt709"])
@pytest.mark.parametrize("primaries", ["bt2020", "smpte432", "unspecified"])
def test_light_survives_the_round_trip(transfer, primaries):
    light = np.random.default_rng(0).random((8, 9, 3), np.float32)
    back = to_light(from_light(light, transfer, primaries), transfer, primaries)
    np.testing.assert_allclose(back, light, atol=2e-3)
