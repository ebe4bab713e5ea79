"""`detector=large`: where its encoder comes from, and what a user without one is told."""

import os
import socket
import sys

import cv2
import numpy as np
import pytest

from airlight import AirlightError, process
from filters.shadow.detector import LargeDetector
from tests.encoders import write_random_encoder
from tests.shadow_scenes import error, scene
from tests.tools import airlight, assert_one_line

IMAGE, TRUTH, COVER = scene()


@pytest.fixture
def run(tmp_path):
    """The command, with an empty cache and a hub that does not answer."""
    pytest.importorskip("huggingface_hub")
    cv2.imwrite(str(tmp_path / "in.png"), np.uint8(255 * IMAGE[..., ::-1]))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        env = {key: x for key, x in os.environ.items() if not key.upper().endswith("_PROXY")}
        env |= {
            "HF_HUB_CACHE": str(tmp_path / "hub"),
            "HF_ENDPOINT": f"http://127.0.0.1:{deaf.getsockname()[1]}",
        }
        yield lambda stage: airlight("run", "in.png", "-o", "out.png", "-s", stage, env=env, cwd=tmp_path)


def test_with_no_network_one_line_says_how_to_get_the_encoder_and_the_default_needs_none(run, tmp_path):
    assert_one_line(run("deshadow:detector=large"), "facebook/dinov2-small", "encoder=FOLDER")
    assert not (tmp_path / "out.png").exists()
    assert run("deshadow").returncode == 0


def test_a_copy_in_the_hubs_cache_needs_no_network(run, tmp_path):
    model = tmp_path / "hub/models--facebook--dinov2-small"
    write_random_encoder(model / "snapshots" / (commit := "a" * 40))
    (model / "refs").mkdir()
    (model / "refs/main").write_text(commit)
    assert run("deshadow:detector=large").returncode == 0


def test_the_large_detectors_answer_is_the_one_that_counts(tmp_path, monkeypatch):
    stage = f"deshadow:detector=large,encoder={write_random_encoder(tmp_path).parent}"
    for odds, expected in (20 * COVER - 10, TRUTH), (0 * COVER - 10, IMAGE):
        monkeypatch.setattr(LargeDetector, "__call__", lambda *_, odds=odds: odds.copy())
        assert error(process(IMAGE, stage), expected, COVER > 0.5) < 6


@pytest.mark.parametrize(
    ("content", "said"), [(None, "there is no"), (b"", "damaged"), (b"\2\0\0\0\0\0\0\0{}", "another model")]
)
def test_a_folder_without_the_encoder_is_refused(tmp_path, content, said):
    pytest.importorskip("safetensors")
    if content is not None:
        (tmp_path / "model.safetensors").write_bytes(content)
    with pytest.raises(AirlightError, match=f"{said}.*download model.safetensors"):
        process(IMAGE, f"deshadow:detector=large,encoder={tmp_path}")


def test_without_the_extra_the_libraries_are_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "safetensors", None)
    with pytest.raises(AirlightError, match="pip install huggingface-hub safetensors"):
        process(IMAGE, f"deshadow:detector=large,encoder={tmp_path}")
