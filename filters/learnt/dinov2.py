"""The small DINOv2 vision transformer (Oquab et al. 2024), run in NumPy from its published weights."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from filters.planes.resize import resize

NAME = "facebook/dinov2-small"  # On the Hugging Face hub, under the Apache 2.0 licence.
PATCH, WIDTH, HEADS, EPSILON = 14, 384, 6, 1e-6
IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
IMAGENET_SPREAD = np.array([0.229, 0.224, 0.225], np.float32)
Weights = Mapping[str, np.ndarray]


class Encoder:
    """For squares of `grid` patches a side. It ends at the last of `taps`, the blocks that it reads out."""

    def __init__(self, published: Weights, grid: int, taps: Sequence[int]) -> None:
        self._grid, self._taps = grid, taps
        self._embedding = embedding_weights(published, grid)
        self._blocks = [block_weights(published, n) for n in range(taps[-1])]

    def __call__(self, picture: np.ndarray) -> np.ndarray:
        """From a `standardised` picture to the tapped blocks' normalised tokens, as planes."""
        grid, (kernel, bias, class_token, positions) = self._grid, self._embedding
        patches = picture.reshape(3, grid, PATCH, grid, PATCH).transpose(1, 3, 0, 2, 4).reshape(grid**2, -1)
        x = np.vstack([class_token, patches @ kernel.reshape(WIDTH, -1).T + bias + positions])
        tapped = []
        for n, weights in enumerate(self._blocks, 1):
            x = _block(x, weights)
            if n in self._taps:
                tapped.append(_normalised(x[1:]))
        return np.ascontiguousarray(np.hstack(tapped).T).reshape(-1, grid, grid)


def standardised(image: np.ndarray, grid: int) -> np.ndarray:
    """Float RGB as the encoder's input: three planes, squeezed into a square of `grid` patches."""
    square = resize(image, (PATCH * grid,) * 2)
    return np.ascontiguousarray(((square - IMAGENET_MEAN) / IMAGENET_SPREAD).transpose(2, 0, 1), np.float32)


def embedding_weights(published: Weights, grid: int) -> tuple[np.ndarray, ...]:
    """The patches' kernel and bias, the class token, and the positions interpolated to `grid`."""
    class_position, positions = np.split(published["embeddings.position_embeddings"][0], [1])
    side = round(len(positions) ** 0.5)
    cubic = cv2.resize(np.eye(side, dtype=np.float32), (side, grid), interpolation=cv2.INTER_CUBIC)
    return (
        published["embeddings.patch_embeddings.projection.weight"],
        published["embeddings.patch_embeddings.projection.bias"],
        published["embeddings.cls_token"][0] + class_position,
        np.kron(cubic, cubic) @ positions,
    )


def block_weights(published: Weights, index: int) -> dict[str, np.ndarray]:
    """Under short names, with the query, key and value projections joined."""
    block = f"encoder.layer.{index}"
    layers = {
        "norm1": ["norm1"],
        "qkv": [f"attention.attention.{name}" for name in ("query", "key", "value")],
        "out": ["attention.output.dense"],
        "norm2": ["norm2"],
        "fc1": ["mlp.fc1"],
        "fc2": ["mlp.fc2"],
    }
    return {f"scale{n}": published[f"{block}.layer_scale{n}.lambda1"] for n in (1, 2)} | {
        f"{layer}.{kind}": np.concatenate([published[f"{block}.{part}.{kind}"] for part in parts])
        for layer, parts in layers.items()
        for kind in ("weight", "bias")
    }


def _block(x: np.ndarray, weights: Weights) -> np.ndarray:
    def linear(name: str, x: np.ndarray) -> np.ndarray:
        return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    def norm(name: str, x: np.ndarray) -> np.ndarray:
        return _normalised(x) * weights[f"{name}.weight"] + weights[f"{name}.bias"]

    query, key, value = linear("qkv", norm("norm1", x)).reshape(len(x), 3, HEADS, -1).transpose(1, 2, 0, 3)
    scores = query @ key.mT * (WIDTH / HEADS) ** -0.5
    attention = np.exp(scores - scores.max(2, keepdims=True))
    attended = attention @ value / attention.sum(2, keepdims=True)
    x = x + weights["scale1"] * linear("out", np.hstack(list(attended)))
    return x + weights["scale2"] * linear("fc2", _gelu(linear("fc1", norm("norm2", x))))


def _normalised(x: np.ndarray) -> np.ndarray:
    return (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + EPSILON)


def _gelu(x: np.ndarray) -> np.ndarray:
    """The tanh form of Hendrycks and Gimpel (2016). It is within 0.0005 of the exact one, and far faster."""
    return 0.5 * x * (1 + np.tanh(0.7978846 * x * (1 + 0.044715 * x * x)))
