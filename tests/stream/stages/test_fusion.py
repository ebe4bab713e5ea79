"""The `fuse`, `dereflect` and `denoise` stages."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import cv2
import numpy as np
import pytest
from skimage import data

from airlight import Chain, Frame
from filters.planes.resize import resize
from filters.reflection.projection import project
from filters.reflection.subtraction import subtract_reflection
from scripts.evaluation.fusion import METHODS, lamp_and_flash, spoiled, through
from stream.frames.colour import Colour
from stream.frames.picture import Picture
from stream.stages.registry import as_stage
from tests.scenes import psnr
from tests.tools import H264, VIDEO, airlight, assert_one_line, frame_times

VIDEO_8, GREY = Colour("yuv", 8, False, "bt709", (2, 2)), Colour("grey")
FORMATS = [
    VIDEO_8,
    Colour("yuv", 10, False, "bt2020nc", (2, 1), transfer="smpte2084"),
    GREY,
    Colour("rgb", 8),
    Colour("rgb", 32, transfer="linear"),
]
STAGES = [
    "fuse",
    "fuse:method=guided,align=local,radius=8",
    "fuse:method=covariance,restore=false,strength=0.5,align=global,eps=1e-6",
    "fuse:mode=thermal,strength=3",
    "fuse:mode=detail",
    "dereflect",
    "dereflect:flash_only=true,analysis_size=32",
    "dereflect:method=projection,window=0,alpha=1,radius=3,analysis_size=32",
    "denoise",
    "denoise:method=bilateral",
    "denoise:method=fast-bilateral",
    "denoise:method=guided,sigma_range=0.1",
]


@cache
def scene():
    """The truth, its noisy version, the guide and the guide swayed."""
    truth, guide = (x[:300, 60:460].copy() for x in lamp_and_flash(data.astronaut()))
    noisy, moved = spoiled(truth, guide, np.random.default_rng(0))
    return truth, noisy, guide, moved


def stored(rgb, colour, time=0, guide=None):
    return Frame(Picture(Picture(np.float32(rgb), colour).planes, colour), Fraction(time), guide=guide)


def grey(rgb):
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)


@pytest.mark.parametrize("method", METHODS)
def test_a_guide_beats_none_and_a_moved_one_does_little_harm(method):
    truth, noisy, guide, moved = scene()
    alone = psnr(through("denoise", noisy, guide), truth)
    assert psnr(through(f"fuse:method={method}", noisy, guide), truth) > alone + 1.5
    assert psnr(through(f"fuse:method={method}", noisy, moved), truth) > alone - 0.5


def test_an_inverted_grey_guide_serves_as_well_as_an_upright_one():
    truth, noisy, guide, _ = scene()
    upright, inverted = (psnr(through("fuse", noisy, g), truth) for g in (grey(guide), 1 - grey(guide)))
    assert inverted > upright - 0.3 > psnr(through("denoise", noisy, guide), truth) + 1.5


def test_flash_shadows_and_highlights_do_not_show():
    truth, noisy, guide, _ = scene()
    guide = guide.copy()
    guide[100:160, 290:340] *= 0.2
    cv2.circle(guide, (170, 130), 20, (1, 1, 1), -1)
    assert np.abs(cv2.blur(through("fuse", noisy, guide) - truth, (5, 5)))[90:170, 140:350].max() < 0.06


@pytest.mark.parametrize("colour", FORMATS[:3])
@pytest.mark.parametrize("guide_colour", [VIDEO_8, Colour("rgb", 16)])
def test_native_planes_are_cleaned_with_a_guide_of_another_format_and_size(colour, guide_colour):
    truth, noisy, guide, _ = scene()
    frame = stored(noisy, colour, guide=stored(cv2.resize(guide, (601, 451)), guide_colour))
    for stage, gain in ("fuse", 6), ("fuse:restore=false,analysis_size=200", 4):
        got, want = Chain([stage]).process(frame), stored(truth, colour).rgb
        assert got.colour == colour
        assert psnr(got.rgb, want) > psnr(frame.rgb, want) + gain


def test_a_grey_guide_gives_the_same_in_a_colour_format():
    _, noisy, guide, _ = scene()
    packed = stored(np.dstack([grey(guide)] * 3), VIDEO_8)
    luma, blue, red = (plane.copy() for plane in packed.planes)
    blue[0, 0] += 1  # One tinted sample sends it down the path for colour.
    short, long = (
        Chain(["fuse"]).process(stored(noisy, VIDEO_8, guide=g)).rgb
        for g in (packed, packed.with_planes((luma, blue, red)))
    )
    assert psnr(short, long) > 50


def test_a_paused_frame_follows_its_guide():
    _, noisy, guide, moved = scene()
    stage = as_stage("fuse:method=guided")
    frames = [stored(noisy, VIDEO_8, guide=stored(g, VIDEO_8)) for g in (moved, guide)]
    again = [stage.process(frame) for frame in frames][-1]
    assert psnr(again.rgb, Chain(["fuse:method=guided"]).process(frames[-1]).rgb) > 50


@pytest.mark.parametrize("change", ["size", "depth", "guide's depth"])
def test_a_colour_model_is_not_kept_when_a_format_changes_within_a_shot(change):
    _, noisy, guide, _ = scene()
    deep = replace(VIDEO_8, depth=10)
    first = stored(noisy, VIDEO_8, 0, stored(guide, VIDEO_8))
    second = stored(
        resize(noisy, (600, 800)) if change == "size" else noisy,
        deep if change == "depth" else VIDEO_8,
        Fraction(1, 30),
        stored(guide, deep if change == "guide's depth" else VIDEO_8),
    )
    used, fresh = (as_stage("fuse:history=0,smoothing=0.001,align=off") for _ in range(2))
    for stage in (used, fresh):
        stage.reset()
    used.process(first)
    used._cleaner = type(used._cleaner)()  # The noise is not what is tested.
    assert psnr(used.process(second).rgb, fresh.process(second).rgb) > 70


def test_the_blend_maps_where_the_guide_moved():
    _, noisy, guide, _ = scene()
    guide = np.vstack([guide[:200], np.roll(guide, 9, axis=1)[200:]])
    frame = stored(noisy, VIDEO_8, guide=stored(guide, VIDEO_8))
    moved = Chain(["fuse:align=off"]).process(frame).maps["moved"]
    assert moved[70:].mean() > 2 * moved[:50].mean()


def test_registration_wins_back_what_a_misplaced_guide_loses():
    truth, noisy, guide, moved = scene()
    warp = cv2.getRotationMatrix2D((180, 170), 2, 1.12)
    rig = cv2.warpAffine(1 - grey(guide), warp, (400, 300), flags=cv2.INTER_CUBIC)
    for align, misplaced in ("global", rig), ("local", moved):
        off, *on = (psnr(through(f"fuse:align={a}", noisy, misplaced), truth) for a in ("off", align, "auto"))
        assert min(on) > off + 1


@pytest.mark.parametrize("size", [(400, 300), (100, 75)])
def test_thermal_shows_a_person_in_smoke_and_keeps_the_colours(size):
    visible = scene()[0].copy()
    visible[:, 200:] = 0.3, 0.4, 0.45
    thermal = np.full((300, 400, 3), 0.1, np.float32)
    thermal[120:200, 290:310] = 0.6
    frame = stored(visible, VIDEO_8, guide=stored(cv2.resize(thermal, size), GREY))
    got = Chain(["fuse:mode=thermal"]).process(frame)
    assert got.rgb[130:190, 295:305].mean() > got.rgb[130:190, 325:340].mean() + 0.35
    assert psnr(got.rgb[:, :150], frame.rgb[:, :150]) > 33
    assert np.array_equal(got.planes[1:], frame.planes[1:])


@pytest.mark.parametrize("polarity", [1, -1])
def test_detail_brings_back_the_contrast_that_haze_took(polarity):
    ground = np.float32(data.gravel()[:256, :256] / 255) - 0.5
    hazy = np.dstack([level + 0.1 * ground for level in (0.55, 0.6, 0.7)])
    got = grey(through("fuse:mode=detail", hazy, 0.5 + polarity * 0.5 * ground))
    assert np.polyfit(ground.ravel(), got.ravel(), 1)[0] > 0.4
    assert got.mean() == pytest.approx(grey(hazy).mean(), abs=0.01)


@pytest.mark.parametrize(
    "method", ["wiener", "bilateral", "fast-bilateral", "fast-bilateral,sigma_space=5", "guided"]
)
def test_denoise_gains_on_noise_and_spares_a_clean_picture(method):
    truth, noisy, guide, _ = scene()
    assert psnr(through(f"denoise:method={method}", noisy, guide), truth) > psnr(noisy, truth) + 5
    assert psnr(through(f"denoise:method={method}", truth, guide), truth) > 40


def test_projection_is_equation_4_6():
    field, onto = np.random.default_rng(1).uniform(0.1, 1, (2, 2, 5, 6, 3))
    np.testing.assert_allclose(
        project(field, onto), (field * onto).sum(0) / (onto**2).sum(0) * onto, rtol=1e-4
    )


@pytest.mark.parametrize("flash_only", [False, True])
def test_dereflect_by_projection_removes_what_the_flash_does_not_show(flash_only):
    truth, _, guide, _ = scene()
    truth, ghost = 0.6 * truth, np.zeros_like(truth)
    for left in range(10, 400, 70):
        cv2.circle(ghost, (left, 150), 60, (0.15, 0.15, 0.15), 8)
    seen = truth + cv2.GaussianBlur(ghost, (0, 0), 1)
    flash = (seen**2.2 + (0.7 * guide) ** 2.2) ** (1 / 2.2) if flash_only else guide
    left = through(f"dereflect:method=projection,flash_only={flash_only}", seen, flash) - truth
    assert np.polyfit((seen - truth).ravel(), left.ravel(), 1)[0] < 0.6
    assert left.std() < (seen - truth).std()


def test_dereflect_takes_the_veil_out_and_maps_it():
    truth, _, guide, _ = scene()
    window = np.zeros_like(truth)
    window[60:200, 40:180] = cv2.resize(np.float32(data.coffee()[..., ::-1] / 255), (140, 140))
    seen = ((0.6 * truth) ** 2.2 + (0.5 * window) ** 2.2) ** (1 / 2.2)
    got = Chain(["dereflect"]).process(replace(Frame.from_array(seen), guide=Frame.from_array(guide)))
    assert psnr(got.rgb, 0.6 * truth) > psnr(seen, 0.6 * truth) + 3
    share = cv2.resize(got.maps["reflection"], (400, 300))
    assert share[60:200, 40:180].mean() > 5 * share[:, 220:].mean()


def test_dereflect_removes_detail_that_is_finer_than_its_map():
    truth, _, guide, _ = scene()
    stripes = 0.04 * (1 + np.sin(np.arange(400, dtype=np.float32) * 1.5))[:, None]
    seen = (truth**2.2 + stripes) ** (1 / 2.2)
    share = resize(0.04 / (seen**2.2 + 1e-6), (30, 40)).clip(0, 1)
    left, before = (np.diff(x - truth, axis=1).std() for x in (subtract_reflection(seen, guide, share), seen))
    assert left < 0.5 * before


def test_dereflect_by_projection_keeps_what_the_guide_confirms_or_cannot_see():
    truth, _, guide, _ = scene()
    burnt = guide.copy()
    burnt[60:160, 110:210] = 1
    assert psnr(through("dereflect:method=projection", truth, guide), truth) > 45
    detail, kept = (
        np.diff(x[70:150, 120:200], axis=1).std()
        for x in (truth, through("dereflect:method=projection", truth, burnt))
    )
    assert kept > 0.85 * detail


def test_a_burnt_out_flash_is_ignored_even_with_flash_only():
    truth, _, guide, _ = scene()
    flash, highlight = np.minimum((truth**2.2 + (0.7 * guide) ** 2.2) ** (1 / 2.2), 1), np.s_[65:155, 115:205]
    flash[60:160, 110:210] = 1
    got = through("dereflect:method=projection,flash_only=true", truth, flash)
    assert psnr(got[highlight], truth[highlight]) > 45


def test_dereflect_by_projection_keeps_the_broad_lighting():
    wall = np.tile(np.linspace(0.2, 0.8, 200, dtype=np.float32)[:, None], (120, 1, 3))
    assert psnr(through("dereflect:method=projection", wall, np.full_like(wall, 0.5)), wall) > 26


def test_dereflect_leaves_a_shadow_that_the_flash_fills():
    truth, _, guide, _ = scene()
    shade = np.ones((300, 400), np.float32)
    cv2.circle(shade, (300, 220), 70, 0.65, -1)
    truth = truth * cv2.GaussianBlur(shade, (0, 0), 5)[..., None]
    auto, projection = (
        psnr(through(f"dereflect:method={m}", truth, guide), truth) for m in ("auto", "projection")
    )
    assert auto > max(38, projection + 5)


@pytest.mark.parametrize("stage", ["fuse", "fuse:mode=thermal", "dereflect", "denoise"])
def test_no_strength_changes_nothing(stage):
    frame = stored(scene()[1], VIDEO_8, guide=stored(scene()[2], GREY))
    stage = as_stage(stage)
    stage.strength = 0
    assert stage.process(frame).picture is frame.picture


def test_fuse_keeps_cleaning_when_the_guide_ends():
    truth, noisy, _, _ = scene()
    assert psnr(Chain(["fuse"]).process(Frame.from_array(noisy)).rgb, truth) > psnr(noisy, truth) + 6


@pytest.mark.parametrize("name", STAGES)
def test_any_format_size_and_content_gives_the_same_finite_picture_twice(name):
    rng = np.random.default_rng(2)

    def frame(n, time):
        colour, shape = (
            FORMATS[n % len(FORMATS)],
            [(2, 2), (3, 41), (37, 2), (35, 53), (48, 64)][rng.integers(5)],
        )
        rgb = rng.choice([0, 0.5, 1]) + rng.choice([0, 1]) * rng.random((*shape, 3)) ** 8
        return stored(rgb * (1e4 if colour.transfer == "linear" else 1), colour, time)

    clip = [replace(frame(n, n / 8), guide=frame(n // 5, 0) if n < 25 else None) for n in range(30)]
    first, second = as_stage(name), as_stage(name)
    for source in clip:
        got = first.process(source)
        assert (got.height, got.width, got.colour) == (source.height, source.width, source.colour)
        assert np.isfinite(got.rgb).all()
        assert np.array_equal(got.rgb, second.process(source).rgb)


def test_options_may_change_between_frames():
    frame = stored(scene()[1][:90, :120], VIDEO_8, guide=stored(scene()[2][:90, :120], VIDEO_8))
    stage = as_stage("fuse:smoothing=0")
    changes = {"analysis_size": 40, "mode": "detail", "align": "global", "method": "weighted", "radius": 5}
    for key, value in [*changes.items(), ("mode", "clean"), ("method", "blend"), ("restore", False)]:
        setattr(stage, key, value)
        assert np.array_equal(stage.process(frame).rgb, type(stage)(**stage.model_dump()).process(frame).rgb)


@pytest.mark.parametrize("name", ["fuse:smoothing=0.2", "fuse:mode=detail,smoothing=0.2,align=global"])
def test_a_still_scene_holds_still_and_a_late_start_catches_up(name):
    truth, _, guide, _ = (cv2.resize(x, (160, 120), interpolation=cv2.INTER_AREA) for x in scene())
    rng, guide = np.random.default_rng(3), stored(guide, VIDEO_8)
    whole, late = as_stage(name), as_stage(name)
    clip = [
        stored(truth + rng.normal(0, 0.02, truth.shape), VIDEO_8, Fraction(n, 10), guide)
        for n in range(8 + round(10 * whole.memory))
    ]
    got = [whole.process(frame) for frame in clip]
    caught_up = [late.process(frame) for frame in clip[7:]][-1]
    assert np.abs(caught_up.planes[0] - np.int16(got[-1].planes[0])).max() <= 1
    before, after = (
        np.std([cv2.blur(f.rgb, (9, 9)) for f in frames], axis=0).mean() for frames in (clip, got)
    )
    assert after < 1.2 * before


def test_the_thermal_preset_runs_and_asks_for_its_guide(clips, tmp_path):
    source, guide = clips.make("dim.mp4"), clips.make("guide.mp4", f"{VIDEO},scale=80:64 -r 10 {H264}")
    assert_one_line(airlight("run", source, "-o", tmp_path / "out.mp4", "-c", "thermal"), "--guide")
    done = airlight("run", source, "-o", tmp_path / "out.mp4", "-c", "thermal", "--guide", guide)
    assert done.returncode == 0, done.stderr
    assert len(frame_times(tmp_path / "out.mp4")) == 25
