"""What lies under zero alpha, or in a map's no-data, has no say and is not changed."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

import airlight
from airlight import Chain, Frame
from stream.frames.picture import Picture
from tests.light import SDR
from tests.scenes import hazy_pair, psnr
from tests.subjects import SHAPE, STAGES, sized, subject

DOWN, ACROSS = np.indices(SHAPE) / np.reshape(SHAPE, (2, 1, 1))
COLLAR = np.abs(2 * ACROSS - 1) + np.abs(2 * DOWN - 1) > 1.3  # As round an orthophoto.
COLLAR = COLLAR[::2, ::2].repeat(2, 0).repeat(2, 1)  # So that it shares no chroma with the rest.


def painted(picture, paint):
    return np.where(COLLAR[..., None], np.asarray(paint, picture.dtype), picture)


@pytest.mark.parametrize("hide", [{"alpha": np.float32(~COLLAR)}, {"no_data": COLLAR}], ids=["alpha", "map"])
@pytest.mark.parametrize("stage", STAGES)
def test_no_stage_consults_or_changes_them(stage, hide):
    guide, results = Frame.from_array(sized(hazy_pair()[1])), []
    for paint in (0, (1, 0.9, 0.2)):
        chain, tick = Chain([STAGES[stage]]), Fraction(1, 10)
        before = Picture(Picture(painted(subject(stage), paint), SDR).planes, SDR)
        for n in range(3):
            after = chain.process(replace(Frame(before, n * tick, tick, guide=guide), **hide))
        assert np.array_equal(after.planes[0][COLLAR], before.planes[0][COLLAR])
        assert psnr(after.rgb, before.rgb) < 40
        results.append(after.planes[0][~COLLAR] / 255)
    assert psnr(*results) > 50


@pytest.mark.parametrize("scale", [None, "50%"])
def test_a_transparent_collar_in_a_png(tmp_path, scale):
    results = []
    for paint in (0, 255):
        rgb = painted(np.uint8(255 * subject("dehaze")), paint)
        Image.fromarray(np.dstack([rgb, np.uint8(255 * ~COLLAR)])).save(tmp_path / f"{paint}.png")
        airlight.run(tmp_path / f"{paint}.png", tmp_path / f"{paint}-out.png", scale=scale)
        results.append(np.asarray(Image.open(tmp_path / f"{paint}-out.png")) / 255)
    assert results[0][..., :3][results[0][..., 3] == 1].mean() < subject("dehaze")[~COLLAR].mean() - 0.05
    assert psnr(*(x[..., :3] * x[..., 3:] for x in results)) > 50


def test_no_data_in_a_geotiff(tmp_path):
    results = []
    for value in (0, 255):
        rgb = painted(np.uint8(255 * subject("dehaze")).clip(1, 254), value)
        tifffile.imwrite(tmp_path / f"{value}.tif", rgb, extratags=[(42113, "s", 0, str(value), True)])
        airlight.run(tmp_path / f"{value}.tif", tmp_path / f"{value}-out.tif")
        result = tifffile.imread(tmp_path / f"{value}-out.tif")
        assert (result[COLLAR] == value).all()
        assert psnr(result / 255, rgb / 255) < 30
        results.append(result[~COLLAR] / 255)
    assert psnr(*results) > 50


def test_a_clip_with_alpha_is_judged_on_what_shows(clips, tmp_path):
    verdicts = []
    for n, paint in enumerate((0, np.uint8(255 * sized(hazy_pair()[1])))):
        rgba = np.dstack([painted(np.uint8(255 * subject("dehaze")), paint), np.uint8(255 * ~COLLAR)])
        cv2.imwrite(str(tmp_path / f"{n}.png"), rgba[..., [2, 1, 0, 3]])
        clip = clips.make(f"{n}.mkv", "-loop 1 -i {} -t 0.4 -c:v ffv1 -pix_fmt bgra", tmp_path / f"{n}.png")
        [decision] = airlight.run(clip, tmp_path / f"{n}-out.mkv", codec="ffv1").files[0].decisions
        verdicts.append(decision.values)
    assert verdicts[0] == pytest.approx(verdicts[1], abs=0.1)


@pytest.mark.parametrize("stage", STAGES)
def test_a_picture_that_is_all_hidden_passes(stage):
    frame = replace(Frame.from_array(subject(stage)), alpha=np.zeros(SHAPE, np.float32))
    result = Chain([STAGES[stage]]).process(replace(frame, guide=Frame.from_array(subject(stage))))
    assert np.array_equal(result.rgb, frame.rgb)
