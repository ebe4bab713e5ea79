"""Fit the estimator behind `dehaze:method=auto`.

    python scripts/fitting/haze.py --clear DIR --hazy DIR [--pairs DIR]... [--rgbd DIR] -o estimator.npz

--clear and --hazy hold pictures or clips, without haze and with real haze. A --pairs folder holds input/
and truth/, and the --rgbd folder rgb/ and disp/, matched by stem. The networks are fitted through the
haze model itself, to the error of the finished picture, which scikit-learn's regressors cannot express.
With --hold-out, a third of the scenes is left out by name, to be scored with scripts/evaluation/haze.py.
"""

import argparse
import io
import sys
import zlib
from pathlib import Path

import cv2
import numpy as np

from filters.haze.airlight import airlight_field, seen_airlight
from filters.haze.estimator import FORMAT, LAYERS, OUTPUTS, Weights, activations, as_haze, random_weights
from filters.haze.evidence import evidence, without_white_objects
from filters.haze.veil import Haze, darkest_nearby, exposure, veil
from scripts.fitting.haze_samples import Scene, cluttered, read_scenes, sample
from stream.media.writing.destination import write_whole
from stream.system.errors import AirlightError

SHARES = {"pairs": 0.29, "clear": 0.26, "even": 0.09, "rgbd": 0.1, "deep": 0.14, "hazy": 0.12}
PIXELS, FOLDS = 48, 3
HIDDEN, NETWORKS = (48, 24), 3
BATCH, EPOCHS, RATE, DECAY, JITTER = 256, 18, 6e-3, 0.1, 0.08
DEEP = 0.94  # The depth that real haze is given. It has no truth, so this was chosen by its look.
INSISTENCE = 0.3  # How hard it is held to that.
NUDGE = 0.02

Samples = dict[str, np.ndarray]  # Each has the samples on its second axis.


def fold(name: str) -> int:
    return zlib.crc32(name.encode()) % FOLDS


def make_samples(sources: dict[str, list[list[Scene]]], count: int, seed: int = 0) -> Samples:
    """For each, the evidence, a few pixels with all that the model needs there, and its scene's fold."""
    rng = np.random.default_rng(seed)
    rows = []
    for kind, folders in sources.items():
        # Small folders count for more than their size, as each is a different kind of haze.
        shares = np.array([len(scenes) for scenes in folders]) ** 0.7
        for n in rng.choice(len(folders), round(count * SHARES[kind]), p=shares / shares.sum()):
            scene = folders[n][rng.integers(len(folders[n]))]
            rows.append(_study(*sample(kind, scene, rng), rng) | {"fold": np.array([fold(scene.name)])})
    return {key: np.stack([row[key] for row in rows], 1, dtype=np.float32) for key in rows[0]}


