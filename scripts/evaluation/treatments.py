"""Score `underwater` and `brighten` beside frame-by-frame baselines, as Markdown tables.

    python scripts/evaluation/treatments.py --clear DIR [--water DIR] [--classifier FILE]

--water holds input/ and truth/, matched by stem. --clear holds dry pictures. The well-lit ones among them
are underexposed by 3 to 5 stops, with a sensor's noise, to be restored. "Harmed" is the share of the
pictures that need nothing which come out under 30 dB from their input.
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from skimage.metrics import structural_similarity

import airlight
from filters.scene import classifier
from scripts.evaluation.candidates import add_candidates
from scripts.evaluation.haze import HARMED
from scripts.fitting.arguments import run
from scripts.fitting.data_sets import paired_files, picture_files, read_pairs, read_picture

GAMMA = 2.2
SHOT_NOISE, READ_NOISE = 0.014, 0.0005  # Deviations in light, at white and at black.
WELL_LIT = 100, 160  # Mean levels.
Method = Callable[[np.ndarray], np.ndarray]


def as_bytes(picture: np.ndarray) -> np.ndarray:
    return cv2.convertScaleAbs(picture.clip(0, 1), alpha=255)


def compensated_levels(picture: np.ndarray) -> np.ndarray:
    """Red from green (Ancuti et al. 2018), and then each channel stretched to its full range."""
    rgb = picture / 255
    red, green, _ = rgb.mean((0, 1))
    rgb[..., 0] += max(green - red, 0) * (1 - rgb[..., 0]) * rgb[..., 1]
    low, high = np.percentile(rgb, (0.5, 99.5), axis=(0, 1))
    return as_bytes((rgb - low) / (high - low + 1e-6))


def plain_gain(picture: np.ndarray) -> np.ndarray:
    return as_bytes(picture / 255 * np.clip(120 / (picture.mean() + 1e-6), 1, 6))


def underexposed(picture: np.ndarray, stops: float, rng: np.random.Generator) -> np.ndarray:
    light = (picture / 255) ** GAMMA / 2**stops
    light += rng.normal(0, np.hypot(SHOT_NOISE * np.sqrt(light), READ_NOISE))
    return as_bytes(light.clip(0) ** (1 / GAMMA))


def print_scores(
    methods: Mapping[str, Method], pairs: Sequence[tuple[np.ndarray, np.ndarray]], good: list[np.ndarray]
) -> None:
    print(f"| {len(pairs)} pairs | PSNR | SSIM | Harmed, of {len(good)} |\n|---|---|---|---|")
    rows: dict[str, Method] = {"Untouched": np.asarray, **methods}
    for name, method in rows.items():
        results = [(method(picture), truth) for picture, truth in pairs]
        psnr = np.mean([cv2.PSNR(*pair) for pair in results])
        ssim = np.mean([structural_similarity(*pair, channel_axis=2) for pair in results])
        harmed = np.mean([cv2.PSNR(method(picture), picture) < HARMED for picture in good])
        print(f"| {name} | {psnr:.1f} | {ssim:.2f} | {harmed:.1%} |", flush=True)
    print()


def stages(*names: str) -> dict[str, Method]:
    return {f"`{' '.join(names)}`": partial(airlight.process, stages=names)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--clear", type=Path, metavar="DIR", required=True)
    parser.add_argument("--water", type=Path, metavar="DIR")
    add_candidates(parser, classifier=classifier)
    args, rng = parser.parse_args(), np.random.default_rng(0)
    clear = [read_picture(path) for path in picture_files(args.clear)]
    if args.water:
        pairs = read_pairs(paired_files(args.water / "input", args.water / "truth"))
        print_scores({"Compensated levels": compensated_levels, **stages("underwater")}, pairs, clear)
    lit = [picture for picture in clear if WELL_LIT[0] < picture.mean() < WELL_LIT[1]]
    pairs = [(underexposed(picture, rng.uniform(3, 5), rng), picture) for picture in lit]
    print_scores(
        {"Plain gain": plain_gain, **stages("brighten"), **stages("denoise", "brighten")}, pairs, lit
    )


if __name__ == "__main__":
    run(main)
