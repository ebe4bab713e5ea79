"""The kernels that apply gains, against the same steps in plain NumPy."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from filters.colour.light import luminance, to_light
from filters.colour.transfer import bt1886_encode, srgb_decode, srgb_encode
from filters.compiled import kernel
from filters.planes.encoding import to_rgb
from filters.tone.gains import prepare, slice_reference, slice_row
from filters.tone.powers import exp2, log2
from filters.tone.relight import relight
from filters.tone.render import Look, render_light
from filters.tone.stops import BLACK, STEP, levels, light_stops, shoulder, signal_stops, to_signal
from stream.frames.colour import Colour
from stream.frames.display import tone_mapped
from stream.frames.picture import Picture
from tests.light import HLG10, PQ10, SDR, room, shot
from tests.scenes import psnr


@kernel
def sliced(slicer, y, row):
    slice_row(slicer, y, row)


def varied_gains(hdr):
    scale = levels(hdr)
    lift = np.random.default_rng(0).random((3, 4, 1), np.float32) * (1 - to_signal(scale).clip(0, 1)) ** 2
    return shoulder(scale + 2 * lift) - scale if hdr else 2 * lift


def test_powers_are_good_to_five_digits():
    for x in np.float32(np.random.default_rng(0).uniform(-100, 100, 200)):
        assert exp2(x) == pytest.approx(2.0 ** float(x), rel=1e-5)
        assert log2(np.exp2(x)) == pytest.approx(x, abs=5e-5)


@pytest.mark.parametrize("cells", [(1, 1, 1), (1, 1, 9), (3, 4, 5), (7, 10, 1), (20, 20, 2)])
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (7, 10), (9, 67)])
def test_slicing_is_trilinear_interpolation(cells, shape):
    rng = np.random.default_rng(1)
    grid, positions = np.float32(rng.normal(size=cells)), np.float32(rng.uniform(-1, cells[2], shape))
    expected, slicer = slice_reference(grid, positions), prepare(grid, shape)
    for y, row in enumerate(positions):
        sliced(slicer, y, row)
    np.testing.assert_allclose(positions, expected, atol=2e-4)


@pytest.mark.parametrize(
    "colour", [SDR, replace(SDR, subsampling=(1, 1), full_range=True), Colour("grey", 8)]
)
def test_relighting_planes_is_a_gain_on_rgb(colour):
    picture, gains = shot(cv2.blur(room(), (5, 5))[:-1, :-1], colour), varied_gains(hdr=False)
    out = picture.blank_planes()
    relight(picture.planes, colour, gains, 1, out)
    gain = to_signal(slice_reference(gains, (signal_stops(picture.rgb) - BLACK) / STEP))
    expected = picture.rgb * gain[..., None]
    assert psnr(to_rgb(out, colour), expected) > 46 > 34 > psnr(picture.rgb, expected)


def test_rendering_muted_light_is_a_gain_and_a_curve():
    light, gains = 0.2 * room() + 0.8 * luminance(room())[..., None], varied_gains(hdr=True) - 1
    gain = 1 + slice_reference(gains, (light_stops(light, 0.7) + 1 - BLACK) / STEP)
    expected = srgb_encode(light * 2 ** gain[..., None])
    np.testing.assert_allclose(render_light(light, gains, Look(1, 1, 0.7), srgb_encode), expected, atol=1e-3)


@pytest.mark.parametrize(
    "colour", [PQ10, HLG10, replace(PQ10, subsampling=(1, 1), depth=12, full_range=True)]
)
def test_rendering_planes_matches_rendering_their_light(colour):
    picture, gains = shot(cv2.blur(room(), (5, 5))[:-1, :-1], colour), varied_gains(hdr=True)
    light = to_light(picture.rgb, colour.transfer, colour.primaries)
    rendered = tone_mapped(picture, gains, Look())
    expected = Picture(render_light(light, gains, Look(), bt1886_encode), rendered.colour)
    for got, wanted in zip(rendered.planes, expected.planes, strict=True):
        assert psnr(got / 255, wanted / 255) > 46


def test_colours_outside_the_gamut_keep_their_luminance_and_hue():
    light = np.float32([[[-0.2, 0.6, -0.05], [2.5, 0.2, 0.1], [0.1, 0.1, 3]]])
    shown = srgb_decode(render_light(light, np.zeros((1, 1, 1), np.float32), Look(), srgb_encode))
    np.testing.assert_allclose(luminance(shown), luminance(light), atol=1e-3)
    hues = [x - luminance(x)[..., None] for x in (light, shown)]
    before, after = (hue / np.linalg.norm(hue, axis=2, keepdims=True) for hue in hues)
    np.testing.assert_allclose(after, before, atol=5e-3)
