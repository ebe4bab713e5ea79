"""Fit the decoder of `deshadow:detector=large`, which teaches the default. Needs the `train` extra.

python -m scripts.fitting.shadow_teacher DATA -o large.onnx
"""

from functools import partial
from pathlib import Path

import numpy as np

from filters.shadow.detector import LARGE_GRID, LARGE_TAPS
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.dinov2 import Encoder, add_encoder_argument, pretrained_file
from scripts.fitting.shadow_photos import FOLDERS, LAYOUT, ShadowPhotos
from scripts.fitting.shadow_teacher.network import Decoder, mask_loss
from scripts.fitting.shadow_teacher.samples import batch, encoded_views
from scripts.fitting.training import fit, use_one_core


def main() -> None:
    parser = fitting_parser(f"{__doc__}\n{LAYOUT}")
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--views", type=int, default=6, help="of each photo")
    add_encoder_argument(parser)
    args = training_arguments(parser, steps=2500, rate=3e-3)
    use_one_core()
    encoder = Encoder(pretrained_file(args), LARGE_GRID, LARGE_TAPS)
    views = encoded_views(ShadowPhotos.read(args.data), encoder, args.views, np.random.default_rng(args.seed))
    folders = [args.data / name for name in FOLDERS]
    fit(partial(Decoder, len(LARGE_TAPS)), partial(batch, views), mask_loss, args, folders)


if __name__ == "__main__":
    run(main)
