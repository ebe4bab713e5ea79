"""Fit the detector with which `deshadow` finds shadows. Needs the `train` extra.

    python scripts/fitting/shadows.py --masks DIR... --pairs DIR... --clear DIR... -o detector.onnx

A --masks folder holds input/ and mask/, and a --pairs folder input/ and truth/, matched by stem. --clear
holds any pictures, which are given false shadows and teach what to leave alone.
"""

import argparse
from functools import partial
from pathlib import Path

from torch import Tensor
from torch.nn import functional

from filters.shadow.detector import FEATURES, USUAL_GAIN
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.data_sets import paired_files, read_pairs, read_pictures
from scripts.fitting.shadow_drafts import SIDE
from scripts.fitting.shadow_labels import Scenes, labels_from_mask, labels_from_truth
from scripts.fitting.shadow_samples import batch
from scripts.fitting.training import Batch, fit
from scripts.fitting.unet import UNet

SOURCE_SIZE = 320
WIDTHS = 16, 32, 48, 64, 80


def shadow_loss(batch: Batch, maps: Tensor, verdict: Tensor) -> dict[str, Tensor]:
    # The matte has four maps, one for each pixel of a cell.
    odds, gain = maps[:, :4], maps[:, 4:] + USUAL_GAIN
    finely_wanted, trust = functional.pixel_unshuffle(batch["matte"], 2), batch["trust"]
    matte, wanted = odds.sigmoid().mean(1, keepdim=True), finely_wanted.mean(1, keepdim=True)
    # Each picture's shadow counts alike, or small ones would not be worth finding.
    area = wanted.mean((1, 2, 3), keepdim=True)
    # To relight a dark thing is a worse fault than to miss a shadow.
    darker = (-functional.avg_pool2d(batch["features"][:, :1], 2)).clip(0, 1)
    weight = trust * (1 + wanted * (0.06 / (area + 0.03)) + (wanted < 0.02) * 1.2 * darker)
    say = wanted * (0.25 + 0.75 * batch["exact"]) / (area + 0.03)
    error, lift_error = gain - batch["gain"], matte * gain - wanted * batch["gain"]
    return {
        "matte": 3 * functional.binary_cross_entropy_with_logits(odds, finely_wanted, weight),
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


def scenes_parser(description: str | None) -> argparse.ArgumentParser:
    parser = fitting_parser(description)
    for name in ("--masks", "--pairs", "--clear"):
        parser.add_argument(name, type=Path, nargs="+", required=True)
    return parser


def main() -> None:
    args = training_arguments(scenes_parser(__doc__), steps=24_000, rate=4e-3)
    samples = partial(batch, read_scenes(args.masks, args.pairs, args.clear))
    fit(partial(UNet, FEATURES, WIDTHS, finest=0, maps=7, verdicts=1), samples, shadow_loss, SIDE, args)


if __name__ == "__main__":
    run(main)
