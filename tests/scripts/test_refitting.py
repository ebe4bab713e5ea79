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
from filters.learnt import dinov2
from filters.scene import classifier
from filters.shadow import detector, matte_network
from scripts.fitting.photos import FOLDERS
from tests.encoders import write_random_encoder
from tests.scenes import hazy_pair
from tests.shadow_scenes import scene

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


def test_the_shadow_networks_are_fitted_from_one_folder_and_run_as_exported(tmp_path, monkeypatch):
    pytest.importorskip("torch", reason="the `train` extra is not installed")
    image, truth, cover = scene()
    pictures = {"outlined/input": image, "outlined/mask": cover, "paired/input": image, "paired/truth": truth}
    for name, picture in (pictures | {"shadowless": truth, "unlabelled": CLEAR}).items():
        (tmp_path / name).mkdir(parents=True)
        cv2.imwrite(str(tmp_path / name / "one_1.png"), np.uint8(255 * picture))
    encoder = "--encoder", write_random_encoder(tmp_path)
    teacher = fitted("shadow_teacher", tmp_path / "large.onnx", tmp_path, *encoder, "--views", "1")
    student = fitted("shadow_detector", tmp_path / "small.onnx", tmp_path, *encoder, "--teacher", teacher)
    shipped = detector.detect_shadows(image), matte_network.matte_within(image, cover > 0.5)[0]
    monkeypatch.setattr(detector, "SHIPPED", student)
    monkeypatch.setattr(matte_network, "SHIPPED", fitted("shadow_matte", tmp_path / "matte.onnx", tmp_path))
    refitted = detector.detect_shadows(image), matte_network.matte_within(image, cover > 0.5)[0]
    for old, new in zip(shipped, refitted, strict=True):
        assert new.shape == old.shape and np.isfinite(new).all() and (new != old).any()


def test_numpy_runs_the_encoder_as_pytorch_runs_it(tmp_path):
    torch = pytest.importorskip("torch", reason="the `train` extra is not installed")
    from safetensors.numpy import load_file

    from scripts.fitting.dinov2 import Encoder

    weights, picture = write_random_encoder(tmp_path), dinov2.standardised(CLEAR, 6)
    expected = Encoder(weights, 6, (2, 4))(torch.from_numpy(picture[None]))[0].detach().numpy()
    np.testing.assert_allclose(dinov2.Encoder(load_file(weights), 6, (2, 4))(picture), expected, atol=0.01)


MODELS = sorted(path for suffix in ("onnx", "npz") for path in (ROOT / "filters").rglob(f"*.{suffix}"))


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_shipped_model_is_the_one_in_its_record(model):
    record = json.loads(model.with_suffix(".json").read_text())
    assert record["sha256"] == sha256(model.read_bytes()).hexdigest()
    assert not record.get("resumed")
