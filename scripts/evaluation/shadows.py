"""Score `deshadow` on your own pictures, as a Markdown table.

    python scripts/evaluation/shadows.py FOLDER [OPTIONS]... [--pan | --arrive]

FOLDER holds input/, mask/ and perhaps truth/, matched by stem. Each OPTIONS is a row, such as method=shor.

With truths, which show the same views without their shadows, errors are the mean |ΔL| + |Δa| + |Δb| inside
and outside the mask. The PSNR, capped at 50 dB, is that of the truths after the stage has had them. `--pan`
scores a camera moving over each picture instead, and `--arrive` a fixed one, half a second after the shadow
has come.

Without truths, it gives the share of pixels inside and outside the mask that come out 15% brighter; of
pictures in which over 0.3% lies outside the mask and comes out 40% brighter; and of pictures in which a
shadow goes only in part. `--held-out` keeps to the tenth of FOLDER that the fitting scripts set aside.
"""

import argparse
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from filters.shadow import detector, matte_network
from filters.shadow.maps import blur, grey, grown
from scripts.evaluation.candidates import add_candidates
from scripts.fitting.arguments import run
from scripts.fitting.data_sets import is_held_out, paired_files, read_pairs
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
RELIT, BLEACHED, NEAR_BLACK = 1.15, 1.4, 0.02
SLACK = 3  # Pixels by which a drawn outline may be out.

Figures = dict[str, float]


def lab_error(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.abs(cv2.cvtColor(first, cv2.COLOR_RGB2Lab) - cv2.cvtColor(second, cv2.COLOR_RGB2Lab)).sum(2)


def deshadowed(options: str, image: np.ndarray, mask: np.ndarray | None = None) -> np.ndarray:
    frame = replace(Frame.from_array(image), mask=None if mask is None else Frame.from_array(mask))
    return np.clip(Chain([f"deshadow:{options}"]).process(frame).rgb, 0, 1)


def score_outlined(options: str, image: np.ndarray, mask: np.ndarray) -> Figures:
    inside = grey(mask) > 0.5
    gain = (grey(deshadowed(options, image)) + NEAR_BLACK) / (grey(image) + NEAR_BLACK)
    relit, (count, labels) = gain > RELIT, cv2.connectedComponents(grown(inside, -SLACK).view(np.uint8))
    shares = [relit[labels == n].mean() for n in range(1, count) if np.mean(labels == n) > 0.005]
    return {
        "% of shadow relit": 100 * relit[inside].mean(),
        "% of the rest": 100 * relit[~inside].mean(),
        "% bleached": 100 * (np.mean((gain > BLEACHED) & ~grown(inside, SLACK)) > 0.003),
        "% half done": 100 * any(0.15 < share < 0.85 for share in shares),
    }


def score_still(options: str, image: np.ndarray, mask: np.ndarray, truth: np.ndarray) -> Figures:
    inside = grey(mask) > 0.5
    figures: Figures = {}
    for suffix, given in (("", None), (", masked", mask)):
        error = lab_error(deshadowed(options, image, given), truth)
        figures |= {f"Shadow{suffix}": error[inside].mean(), f"Lit{suffix}": error[~inside].mean()}
    return figures | {"PSNR": min(cv2.PSNR(deshadowed(options, truth), truth, 1), 50)}


def score_pan(options: str, image: np.ndarray, mask: np.ndarray, truth: np.ndarray) -> Figures:
    """Flicker is the mean change of a scene point between frames, in 8-bit levels, after a blur."""
    height, width = (round(WINDOW * side) for side in truth.shape[:2])
    top, chain, errors, lumas = (len(truth) - height) // 2, Chain([f"deshadow:{options}"]), [], []
    for n, left in enumerate(range(0, truth.shape[1] - width, STEP)):
        view = np.s_[top : top + height, left : left + width]
        result = np.clip(chain.process(Frame.from_array(image[view], n / RATE)).rgb, 0, 1)
        errors.append(lab_error(result, truth[view])[grey(mask[view]) > 0.5])
        lumas.append(255 * blur(grey(result), 4)[16:-16, 16:-16])
    changes = [np.abs(before[:, STEP:] - after[:, :-STEP]).mean() for before, after in pairwise(lumas)]
    return {"Shadow": np.concatenate(errors).mean(), "Flicker": float(np.mean(changes))}


def score_arrival(options: str, image: np.ndarray, mask: np.ndarray, truth: np.ndarray) -> Figures:
    chain, inside = Chain([f"deshadow:{options}"]), grey(mask) > 0.5
    for n, picture in enumerate([truth] * 2 * RATE + [image] * (RATE // 2)):
        result = chain.process(Frame.from_array(picture, n / RATE))
    error = lab_error(np.clip(result.rgb, 0, 1), truth)
    return {"Shadow": error[inside].mean(), "Lit": error[~inside].mean()}


def read_examples(folder: Path, labels: list[str], held_out: bool) -> list[list[np.ndarray]]:
    """Each input, and then its picture from each of the folders `labels`, as float RGB."""
    listings = (paired_files(folder / "input", folder / name) for name in labels)
    columns = [read_pairs([x for x in pairs if not held_out or is_held_out(x[0])]) for pairs in listings]
    rows = ([pairs[0][0], *(label for _, label in pairs)] for pairs in zip(*columns, strict=True))
    return [[picture / np.float32(255) for picture in row] for row in rows]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*", default=ROWS, metavar="OPTIONS")
    add_candidates(parser, detector=detector, matte=matte_network)
    parser.add_argument("--held-out", action="store_true")
    video = parser.add_mutually_exclusive_group()
    video.add_argument("--pan", action="store_const", const=score_pan, dest="score")
    video.add_argument("--arrive", action="store_const", const=score_arrival, dest="score")
    args = parser.parse_args()
    has_truth = args.score or (args.folder / "truth").exists()
    examples = read_examples(args.folder, ["mask", "truth"] if has_truth else ["mask"], args.held_out)
    score = args.score or (score_still if has_truth else score_outlined)
    for n, options in enumerate(args.rows):
        scores = [score(options, *example) for example in examples]
        if n == 0:
            print(f"| {len(examples)} pictures | {' | '.join(scores[0])} |\n{'|---' * (len(scores[0]) + 1)}|")
        means = (np.mean([figures[name] for figures in scores]) for name in scores[0])
        print(f"| {options} | {' | '.join(f'{mean:.2f}' for mean in means)} |", flush=True)


if __name__ == "__main__":
    run(main)
