"""Fit the detector with which `dereflect` finds reflections. Needs the `train` extra.

    python -m scripts.fitting.reflections --clear DIR... -o detector.onnx

Any pictures will do, and rooms best. Each is relit as by a flash, and shows in the glass before another.
"""

from functools import partial
from pathlib import Path

from torch import Tensor
from torch.nn import functional

from filters.reflection.detector import FEATURES, USUAL_ODDS
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.data_sets import read_pictures
from scripts.fitting.reflections.samples import GAMMA, batch
from scripts.fitting.training import Batch, fit
from scripts.fitting.unet import UNet

SOURCE_SIZE = 320
WIDTHS = 16, 24, 32, 48, 64
UNSEEN = 1e-4  # A mean square error that nobody notices.


def reflection_loss(batch: Batch, maps: Tensor, verdict: Tensor) -> dict[str, Tensor]:
    cleared = batch["seen"] * (functional.logsigmoid(-maps - USUAL_ODDS) / GAMMA).exp()
    before, after = ((x - batch["truth"]).square().mean((1, 2, 3)) for x in (batch["seen"], cleared))
    # Each picture counts by how much of its ghost is left, so that the strongest do not drown the rest.
    return {
        "left": ((after + UNSEEN) / (before + 6 * UNSEEN)).sqrt().mean(),
        "verdict": 0.1
        * functional.binary_cross_entropy_with_logits(verdict[:, 0], (before / UNSEEN).clip(0, 1)),
    }


def main() -> None:
    parser = fitting_parser(__doc__)
    parser.add_argument("--clear", type=Path, nargs="+", required=True)
    args = training_arguments(parser, steps=20_000, rate=4e-3)
    samples = partial(batch, read_pictures(args.clear, SOURCE_SIZE), [])
    network = partial(UNet, FEATURES, WIDTHS, finest=0, maps=3, verdicts=1)
    fit(network, samples, reflection_loss, args, args.clear)


if __name__ == "__main__":
    run(main)
