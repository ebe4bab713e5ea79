"""Each network is fitted for two steps, exported, and run as the product runs it."""

import json
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import cv2
import numpy as np
import pytest

from filters.haze import estimator
from filters.scene import classifier
from scripts.fitting.photos import FOLDERS
from tests.scenes import hazy_pair

ROOT = Path(__file__).resolve().parents[2]
HAZY, CLEAR = hazy_pair(160)


@pytest.fixture
def data(tmp_path):
    pytest.importorskip("torch", reason="the `train` extra is not installed")
    pictures = dict.fromkeys(FOLDERS[:-1], CLEAR) | {
        "fog": HAZY,
        "pairs/a/input": HAZY,
        "pairs/a/truth": CLEAR,
    }
    for name, picture in pictures.items():
        (tmp_path / "data" / name).mkdir(parents=True)
        cv2.imwrite(str(tmp_path / "data" / name / "one.png"), np.uint8(255 * picture))
    return tmp_path / "data"


def fitted(model, output, *arguments):
    command = [sys.executable, "-m", f"scripts.fitting.{model}", *arguments, "--steps", "2", "-o", output]
    subprocess.run(command, cwd=ROOT, check=True)
    return output


def test_the_haze_network_comes_out_the_same_twice_and_its_record_names_its_data(data, monkeypatch):
    first, second = (fitted("haze", data.parent / f"{n}.onnx", data) for n in range(2))
    assert first.read_bytes() == second.read_bytes()
    record = json.loads(first.with_suffix(".json").read_text())
    listing = sha256((data / "fog/one.png").read_bytes()).hexdigest() + "\n"
    assert record["data"][f"{data}/fog"] == {"files": 1, "sha256": sha256(listing.encode()).hexdigest()}
    assert "--steps 2" in record["command"]
    shipped = estimator.estimate_curves(HAZY, 0.5, 0.5)
    monkeypatch.setattr(estimator, "SHIPPED", first)
    for term, other in zip(estimator.estimate_curves(HAZY, 0.5, 0.5), shipped, strict=True):
        assert term.shape == other.shape and np.isfinite(term).all() and (term != other).any()


def test_opencv_runs_the_exported_classifier_as_pytorch_runs_it(data, monkeypatch):
    import torch
    from safetensors.torch import save_file

    from scripts.fitting.scene.network import Encoder, SceneClassifier

    encoder, checkpoint = data.parent / "encoder.safetensors", data.parent / "weights.pt"
    save_file(Encoder().state_dict(), encoder)
    model = fitted(
        "scene", data.parent / "model.onnx", data, "--encoder", encoder, "--checkpoint", checkpoint
    )
    network = SceneClassifier(encoder).eval()
    network.load_state_dict(torch.load(checkpoint))
    [logits] = network(torch.from_numpy(classifier.features(HAZY)[None]))
    monkeypatch.setattr(classifier, "SHIPPED", model)
    expected = classifier.SceneOdds.from_logits(logits[0].detach().numpy())
    assert classifier.classify_once(HAZY) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("model", [estimator.SHIPPED, classifier.SHIPPED], ids=lambda path: path.name)
def test_a_shipped_model_is_the_one_in_its_record(model):
    record = json.loads(model.with_suffix(".json").read_text())
    assert record["sha256"] == sha256(model.read_bytes()).hexdigest()
    assert not record["resumed"]
