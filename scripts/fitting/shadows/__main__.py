"""Fit the detector with which `deshadow` finds shadows. Needs the `train` extra.

    python -m scripts.fitting.shadows --masks DIR... --pairs DIR... --clear DIR... -o detector.onnx

A --masks folder holds input/ and mask/, and a --pairs folder input/ and truth/, matched by stem. --clear
holds any pictures, which are given false shadows and teach what to leave alone.
"""

from functools import partial

from torch import Tensor
from torch.nn import functional

from filters.shadow.detector import FEATURES, USUAL_GAIN
from scripts.fitting.arguments import run, training_arguments
from scripts.fitting.shadows.drafts import SIDE
from scripts.fitting.shadows.samples import batch
from scripts.fitting.shadows.scenes import read_scenes, scenes_parser
from scripts.fitting.training import Batch, fit
from scripts.fitting.unet import UNet

WIDTHS = 16, 32, 48, 64, 80


def shadow_loss(batch: Batch, maps: Tensor) -> dict[str, Tensor]:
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


def main() -> None:
    args = training_arguments(scenes_parser(__doc__), steps=24_000, rate=4e-3)
    samples = partial(batch, read_scenes(args.masks, args.pairs, args.clear))
    network = partial(UNet, FEATURES, WIDTHS, finest=0, maps=7)
    fit(network, samples, shadow_loss, SIDE, args, args.masks + args.pairs + args.clear)


if __name__ == "__main__":
    run(main)
