"""`balance`, on scenes that colour-science has put under other lights."""

import numpy as np
import pytest
from skimage import data

import airlight
from filters.colour.light import from_light, to_light
from filters.colour.transfer import srgb_decode, srgb_encode
from tests.light import HLG10, LINEAR, PQ10, SDR, through
from tests.log_footage import colour
from tests.scenes import hazy_pair, psnr

SCENE = 0.5 * srgb_decode(hazy_pair()[1])
SCENE[20:50, 20:50] = 0.2
CARD = f"point={35 / SCENE.shape[1]},{35 / len(SCENE)}"


def lit_by(light, kelvin, greener=0.0):
    duv = greener + 0.0032 * (kelvin >= 5000)  # Daylight, or a black body.
    space = colour.RGB_COLOURSPACES["ITU-R BT.709"]
    lamp = colour.xy_to_XYZ(colour.UCS_uv_to_xy(colour.CCT_to_uv([kelvin, duv], "Ohno 2013")))
    cast = colour.adaptation.matrix_chromatic_adaptation_VonKries(
        colour.xy_to_XYZ(space.whitepoint), lamp, "Bradford"
    )
    return np.float32(light @ (space.matrix_XYZ_to_RGB @ cast @ space.matrix_RGB_to_XYZ).T).clip(0)


@pytest.mark.parametrize("kelvin", [3000, 5200, 12000])
@pytest.mark.parametrize("encoding", [SDR, PQ10, HLG10, LINEAR], ids=["sdr", "pq", "hlg", "linear"])
def test_a_known_light_is_taken_out_by_hand_or_by_a_point(kelvin, encoding):
    cast = from_light(lit_by(SCENE, kelvin), encoding.transfer, encoding.primaries)
    for options in (f"temperature={kelvin}", CARD):
        after = to_light(through(cast, encoding, f"balance:{options}"), encoding.transfer, encoding.primaries)
        assert after[35, 35] == pytest.approx([0.2] * 3, rel=0.04)
        assert psnr(srgb_encode(after), srgb_encode(SCENE)) > 30


def test_a_point_takes_out_a_green_cast_and_so_does_tint():
    cast = srgb_encode(lit_by(SCENE, 6500, 0.01))
    for options in (CARD, "tint=0.5"):
        assert np.ptp(through(cast, SDR, f"balance:{options}")[35, 35]) < 0.012 < np.ptp(cast[35, 35]) / 3


@pytest.mark.parametrize("photo", [data.stereo_motorcycle()[0], data.astronaut(), data.rocket()])
def test_tungsten_goes_by_itself(photo):
    light = 0.5 * srgb_decode(photo / np.float32(255))
    cast, truth = srgb_encode(lit_by(light, 3000)), srgb_encode(light)
    assert psnr(through(cast, SDR, "balance"), truth) > psnr(cast, truth) + 6


def test_a_neutral_scene_a_blank_one_and_a_burnt_point_are_left_alone():
    grey = np.repeat(data.camera()[..., None], 3, 2)
    orange = np.full((64, 64, 3), (255, 180, 90), np.uint8)
    for image, stage in (grey, "balance"), (orange // 2, "balance"), (orange, "balance:point=0.5,0.5"):
        assert np.array_equal(airlight.process(image, stage), image)


def test_clipped_white_stays_white_and_black_black():
    image = np.zeros((32, 64, 3), np.uint8)
    image[:, 32:] = 255
    assert np.abs(airlight.process(image, "balance:temperature=2800") - image.astype(int)).max() <= 1
