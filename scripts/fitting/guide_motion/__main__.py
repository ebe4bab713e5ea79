"""Fit the classifier that tells `fuse` where its guide has moved, and score it on real pairs.

    python -m scripts.fitting.guide_motion --clear DIR... [--score AMBIENT GUIDE] -o motion_svm.npz

Any pictures will do for --clear: each is relit as by a lamp and by a flash. The motion and the noise are made
here too, so the labels are exact. The folders of --score hold clean, aligned pictures under the same stems.
"""

import io
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from filters.fusion.classifier import FORMAT_VERSION
from scripts.fitting.arguments import check_output, fitting_parser, run
from scripts.fitting.augmentation import cropped, pick
from scripts.fitting.data_sets import paired_files, read_pairs, read_pictures
from scripts.fitting.guide_motion.classifier import fit, labelled_windows
from scripts.fitting.record import record_of, write_record
from scripts.fitting.reflections.samples import GAMMA, SIDE, two_lightings
from stream.media.writing.destination import write_whole

SOURCE_SIZE, SCENES, SEED = 320, 600, 0
TAKES = 8  # Motions made for each scored pair.


def relit_pair(picture: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    [scene] = cropped([picture], SIDE, rng, 0.5)
    return [light.clip(0, 1) ** (1 / GAMMA) for light in two_lightings(scene, rng)]


def all_windows(
    pairs: Iterable[Sequence[np.ndarray]], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    features, labels = zip(*(labelled_windows(picture, guide, rng) for picture, guide in pairs), strict=True)
    return np.concatenate(features), np.concatenate(labels)


def main() -> None:
    parser = fitting_parser(__doc__)
    parser.add_argument("--clear", type=Path, nargs="+", required=True)
    parser.add_argument("--score", type=Path, nargs=2, metavar=("AMBIENT", "GUIDE"))
    args = parser.parse_args()
    check_output(args)
    real = read_pairs(paired_files(*args.score)) if args.score else []
    rng, pictures = np.random.default_rng(SEED), read_pictures(args.clear, SOURCE_SIZE)
    classifier = fit(*all_windows((relit_pair(pick(pictures, rng), rng) for _ in range(SCENES)), rng), rng)
    if real:
        features, labels = all_windows(([x / np.float32(255) for x in pair] for pair in real * TAKES), rng)
        right = (classifier.moved(features.T) > 0.5) == labels
        still, moved = right[~labels].mean(), right[labels].mean()
        print(f"{right.mean():.1%} right: {still:.1%} of still windows, and {moved:.1%} of moved ones")
    stored = io.BytesIO()
    np.savez_compressed(stored, version=FORMAT_VERSION, **asdict(classifier))
    write_whole(args.output, stored.getvalue(), args.overwrite)
    write_record(record_of(args.clear, "scikit-learn", seed=SEED), args.output)


if __name__ == "__main__":
    run(main)
