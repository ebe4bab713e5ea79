"""A stand-in for DINOv2's published weights: the same names and shapes, with random values."""

import numpy as np
import pytest

from filters.learnt.dinov2 import PATCH, WIDTH


def write_random_encoder(folder):
    safetensors, rng = pytest.importorskip("safetensors.numpy"), np.random.default_rng(0)

    def random(*shape, mean=0):
        return mean + np.float32(0.04) * rng.standard_normal(shape, np.float32)

    layers = {"mlp.fc1": (4 * WIDTH, WIDTH), "mlp.fc2": (WIDTH, 4 * WIDTH)} | {
        f"attention.{name}": (WIDTH, WIDTH)
        for name in ("attention.query", "attention.key", "attention.value", "output.dense")
    }
    weights = {
        "embeddings.cls_token": random(1, 1, WIDTH),
        "embeddings.position_embeddings": random(1, 1 + 37 * 37, WIDTH),
        "embeddings.patch_embeddings.projection.weight": random(WIDTH, 3, PATCH, PATCH),
        "embeddings.patch_embeddings.projection.bias": random(WIDTH),
    }
    for block in (f"encoder.layer.{n}" for n in range(12)):
        for name, shape in layers.items():
            weights |= {f"{block}.{name}.weight": random(*shape), f"{block}.{name}.bias": random(shape[0])}
        for n in (1, 2):
            weights[f"{block}.norm{n}.weight"] = random(WIDTH, mean=1)
            weights[f"{block}.norm{n}.bias"] = random(WIDTH)
            weights[f"{block}.layer_scale{n}.lambda1"] = random(WIDTH, mean=0.5)
    folder.mkdir(parents=True, exist_ok=True)
    safetensors.save_file(weights, folder / "model.safetensors")
    return folder / "model.safetensors"
