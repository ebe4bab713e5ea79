"""Fit the network with which `deshadow` finds shadows that pass a fixed camera. Needs the `train` extra.

    python -m scripts.fitting.passing_shadows --masks DIR... --pairs DIR... --clear DIR... -o passing.onnx

The folders are those of `scripts.fitting.shadows`. Each picture is a background, which things and shadows
then cross.
"""

from functools import partial

from torch import Tensor
from torch.nn import functional

from filters.shadow.passing import FEATURES
from scripts.fitting.arguments import run, training_arguments
from scripts.fitting.passing_shadows.samples import batch
from scripts.fitting.shadows.drafts import SIDE
from scripts.fitting.shadows.scenes import read_scenes, scenes_parser
from scripts.fitting.training import Batch, fit
from scripts.fitting.unet import UNet

WIDTHS = 16, 24, 32, 48


def share_loss(batch: Batch, maps: Tensor) -> dict[str, Tensor]:
    share, depth = (functional.pixel_unshuffle(batch[name], 2) for name in ("share", "depth"))
    # A fault shows by as much as the place has darkened. To fade a thing is worse than to leave a shadow.
    weight = (depth + 0.005) * (1.5 - 0.5 * share)
    return {"share": 20 * functional.binary_cross_entropy_with_logits(maps, share, weight)}


def main() -> None:
    args = training_arguments(scenes_parser(__doc__), steps=15_000, rate=4e-3)
    samples = partial(batch, read_scenes(args.masks, args.pairs, args.clear))
    network = partial(UNet, FEATURES, WIDTHS, finest=0, maps=4)
    fit(network, samples, share_loss, SIDE, args, args.masks + args.pairs + args.clear)


if __name__ == "__main__":
    run(main)
