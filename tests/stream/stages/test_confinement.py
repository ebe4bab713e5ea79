"""`confine` keeps a stage to one side of the mask."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest

import airlight
from airlight import Chain, Frame
from filters.planes.region import Region
from stream.frames.colour import Colour
from stream.frames.display import as_sdr
from stream.frames.picture import Picture
from tests.light import PQ10, SDR, room, shot
from tests.scenes import hazy_pair, psnr
from tests.subjects import SHAPE, STAGES, sized, subject

DASHBOARD, SKY = np.s_[140:], np.s_[:130]
MASK = np.zeros(SHAPE, np.float32)
MASK[DASHBOARD] = 1


def played(stage, rgb, colour):
    chain, tick = Chain([stage]), Fraction(1, 10)
    mask, guide = Frame.from_array(MASK[::2, ::2]), Frame.from_array(sized(hazy_pair()[1]))
    picture = Picture(Picture(rgb, colour).planes, colour)
    return picture, [chain.process(Frame(picture, n * tick, tick, mask=mask, guide=guide)) for n in range(2)][
        -1
    ]


@pytest.mark.parametrize("colour", [SDR, replace(SDR, depth=10), Colour("rgb", 32)], ids=["8", "10", "rgb"])
@pytest.mark.parametrize("stage", STAGES)
def test_the_protected_part_is_neither_changed_nor_consulted(stage, colour):
    options = f"{STAGES[stage]},confine=outside"
    results = []
    for paint in (0.02, 0.95):
        rgb = subject(stage)
        rgb[DASHBOARD] = paint
        before, after = played(options, rgb, colour)
        assert np.array_equal(after.planes[0][DASHBOARD], before.planes[0][DASHBOARD])
        assert psnr(after.rgb[SKY], before.rgb[SKY]) < 38
        results.append(after.rgb[SKY])
    assert psnr(*results) > 55


def test_the_two_sides_are_opposites_and_the_edge_is_soft():
    flat = np.full((*SHAPE, 3), 0.3, np.float32)
    inside, outside = (
        airlight.process(flat, f"tonemap:exposure=1,confine={side}", mask=MASK > 0)[:, 0, 0] - 0.3
        for side in ("inside", "outside")
    )
    assert inside[150:] == pytest.approx(outside[0]) and outside[0] > 0.05
    assert np.abs(inside[:140]).max() < 1e-6 and np.abs(outside[140:]).max() < 1e-6
    assert np.abs(np.diff(inside)).max() < 0.5 * outside[0]


def test_protected_hdr_leaves_hdr_with_the_rest():
    frame = Frame(shot(sized(room()), PQ10), mask=Frame.from_array(MASK))
    after = Chain(["tonemap:confine=outside"]).process(frame)
    assert np.array_equal(after.planes[0][DASHBOARD], as_sdr(frame.picture).planes[0][DASHBOARD])


def test_confinement_needs_a_mask():
    with pytest.raises(airlight.AirlightError, match="--mask"):
        airlight.process(MASK, "dehaze:confine=inside")


@pytest.mark.parametrize("seed", range(12))
def test_any_mask_is_filled_from_its_free_part_alone(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 60, 2)
    free = cv2.resize(rng.random(rng.integers(1, 9, 2)), shape[::-1]) > rng.uniform(0, 0.8)
    places = np.arange(free.size).reshape(shape)
    filled = Region(np.float32(free)).filled(places)
    assert np.array_equal(filled[free], places[free])
    assert free.ravel()[filled].all() or not free.any()


def test_a_straight_edge_is_a_mirror():
    plane = np.random.default_rng(0).random(SHAPE)
    assert np.array_equal(Region(1 - MASK).filled(plane), np.pad(plane[:140], ((0, 40), (0, 0)), "reflect"))
