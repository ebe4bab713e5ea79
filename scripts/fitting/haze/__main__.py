"""Fit the network that maps haze for `dehaze:method=auto`. Needs the `train` extra.

python -m scripts.fitting.haze DATA -o maps.onnx
"""

from functools import partial
from pathlib import Path

import torch

from filters.haze import deep_fog, even_haze
from filters.haze.features import FEATURES
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.haze.loss import haze_loss
from scripts.fitting.haze.samples import batch
from scripts.fitting.photos import FOLDERS, LAYOUT, Photos
from scripts.fitting.training import fit
from scripts.fitting.unet import UNet

WIDTHS = 16, 48, 64, 96


def new_network() -> UNet:
    """It starts from a mild treatment, the same everywhere."""
    network = UNet(FEATURES, WIDTHS, 1, deep_fog.MAPS + even_haze.MAPS)
    with torch.no_grad():
        network.maps.weight *= 0.1
        network.maps.bias[:] = 0
        network.maps.bias[: deep_fog.MAPS] = torch.tensor((-1.5, -0.5, -1.5, 0, 0))
    return network


def main() -> None:
    parser = fitting_parser(f"{__doc__}\n{LAYOUT}")
    parser.add_argument("data", type=Path, metavar="DATA")
    args = training_arguments(parser, steps=12_000, rate=4e-3)
    samples = partial(batch, Photos.read(args.data))
    fit(new_network, samples, haze_loss, args, [args.data / name for name in FOLDERS])


if __name__ == "__main__":
    run(main)
