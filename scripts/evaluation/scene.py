"""Sweep the scene classifier's thresholds on the held-out tenth of its photos, as a Markdown table.

    python scripts/evaluation/scene.py DATA [--classifier FILE]

DATA is the folder that `scripts.fitting.scene` was given. Each cell is the share of one kind of picture whose
log odds are above the threshold.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

from filters.scene import classifier
from filters.scene.odds import SceneOdds
from scripts.evaluation.candidates import add_candidates
from scripts.fitting import weather
from scripts.fitting.arguments import run
from scripts.fitting.augmentation import cropped
from scripts.fitting.photos import Photos

THRESHOLDS = range(-3, 5)
# For each of the log odds: the kinds that should be above the threshold, and then those that should be below.
ROWS = {
    "haze": ["fog", "sandy fog", "hazed from the air", "hazed evenly", "clear", "outdoor", "sky", "dimmed"],
    "deep": ["fog", "hazed from the air", "hazed evenly"],
    "water": ["water", "clear", "fog", "sky", "aerial"],
    "dark": ["dimmed", "backlit", "clear", "outdoor", "fog"],
}


def kinds_of(photos: Photos) -> dict[str, list[np.ndarray]]:
    """Float pictures: the photos as they are, and some with weather added."""
    rng = np.random.default_rng(0)

    def made(change: Callable[..., np.ndarray], pictures: list[np.ndarray]) -> list[np.ndarray]:
        return [change(cropped([x], classifier.SIDE, rng, 0.9)[0], rng).clip(0, 1) for x in pictures]

    real = "clear", "outdoor", "aerial", "sky", "fog", "water"
    return {name: [x / np.float32(255) for x in getattr(photos, name)] for name in real} | {
        "sandy fog": made(lambda picture, rng: picture * weather.sand_light(rng), photos.fog),
        "hazed from the air": made(weather.aerial_perspective, photos.aerial + photos.outdoor),
        "hazed evenly": made(weather.even_haze, photos.clear),
        "dimmed": made(weather.underexposed, photos.clear),
        "backlit": made(weather.backlit, photos.clear),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    add_candidates(parser, classifier=classifier)
    kinds = kinds_of(Photos.read(parser.parse_args().data, held_out=True))
    odds = {name: np.array([classifier.classify(x) for x in pictures]) for name, pictures in kinds.items()}
    print("| Log odds | Pictures |", " | ".join(map(str, THRESHOLDS)), "|")
    print("|---" * (len(THRESHOLDS) + 2) + "|")
    for question, names in ROWS.items():
        for name in names:
            column = odds[name][:, SceneOdds._fields.index(f"{question}_log_odds")]
            shares = (f"{np.mean(column > threshold):.0%}" for threshold in THRESHOLDS)
            print(f"| {question} | {len(column)} {name} |", " | ".join(shares), "|")


if __name__ == "__main__":
    run(main)
