"""What the fitting scripts share."""

import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from skimage import data

from airlight import AirlightError
from scripts.fitting.data_sets import paired_files, read_pictures
from scripts.fitting.reflections import samples as reflection_samples

ROOT = Path(__file__).resolve().parents[2]


def test_no_model_is_replaced_unasked(tmp_path):
    def refusal(*arguments):
        command = [sys.executable, "-m", "scripts.fitting.guide_motion", "--clear", tmp_path]
        done = subprocess.run([*command, *arguments], cwd=ROOT, capture_output=True, text=True)
        assert done.returncode and "Traceback" not in done.stderr
        return done.stderr

    (tmp_path / "model.npz").write_text("fitted")
    assert "required: -o" in refusal()
    assert "--overwrite" in refusal("-o", tmp_path / "model.npz")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["fitted"]


@pytest.mark.parametrize("seed", range(3))
def test_a_made_up_reflection_only_ever_adds_light(seed):
    samples = reflection_samples.batch([data.astronaut(), data.coffee()], [], np.random.default_rng(seed))
    assert all(np.isfinite(array).all() for sample in samples for array in sample.values())
    added = np.array([sample["seen"] - sample["truth"] for sample in samples])
    assert added.min() > -1e-5 and added.max() > 0.02


def test_a_missing_partner_or_a_broken_picture_is_named(tmp_path):
    for name in ("input/a.png", "input/b.png", "truth/a.jpg"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        cv2.imwrite(str(tmp_path / name), np.full((8, 8), 128, np.uint8))
    with pytest.raises(AirlightError, match=r"no picture named b\."):
        paired_files(tmp_path / "input", tmp_path / "truth")
    (tmp_path / "input/b.png").write_bytes(b"")
    with pytest.raises(AirlightError, match=r"b\.png is not a picture"):
        read_pictures([tmp_path / "input"], 8)
