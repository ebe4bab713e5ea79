"""Score `deshadow` against pictures of the same views without their shadows.

    python scripts/evaluation/shadows.py FOLDER [OPTIONS]... [--detector FILE --hold-out K/N] [--pan]

FOLDER holds input/, mask/ and truth/. Each OPTIONS is a row, such as method=shor,border=llm. Errors are
the mean |ΔL| + |Δa| + |Δb| inside and outside the mask. The PSNR, capped at 50 dB, is that of the truths
after the stage has had them. `--pan` scores a camera moving over each picture instead.
"""

import argparse
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from filters.shadow import detector
from filters.shadow.maps import blur, grey
from scripts.fitting.shadow_samples import Example, held_out, read_examples
from stream.frames.frame import Frame
from stream.pipeline.chain import Chain

ROWS = [
    "strength=0",
    "method=paired",
    "method=finlayson",
    "method=finlayson,relight=reintegrate",
    "method=shor",
    "method=shor,border=llm",
    "method=chu",
]
RATE, STEP, WINDOW = 30, 2, 0.75  # A pan's frames a second, pixels a frame, and share of the picture.


def lab_error(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.abs(cv2.cvtColor(first, cv2.COLOR_RGB2Lab) - cv2.cvtColor(second, cv2.COLOR_RGB2Lab)).sum(
        axis=2
    )


def deshadowed(options: str, image: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
    frame = replace(Frame.from_array(image), mask=None if mask is None else Frame.from_array(mask))
    return np.clip(Chain([f"deshadow:{options}"]).process(frame).rgb, 0, 1)


def score_still(options: str, example: Example, truth: np.ndarray) -> list[float]:
    inside, scores = example.mask > 0.5, []
    for mask in (None, example.mask):
        error = lab_error(deshadowed(options, example.image, mask), truth)
        scores += [error[inside].mean(), error[~inside].mean()]
    return [*scores, min(cv2.PSNR(deshadowed(options, truth), truth, 1), 50)]


def score_pan(options: str, example: Example, truth: np.ndarray) -> list[float]:
    """The error in shadow, and the mean change of a scene point between frames in 8-bit levels."""
    height, width = (round(WINDOW * side) for side in truth.shape[:2])
    top, chain, errors, lumas = (len(truth) - height) // 2, Chain([f"deshadow:{options}"]), [], []
    for n, left in enumerate(range(0, truth.shape[1] - width, STEP)):
        view = np.s_[top : top + height, left : left + width]
        frame = replace(
            Frame.from_array(example.image[view]), timestamp=Fraction(n, RATE), duration=Fraction(1, RATE)
        )
        result = np.clip(chain.process(frame).rgb, 0, 1)
        errors.append(lab_error(result, truth[view])[example.mask[view] > 0.5])
        lumas.append(255 * blur(grey(result), 4)[16:-16, 16:-16])
    changes = [np.abs(before[:, STEP:] - after[:, :-STEP]).mean() for before, after in pairwise(lumas)]
    return [np.concatenate(errors).mean(), float(np.mean(changes))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*", default=ROWS, metavar="OPTIONS")
    parser.add_argument("--detector", type=Path, default=detector.SHIPPED, help="from fit_shadow_detector.py")
    parser.add_argument(
        "--hold-out", default="1/1", metavar="K/N", help="the scenes that it was fitted without"
    )
    parser.add_argument("--pan", action="store_true")
    arguments = parser.parse_args()
    detector.SHIPPED = arguments.detector
    examples = held_out(
        [e for e in read_examples(arguments.folder) if e.truth is not None], arguments.hold_out
    )
    if not examples:
        raise SystemExit(f"{arguments.folder} has no picture with a mask and a truth of the same stem")
    score = score_pan if arguments.pan else score_still
    heads = (
        ["Shadow", "Flicker"] if arguments.pan else ["Shadow", "Lit", "Shadow, masked", "Lit, masked", "PSNR"]
    )
    print(f"| {len(examples)} pictures | {' | '.join(heads)} |\n{'|---' * (len(heads) + 1)}|")
    for options in arguments.rows:
        means = np.mean([score(options, e, e.truth) for e in examples if e.truth is not None], axis=0)
        print(f"| {options} | {' | '.join(f'{mean:.2f}' for mean in means)} |", flush=True)


if __name__ == "__main__":
    main()