def _study(picture: np.ndarray, truth: np.ndarray | None, rng: np.random.Generator) -> Samples:
    shown = without_white_objects(cluttered(picture, rng))
    seen = seen_airlight(shown)
    field = cv2.resize(airlight_field(picture, seen), picture.shape[1::-1])
    where = ((np.arange(PIXELS) + rng.random(PIXELS)) * (picture.size // 3) / PIXELS).astype(int)
    maps = {"input": picture, "darkest": darkest_nearby(picture), "field": field}
    row = {key: image.reshape(-1, 3)[where].T for key, image in maps.items()} | {"seen": seen[:, None]}
    if truth is None:
        floor = 0.8 * np.maximum(np.sort((row["darkest"] / row["field"]).min(0))[1] - 0.3, 0)
        row["truth"] = finished(row, Haze(row["seen"], floor, np.array(DEEP), np.array(1)))
    else:
        row["truth"] = truth.reshape(-1, 3)[where].T
    return row | {"evidence": evidence(shown, seen), "deep": np.array([truth is None])}


def finished(samples: Samples, haze: Haze) -> np.ndarray:
    """The sampled pixels as the stage would leave them."""
    pivot = haze.colour(samples["field"])
    transmission = 1 - veil((samples["darkest"] / pivot).min(0), haze)
    clear = np.maximum((samples["input"] - pivot) / transmission + pivot, 0)
    before, after = (colours.mean(0).mean(-1, keepdims=True) for colours in (samples["input"], clear))
    return np.minimum(clear * exposure(before, after, haze.colour(samples["seen"]), haze), 1)


def losses(samples: Samples, outputs: np.ndarray) -> np.ndarray:
    """For outputs of (samples, units). The root keeps a few hopeless pictures from ruling the rest."""
    haze = as_haze(outputs.T[..., None])
    # The eye minds an error more in the shadows.
    error = (((finished(samples, haze) - samples["truth"]) / (0.5 + samples["truth"])) ** 2).mean(0).mean(-1)
    # A deep floor can mimic the colours of deep haze, but not the contrast that it gives the distance.
    shallow = (haze.depth[:, 0] - DEEP) ** 2 + 0.5 * (haze.openness[:, 0] - 1) ** 2
    return (error + 1e-4) ** 0.35 + INSISTENCE * samples["deep"][0] * shallow


def gradients(samples: Samples, inputs: np.ndarray, weights: Weights) -> Weights:
    """By finite differences through the haze model, and then back through the layers."""
    layers = activations(inputs, weights)
    slope = np.empty_like(layers[-1])
    for network, outputs in enumerate(layers[-1]):
        here = losses(samples, outputs)
        for unit, nudge in enumerate(NUDGE * np.eye(OUTPUTS, dtype=np.float32)):
            slope[network, :, unit] = (losses(samples, outputs + nudge) - here) / NUDGE
    slope += 2e-4 * layers[-1]  # Draws an output back out of the dead zone, where it would learn nothing.
    found = {}
    for n in reversed(range(LAYERS)):
        found[f"weights{n}"] = layers[n].swapaxes(-1, -2) @ slope
        found[f"biases{n}"] = slope.sum(1, keepdims=True)
        slope = slope @ weights[f"weights{n}"].swapaxes(-1, -2) * (layers[n] > 0)
    return found


def fit(samples: Samples, epochs: int = EPOCHS, networks: int = NETWORKS, seed: int = 0) -> Weights:
    """Adam with weight decay (Loshchilov and Hutter 2019), on jittered evidence."""
    rng = np.random.default_rng(seed)
    count = samples["evidence"].shape[1]
    weights = random_weights(samples["evidence"].T, HIDDEN, networks, seed)
    means, squares = ({key: np.zeros_like(value) for key, value in weights.items()} for _ in range(2))
    steps = max(epochs * count // BATCH, 1)
    for step in range(1, steps + 1):
        chosen = rng.integers(count, size=BATCH)
        batch = {key: value.take(chosen, 1) for key, value in samples.items()}
        inputs = batch["evidence"].T
        inputs = inputs + JITTER * weights["spread"] * rng.standard_normal(inputs.shape, np.float32)
        rate = RATE * min(step / 50, 1 - step / (steps + 1))
        for key, gradient in gradients(batch, inputs, weights).items():
            means[key] += 0.1 * (gradient - means[key])
            squares[key] += 0.01 * (gradient**2 - squares[key])
            direction = means[key] / (np.sqrt(squares[key] / (1 - 0.99**step)) + 1e-8)
            weights[key] -= rate * (direction + DECAY * weights[key])
    return weights


def read_sources(
    clear: Path, hazy: Path, pairs: list[Path], rgbd: Path | None
) -> dict[str, list[list[Scene]]]:
    scenes = [read_scenes(clear)]
    sources = {"clear": scenes, "even": scenes, "deep": scenes, "hazy": [read_scenes(hazy)]}
    if pairs:
        sources["pairs"] = [read_scenes(folder / "input", folder / "truth") for folder in pairs]
    if rgbd:
        sources["rgbd"] = [read_scenes(rgbd / "rgb", rgbd / "disp")]
    return sources


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--clear", type=Path, required=True)
    parser.add_argument("--hazy", type=Path, required=True)
    parser.add_argument("--pairs", type=Path, action="append", default=[])
    parser.add_argument("--rgbd", type=Path)
    parser.add_argument("--samples", type=int, default=30_000)
    parser.add_argument("--hold-out", type=int, choices=range(FOLDS))
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--overwrite", action="store_true")
    args = parser.parse_args()
    samples = make_samples(read_sources(args.clear, args.hazy, args.pairs, args.rgbd), args.samples)
    kept = samples["fold"][0] != args.hold_out
    weights = fit({key: value[:, kept] for key, value in samples.items()})
    stored = io.BytesIO()
    np.savez(stored, allow_pickle=False, version=FORMAT, **weights)
    write_whole(args.output, stored.getvalue(), args.overwrite)


if __name__ == "__main__":
    try:
        main()
    except (AirlightError, OSError) as error:
        sys.exit(str(error))
