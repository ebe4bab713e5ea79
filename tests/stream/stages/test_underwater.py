"""`underwater` on scenes with known truth."""

import cv2
import numpy as np
import pytest
from skimage import data

import airlight
from airlight import Chain, Frame, Underwater, process
from filters.colour.transfer import pq_decode, pq_encode
from stream.frames.colour import Colour
from tests.light import HLG10, PQ10, SDR, through
from tests.scenes import dive_pair, hazy_pair, psnr
from tests.shots import SIZE, filmed

REEF, OPEN_WATER = np.s_[100:], np.s_[:45]
WATERS = {"blue sea": (0.03, 0.42, 0.55), "green lake": (0.1, 0.5, 0.25)}
FORCED = "underwater:force=true"


@pytest.mark.parametrize("water", WATERS.values(), ids=WATERS)
def test_the_reef_regains_its_colours_and_open_water_keeps_its_own(water):
    dive, truth = dive_pair(water=water)
    result = process(dive, "underwater")
    assert psnr(result[REEF], truth[REEF]) > psnr(dive[REEF], truth[REEF]) + 5
    assert (result[OPEN_WATER][..., 0] < result[OPEN_WATER][..., 1]).all()


@pytest.mark.parametrize(
    "picture", [hazy_pair()[1], hazy_pair()[0], data.coffee() / 255, data.rocket() / 255], ids=range(4)
)
def test_dry_pictures_are_untouched(picture):
    frame = Frame.from_array(np.float32(picture))
    assert Chain(["underwater"]).process(frame).picture is frame.picture


def test_red_that_holds_only_noise_is_not_amplified():
    dive = dive_pair(reds=0)[0] * np.float32([0, 1, 1]) + np.float32([0.03, 0, 0])
    noise = np.random.default_rng(0).normal(0, 0.008, dive.shape) * (1, 0, 0)
    plain, noisy = (process(np.float32(x), FORCED)[REEF][..., 0] for x in (dive, dive + noise))
    assert (noisy - plain).std() < 1.6 * noise[..., 0].std()
    assert plain.std() > 0.1


def test_what_a_torch_lights_does_not_turn_red():
    (dive, truth), beam = dive_pair(), np.s_[110:190, 120:220]
    lit = dive.copy()
    lit[beam] = truth[beam].mean(2, keepdims=True)
    result = process(lit, FORCED)
    red, green, _ = result[120:180, 135:205].mean((0, 1))
    assert red < 1.12 * green
    assert psnr(result[100:, :80], truth[100:, :80]) > psnr(dive[100:, :80], truth[100:, :80]) + 3


def test_a_red_filter_is_not_made_up_for_twice():
    dive, truth = dive_pair(reds=1)
    result = process(dive, FORCED)
    (red, green, _), (true_red, true_green, _) = (x[REEF].mean((0, 1)) for x in (result, truth))
    assert 0.9 < red / green < true_red / true_green
    assert result[REEF].std() > 1.3 * dive[REEF].std()


def test_warmth_and_strength_do_what_they_say():
    dive = dive_pair()[0]
    cold, usual, warm = (process(dive, Underwater(warmth=w))[REEF].mean((0, 1)) for w in (-1, 0, 1))
    assert cold[0] < usual[0] < warm[0] and cold[2] > usual[2] > warm[2]
    changes = [np.abs(process(dive, Underwater(strength=s)) - dive).mean() for s in (0, 0.5, 1, 1.5)]
    assert changes[0] == 0 and (np.diff(changes) > 0.01).all()


@pytest.mark.parametrize("colour", [SDR, HLG10, Colour("rgb", 16)], ids=["sdr", "hlg", "rgb16"])
def test_every_depth_looks_alike(colour):
    assert psnr(through(dive_pair()[0], colour, "underwater"), process(dive_pair()[0], "underwater")) > 27


def test_pq_looks_like_sdr_and_keeps_its_highlights():
    nits = 400 * dive_pair()[0] ** 2.2
    nits[2:10, 2:10] = 2000
    result = pq_decode(through(pq_encode(nits), PQ10, "underwater"))
    assert result[4:8, 4:8] == pytest.approx(2000, rel=0.15)
    assert psnr((result[12:] / 400) ** (1 / 2.2), process(dive_pair()[0], "underwater")[12:]) > 27


@pytest.mark.needs("ffmpeg")
def test_a_shot_holds_its_colours_and_surfacing_leaves_no_red_sky(tmp_path):
    below, above = (
        cv2.resize(x, SIZE, interpolation=cv2.INTER_AREA) for x in (dive_pair()[0], hazy_pair()[1])
    )
    above = np.vstack([np.full((60, SIZE[0], 3), 0.8), above[60:]])
    pictures = [below.copy() for _ in range(40)]
    for n, picture in enumerate(pictures[10:20]):
        picture[70:90, 15 * n : 15 * n + 30] = 0.9, 0.8, 0.2  # A fish.
    pictures += [np.vstack([above[:row], below[row:]]) for row in range(8, SIZE[1], 6)] + [above] * 30
    results = np.array(
        [x.rgb for x in airlight.frames(filmed(tmp_path / "dive.mp4", pictures), "underwater")]
    )
    assert np.abs(results[:30, 105:] - results[0, 105:]).mean((1, 2, 3)).max() < 2 / 255
    assert results[0, 105:, :, 0].mean() > 2 * below[105:, :, 0].mean()
    sky = results[43:, :12].mean((1, 2))
    assert (sky[:, 0] - sky[:, 1]).max() < 0.06
    assert psnr(results[-1], above) > 30
