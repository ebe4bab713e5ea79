"""`brighten` on scenes with known truth."""

import cv2
import numpy as np
import pytest
from skimage import data

import airlight
from airlight import Brighten, Chain, Frame, process
from filters.colour.transfer import pq_decode, pq_encode
from filters.tone.exposure import Brightening, brightening_gain
from filters.tone.stops import levels
from tests.light import PQ10, SDR, room, shot, through
from tests.scenes import hazy_pair, psnr
from tests.shots import SIZE, filmed

LIT = hazy_pair(320)[1]
FORCED = "brighten:force=true"


def dimmed(picture, stops):
    return np.float32(picture * 2 ** (-stops / 2.2))


def course(tmp_path, gains):
    """The output's mean level over the input's, for a clip of one view under those gains."""
    view = cv2.resize(LIT, SIZE, interpolation=cv2.INTER_AREA)
    clip = filmed(tmp_path / "in.mp4", [view * gain for gain in gains])
    before, after = ([frame.rgb.mean() for frame in airlight.frames(clip, x)] for x in ([], "brighten"))
    return (np.array(after) + 0.002) / (np.array(before) + 0.002)


@pytest.mark.parametrize("stops", [3, 5])
def test_underexposure_is_undone(stops):
    assert psnr(process(dimmed(LIT, stops), "brighten"), LIT) > 24


@pytest.mark.parametrize("picture", [LIT, hazy_pair()[0], data.chelsea() / 255], ids=range(3))
def test_well_lit_pictures_are_untouched(picture):
    frame = Frame.from_array(np.float32(picture))
    assert Chain(["brighten"]).process(frame).picture is frame.picture


def test_a_backlit_room_is_lit_and_its_window_is_not_washed_out():
    before = shot(room(stops=5) / 2).rgb
    after, inside = process(before, FORCED), np.s_[:, :155]
    assert after[inside].mean() > 1.6 * before[inside].mean()
    assert np.abs(after - before)[before.max(2) > 0.8].mean() < 0.05


def test_skin_keeps_its_colour_black_stays_black_and_a_lamp_keeps_its_shape():
    dark, face = dimmed(cv2.resize(data.astronaut(), (256, 256)) / 255, 4), np.s_[45:75, 95:130]
    dark[200:, :40], dark[4:8, 200:230] = 0, np.linspace(0.5, 0.9, 30)[:, None]
    result = process(dark, FORCED)
    before, after = (x[face].mean((0, 1)) for x in (dark, result))
    assert after[0] > 2.5 * before[0] and after / after[0] == pytest.approx(before / before[0], abs=0.01)
    assert result[200:, :40].max() < 0.005
    lamp = result[6, 200:230, 1]
    assert lamp.max() < 0.998 and lamp[-1] > lamp[0] + 0.015


def test_a_dark_wall_has_no_halo_beside_a_window():
    picture = np.full((160, 320, 3), 0.08, np.float32)
    picture[:, 220:] = 0.9
    wall = process(picture, FORCED)[80, :220, 1]
    assert wall[0] > 0.16 and np.ptp(wall) < 3 / 255


def test_the_gain_stops_short_of_raising_too_much_noise():
    dark, rng = dimmed(LIT, 5) + 0.02, np.random.default_rng(0)
    noisy = np.float32(dark + rng.normal(0, 0.025, (*dark.shape[:2], 1))).clip(0, 1)
    clean, limited, denoised = (
        process(picture, stages).mean()
        for picture, stages in ((dark, FORCED), (noisy, FORCED), (noisy, ["denoise", FORCED]))
    )
    assert limited < 0.7 * clean and denoised > 0.9 * clean


def test_strength_scales_it():
    means = [process(dimmed(LIT, 4), Brighten(strength=s)).mean() for s in (0, 0.5, 1, 1.5)]
    assert (np.diff(means) > 0.05).all()


@pytest.mark.parametrize("seed", range(20))
def test_every_curve_rises_and_ends_at_white(seed):
    wanted, scale = Brightening(*np.random.default_rng(seed).uniform(0, (7, 5.5, 9))), levels(hdr=False)
    curve = scale + brightening_gain(scale, wanted)
    assert (np.diff(curve) >= 0).all() and (curve >= scale - 1e-4).all()
    assert curve[-1] == pytest.approx(0, abs=1e-3)


def test_video_and_pq_look_like_a_still_and_highlights_are_kept():
    dark = dimmed(LIT, 3)
    nits, expected = 400 * dark**2.2, process(dark, "brighten")
    nits[2:10, 2:10] = 2000
    result = pq_decode(through(pq_encode(nits), PQ10, "brighten"))
    assert psnr(through(dark, SDR, "brighten"), expected) > 28
    assert psnr((result[12:] / 400) ** (1 / 2.2), expected[12:]) > 26
    assert result[4:8, 4:8] == pytest.approx(2000, rel=0.03)


@pytest.mark.needs("ffmpeg")
@pytest.mark.parametrize("level", [1, 0.3], ids=["lit", "dark"])
def test_a_fade_stays_a_fade(tmp_path, level):
    fade = np.linspace(0.1, 1, 15)
    gains = course(tmp_path, level * np.r_[fade, np.ones(60), fade[::-1]])
    assert gains[45] == pytest.approx(1 / level, rel=0.15)
    assert gains == pytest.approx(gains[45], rel=0.2)


@pytest.mark.needs("ffmpeg")
def test_a_long_tunnel_is_lit_and_its_exit_is_not_blown_out(tmp_path):
    ramp = np.linspace(1, 0.25, 10)
    gains = course(tmp_path, np.r_[np.ones(50), ramp, np.full(160, 0.25), ramp[::-1], np.ones(50)])
    assert gains[140] > 3
    assert gains[:50].max() < 1.03 and gains[230:].max() < 1.03
    assert np.abs(np.diff(np.log(gains))).max() < 0.08
