"""Fit the default shadow detector, with the large one as its teacher. Needs the `train` extra.

python -m scripts.fitting.shadow_detector DATA -o detector.onnx
"""

from functools import partial
from pathlib import Path

from filters.shadow.detector import LARGE_GRID, LARGE_TAPS
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.dinov2 import Encoder, add_encoder_argument, pretrained_file
from scripts.fitting.shadow_detector.network import Student, student_loss
from scripts.fitting.shadow_detector.samples import batch, lessons
from scripts.fitting.shadow_photos import FOLDERS, LAYOUT, ShadowPhotos
from scripts.fitting.training import fit, use_one_core


def main() -> None:
    parser = fitting_parser(f"{__doc__}\n{LAYOUT}")
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--teacher", type=Path, required=True, help="the large detector's decoder")
    add_encoder_argument(parser)
    args = training_arguments(parser, steps=4000, rate=3e-3)
    use_one_core()
    pretrained = pretrained_file(args)
    taught = lessons(ShadowPhotos.read(args.data), Encoder(pretrained, LARGE_GRID, LARGE_TAPS), args.teacher)
    sources = [args.teacher, *(args.data / name for name in FOLDERS)]
    fit(partial(Student, pretrained), partial(batch, taught), student_loss, args, sources)


if __name__ == "__main__":
    run(main)
