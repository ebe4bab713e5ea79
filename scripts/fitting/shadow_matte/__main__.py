"""Fit the network that gives shadows their matte and depth. Needs the `train` extra.

python -m scripts.fitting.shadow_matte DATA -o matte.onnx
"""

from functools import partial
from pathlib import Path

from torch import Tensor
from torch.nn import functional

from filters.shadow.matte_network import FEATURES, USUAL_GAIN
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.shadow_matte.samples import EchoedBatches
from scripts.fitting.shadow_photos import FOLDERS, LAYOUT, ShadowPhotos
from scripts.fitting.training import Batch, fit
from scripts.fitting.unet import UNet

WIDTHS = 16, 32, 48, 64, 80


def matte_loss(batch: Batch, maps: Tensor) -> dict[str, Tensor]:
    """Four maps hold the matte's log odds, one for each pixel of a cell. Three more hold the cell's gain."""
    odds, gain = maps[:, :4], maps[:, 4:] + USUAL_GAIN
    wanted, weight = (functional.pixel_unshuffle(batch[name], 2) for name in ("matte", "weight"))
    error = gain - batch["gain"]
    lift_error = odds.sigmoid().mean(1, keepdim=True) * gain - wanted.mean(1, keepdim=True) * batch["gain"]
    return {
        "matte": 6 * functional.binary_cross_entropy_with_logits(odds, wanted, weight),
        "gain": 2 * (batch["gain_weight"] * error.abs()).mean(),
        "tint": 4 * (batch["gain_weight"] * (error - error.mean(1, keepdim=True)).abs()).mean(),
        "lift": 10 * (weight.mean(1, keepdim=True) * batch["exact"] * lift_error.abs()).mean(),
    }


def main() -> None:
    parser = fitting_parser(f"{__doc__}\n{LAYOUT}")
    parser.add_argument("data", type=Path, metavar="DATA")
    args = training_arguments(parser, steps=10_000, rate=4e-3)
    network = partial(UNet, FEATURES, WIDTHS, finest=0, maps=7)
    folders = [args.data / name for name in FOLDERS]
    fit(network, EchoedBatches(ShadowPhotos.read(args.data)), matte_loss, args, folders)


if __name__ == "__main__":
    run(main)
