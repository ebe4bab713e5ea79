"""A few small networks that read the haze from a picture's evidence. scripts/fitting/haze.py fits them."""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from filters.haze.veil import Haze

FORMAT = 1
SHIPPED = Path(__file__).with_name("estimator.npz")
LAYERS = 3
OUTPUTS = 6
FARTHEST = 4  # Evidence is clipped at this many standard deviations, so that odd pictures stay tame.
DEAD_ZONE = 0.04  # Less haze than this is none, so that clear pictures pass untouched.

Weights = dict[str, np.ndarray]


@cache
def shipped_weights() -> Weights:
    with np.load(SHIPPED) as stored:
        return dict(stored)


def estimate_haze(evidence: np.ndarray, weights: Weights) -> Haze:
    """The haze that the networks agree on, for one picture's evidence."""
    return as_haze(activations(evidence[None], weights)[-1].mean(0)[0])


def activations(evidence: np.ndarray, weights: Weights) -> list[np.ndarray]:
    """For (pictures, inputs), every layer from the input on. The others are (networks, pictures, units)."""
    layers = [np.clip((evidence - weights["mean"]) / weights["spread"], -FARTHEST, FARTHEST)]
    for n in range(LAYERS):
        sums = layers[-1] @ weights[f"weights{n}"] + weights[f"biases{n}"]
        layers.append(np.maximum(sums, 0) if n < LAYERS - 1 else sums)
    return layers


def as_haze(outputs: np.ndarray) -> Haze:
    """From the last layer, with its units first: three for the airlight, then the rest in order."""
    unit = 0.5 + 0.5 * np.tanh(outputs / 2)
    floor, depth = np.maximum(unit[3:5] - DEAD_ZONE, 0)
    return Haze(0.15 + 0.85 * unit[:3], floor, 1.1 * depth, np.minimum(1.15 * unit[5], 1))


def random_weights(evidence: np.ndarray, hidden: tuple[int, int], networks: int, seed: int) -> Weights:
    """Where fitting starts, with the inputs standardised on `evidence`."""
    rng = np.random.default_rng(seed)
    weights = {"mean": evidence.mean(0), "spread": evidence.std(0) + 1e-3}
    for n, (inputs, units) in enumerate(pairwise((evidence.shape[1], *hidden, OUTPUTS))):
        scale = (0.2 if units == OUTPUTS else 1) / inputs**0.5
        weights[f"weights{n}"] = scale * rng.standard_normal((networks, inputs, units), np.float32)
        weights[f"biases{n}"] = np.zeros((networks, 1, units), np.float32)
    weights["biases2"] += np.array([1.2, 1.2, 1.2, -1.2, -1, -1], np.float32)
    return weights
