"""Fit either network behind `dehaze:method=auto`. Needs the `train` extra.

    python scripts/fitting/haze.py fog|even --clear DIR... --mixed DIR... --fog DIR... --pairs DIR... -o FILE

--clear holds pictures without haze, and --fog pictures of real fog. --mixed holds outdoor pictures, some
perhaps hazy, which are sifted here. A --pairs folder holds input/ and truth/, matched by stem.
"""

from functools import partial
from pathlib import Path

import numpy as np
import torch

from filters.haze import deep_fog, even_haze
from filters.haze.features import FEATURES, SIDE
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.data_sets import paired_files, read_pairs, read_pictures
from scripts.fitting.haze_loss import even_loss, fog_loss
from scripts.fitting.haze_samples import Scenes, even_batch, fog_batch, has_true_blacks
from scripts.fitting.training import fit
from scripts.fitting.unet import UNet

SOURCE_SIZE = 280
FOG_WIDTHS, EVEN_WIDTHS = (16, 32, 64, 80), (16, 32, 48, 64)


def new_network(kind: str) -> UNet:
    """It starts from a mild treatment, the same everywhere."""
    if kind == "fog":
        network = UNet(FEATURES, FOG_WIDTHS, 1, deep_fog.MAPS, verdicts=3)
    else:
        network = UNet(even_haze.EVEN_FEATURES, EVEN_WIDTHS, 1, even_haze.MAPS, verdicts=1)
    with torch.no_grad():
        network.maps.weight *= 0.1
        network.maps.bias[:] = torch.tensor((-1.5, -0.5, -1.5, 0, 0)) if kind == "fog" else 0
    return network


def read_scenes(clear: list[Path], mixed: list[Path], fog: list[Path], pairs: list[Path]) -> Scenes:
    outdoors: dict[bool, list[np.ndarray]] = {True: [], False: []}
    for picture in read_pictures(mixed, SOURCE_SIZE):
        outdoors[has_true_blacks(picture)].append(picture)
    surely_clear = read_pictures(clear, SOURCE_SIZE)
    return Scenes(
        surely_clear,
        outdoors[True] or surely_clear,
        outdoors[False] or surely_clear,
        read_pictures(fog, SOURCE_SIZE),
        [read_pairs(paired_files(folder / "input", folder / "truth"), SOURCE_SIZE) for folder in pairs],
    )


def main() -> None:
    parser = fitting_parser(__doc__)
    parser.add_argument("network", choices=("fog", "even"))
    for name in ("--clear", "--mixed", "--fog", "--pairs"):
        parser.add_argument(name, type=Path, nargs="+", required=True)
    args = training_arguments(parser, steps=20_000, rate=4e-3)
    scenes = read_scenes(args.clear, args.mixed, args.fog, args.pairs)
    batch, loss = (fog_batch, fog_loss) if args.network == "fog" else (even_batch, even_loss)
    fit(partial(new_network, args.network), partial(batch, scenes), loss, SIDE, args)


if __name__ == "__main__":
    run(main)
