"""Fit the detector with which `deshadow` finds shadows. Needs the `train` extra.

    python scripts/fitting/shadows.py --masks DIR... --pairs DIR... --clear DIR... -o detector.onnx

A --masks folder holds input/ and mask/, and a --pairs folder input/ and truth/, matched by stem. --clear
holds any pictures, which are given false shadows and teach what to leave alone.
"""

from functools import partial
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from filters.shadow.detector import FEATURES, USUAL_GAIN
from scripts.fitting.arguments import add_training_arguments, check_output, fitting_parser, run
from scripts.fitting.data_sets import paired_files, read_pairs, read_pictures
from scripts.fitting.shadow_samples import SIDE, Scenes, batch, labels_from_mask, labels_from_truth
from scripts.fitting.training import Batch, as_onnx, train
from scripts.fitting.unet import UNet
from stream.media.writing.destination import write_whole

SOURCE_SIZE = 320
WIDTHS = 16, 32, 48, 64, 80


def shadow_loss(batch: Batch, maps: Tensor, verdict: Tensor) -> dict[str, Tensor]:
    odds, gain = maps[:, :1], maps[:, 1:] + USUAL_GAIN
    matte, wanted, trust = odds.sigmoid(), batch["matte"], batch["trust"]
    # Each picture's shadow counts alike, or small ones would not be worth finding.
    area = wanted.mean((1, 2, 3), keepdim=True)
    # To relight a dark thing is a worse fault than to miss a shadow.
    darker = (-functional.avg_pool2d(batch["features"][:, :1], 2)).clip(0, 1)
    weight = trust * (1 + wanted * (0.04 / (area + 0.03)) + (wanted < 0.02) * 1.2 * darker)
    say = wanted * (0.25 + 0.75 * batch["exact"]) / (area + 0.03)
    error, lift_error = gain - batch["gain"], matte * gain - wanted * batch["gain"]
    return {
        "matte": 3 * functional.binary_cross_entropy_with_logits(odds, wanted, weight),
        "gain": 2 * (say * error.abs()).mean(),
        "tint": 4 * (say * (error - error.mean(1, keepdim=True)).abs()).mean(),
        "lift": 4 * (weight * batch["exact"] * lift_error.abs()).mean(),
    }


def read_scenes(masks: list[Path], pairs: list[Path], clear: list[Path]) -> Scenes:
    outlined, paired = (
        [
            pair
            for folder in folders
            for pair in read_pairs(paired_files(folder / "input", folder / labels), SOURCE_SIZE)
        ]
        for folders, labels in ((masks, "mask"), (pairs, "truth"))
    )
    return Scenes(
        [(picture, labels_from_mask(picture, mask)) for picture, mask in outlined],
        [(picture, labels_from_truth(picture, truth)) for picture, truth in paired],
        [truth for _, truth in paired],
        read_pictures(clear, SOURCE_SIZE),
    )


def main() -> None:
    parser = fitting_parser(__doc__)
    for name in ("--masks", "--pairs", "--clear"):
        parser.add_argument(name, type=Path, nargs="+", required=True)
    add_training_arguments(parser, steps=13_000, rate=4e-3)
    args = parser.parse_args()
    check_output(args)
    cv2.setNumThreads(1)
    torch.manual_seed(args.seed)
    samples = partial(
        batch, read_scenes(args.masks, args.pairs, args.clear), np.random.default_rng(args.seed)
    )
    network = UNet(FEATURES, WIDTHS, finest=0, maps=4, verdicts=1)
    network = train(network, samples, shadow_loss, args.steps, args.rate, args.checkpoint)
    write_whole(args.output, as_onnx(network, SIDE), args.overwrite)


if __name__ == "__main__":
    run(main)
