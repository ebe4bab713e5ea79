"""`-c auto` gives each kind of footage its own stage, and the plain command points to it."""

import cv2
import numpy as np
import pytest
from PIL import Image

import airlight
from stream.stages.shots import scene
from stream.tools.demo import foggy_landscape
from tests import tools
from tests.scenes import dive_pair, hazy_pair, psnr
from tests.shots import SIZE, filmed

GOOD = hazy_pair(320)[1]
FOG = cv2.resize(next(foggy_landscape(1)), (320, 180), interpolation=cv2.INTER_AREA)
NOISE = np.random.default_rng(0).normal(0, 1, GOOD.shape)
FOOTAGE = {
    "good": (GOOD, set()),
    "fog": (FOG, {"dehaze"}),
    "night fog": (0.3 * FOG, {"dehaze"}),
    "water": (dive_pair()[0], {"underwater"}),
    "noise": (GOOD + 0.04 * NOISE, {"denoise"}),
    "dark": (0.25 * GOOD + 0.012 * NOISE, {"denoise", "brighten"}),
}


def saved(kind, folder):
    Image.fromarray(np.uint8(255 * FOOTAGE[kind][0].clip(0, 1) + 0.5)).save(path := folder / f"{kind}.png")
    return path


@pytest.mark.parametrize("kind", FOOTAGE)
def test_only_the_stages_that_are_needed_act(tmp_path, kind):
    report = airlight.run(saved(kind, tmp_path), tmp_path / "out.png", config="auto")
    assert {change.stage for change in report.changes if change.share} == FOOTAGE[kind][1]


@pytest.mark.needs("ffmpeg")
@pytest.mark.parametrize("is_live", [False, True])
def test_one_reading_of_a_sample_serves_every_stage(tmp_path, monkeypatch, is_live):
    dive, classify, readings = cv2.resize(dive_pair()[0], SIZE), scene.classify, []
    monkeypatch.setattr(scene, "classify", lambda picture: readings.append(1) or classify(picture))
    clip, counts, results = filmed(tmp_path / "dive.mp4", [dive] * 30), [], []
    for stages in (["underwater"], ["underwater", "dehaze", "brighten"]):
        readings.clear()
        chain = airlight.Chain(stages)
        frames = map(chain.process, airlight.frames(clip, [])) if is_live else airlight.frames(clip, stages)
        results.append([frame.rgb for frame in frames][-1])
        counts.append(len(readings))
    assert counts[0] == counts[1] > 2
    assert psnr(*results) > 50


def test_the_last_line_says_what_was_found_and_done(tmp_path):
    said = tools.airlight("run", saved("water", tmp_path), "-o", tmp_path / "out.png", "-c", "auto").stderr
    assert "underwater changed 100% of frames" in said
    assert said.endswith("(water); denoise, dehaze and brighten changed nothing\n")


@pytest.mark.parametrize(
    ("kind", "stages", "advice"),
    [
        ("water", None, "is under water; -c auto"),
        ("noise", None, "is noisy; -c auto"),
        ("dark", None, "is dark and noisy; -c auto"),
        ("dark", ["dehaze", "denoise"], "is dark; -c auto"),
        ("good", None, "force=true"),
    ],
)
def test_dehazing_alone_names_what_else_is_wrong(tmp_path, kind, stages, advice):
    assert advice in airlight.run(saved(kind, tmp_path), tmp_path / "out.png", stages).changes[0].advice


def test_low_light_works_without_a_guide_and_better_with_one(tmp_path):
    dark, scores = saved("dark", tmp_path), []
    for n, guide in enumerate((None, saved("good", tmp_path))):
        airlight.run(dark, tmp_path / f"{n}.png", config="low-light", guide=guide)
        result = np.asarray(Image.open(tmp_path / f"{n}.png")) / 255
        assert result.mean() == pytest.approx(GOOD.mean(), abs=0.07)
        scores.append(psnr(result * GOOD.mean() / result.mean(), GOOD))
    assert 23 < scores[0] < scores[1] - 0.5
