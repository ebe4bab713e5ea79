"""Compare the dehazing methods on your own pictures, as a Markdown table.

    python scripts/evaluation/haze.py PAIRS [--stage dehaze:key=value,...]... [--every N]

PAIRS holds input/ and truth/, matched by stem. Quality is the mean over the pairs, and "clear" is how close
a truth stays to itself. Steadiness is measured, in grey levels, on noisy pans across the first few inputs:
"flicker" is the change of a scene point between frames, and "white object" how far the bottom of the
picture moves when one crosses the top. Speed is CPU time for a 1080p frame of video.

--held-out takes the three estimators of `fit_haze.py --hold-out 0`, 1 and 2, and scores each scene with
the one that never saw it.
"""

import argparse
import sys
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path
from time import process_time
from typing import Any
from unittest.mock import patch

import cv2
import numpy as np
from skimage.metrics import structural_similarity

import airlight
from scripts.fitting.haze import FOLDS, fold
from scripts.fitting.haze_samples import paired
from stream.frames.colour import Colour
from stream.frames.picture import Picture

REFINEMENTS = ("guided", "bilateral", "matting", "none")
STAGES = ["dehaze", *(f"dehaze:method={m},refine={r}" for m in ("dcp", "cap") for r in REFINEMENTS)]
COLUMNS = "Stage", "PSNR", "SSIM", "Clear PSNR", "Flicker", "White object", "ms a frame"
VIDEO = Colour("yuv", 8, False, "bt709", (2, 2))
RATE, FRAMES, STEP, WIDTH, HEIGHT = 30, 45, 2, 480, 320
PANS = 2


def psnr(a: np.ndarray, b: np.ndarray) -> float:
    """Capped at 50 dB, so that one untouched picture cannot carry a mean."""
    return min(cv2.PSNR(a, b), 50)


def quality(stage: str, hazy: np.ndarray, truth: np.ndarray) -> tuple[float, float, float]:
    if hazy.shape != truth.shape:
        raise airlight.AirlightError("an input and its truth differ in size; crop them alike")
    clear = airlight.process(hazy, stage)
    likeness = structural_similarity(
        clear, truth, channel_axis=2, gaussian_weights=True, use_sample_covariance=False
    )
    return psnr(clear, truth), likeness, psnr(airlight.process(truth, stage), truth)


def as_video(pictures: Iterable[np.ndarray]) -> Iterator[airlight.Frame]:
    for n, rgb in enumerate(pictures):
        planes = Picture(rgb, VIDEO).planes
        yield airlight.Frame(Picture(planes, VIDEO), Fraction(n, RATE), Fraction(1, RATE))


def steadiness(stage: str, hazy: np.ndarray) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    wide = cv2.resize(hazy, (WIDTH + STEP * FRAMES, HEIGHT), interpolation=cv2.INTER_AREA) / np.float32(255)
    noise = (rng.standard_normal((HEIGHT, WIDTH, 3), np.float32) * (1.5 / 255) for _ in range(FRAMES))
    pan = [wide[:, STEP * n : STEP * n + WIDTH] + grain for n, grain in enumerate(noise)]
    crossed = [picture.copy() for picture in pan]
    for n, picture in enumerate(crossed[10:40]):
        picture[20:90, 12 * n : 12 * n + 110] = 0.99

    def lumas(pictures: list[np.ndarray]) -> np.ndarray:
        planes = (frame.planes[0] for frame in map(airlight.Chain([stage]).process, as_video(pictures)))
        return np.array([cv2.GaussianBlur(plane * np.float32(255 / 219), (0, 0), 4) for plane in planes])

    plain, disturbed = lumas(pan), lumas(crossed)
    flicker = np.abs(plain[:-1, :, STEP:] - plain[1:, :, :-STEP])[:, 16:-16, 16:-16].mean()
    return flicker, np.abs(plain - disturbed)[:, 180:].mean((1, 2)).max()


def milliseconds(stage: str, hazy: np.ndarray) -> float:
    chain = airlight.Chain([stage])
    first, *rest = as_video([cv2.resize(hazy, (1920, 1080)) / np.float32(255)] * (RATE // 2 + 1))
    chain.process(first)
    began = process_time()
    for frame in rest:
        chain.process(frame)
    return 1000 * (process_time() - began) / len(rest)


def row(stage: str, pairs: dict[str, list[np.ndarray]], held_out: list[Path] | None = None) -> list[float]:
    def estimator_for(name: str) -> Any:
        if not held_out:
            return nullcontext()
        weights = dict(np.load(held_out[fold(name)]))
        return patch("stream.stages.dehaze.tracker.shipped_weights", lambda: weights)

    scores, steady = [], []
    for n, (name, (hazy, truth)) in enumerate(pairs.items()):
        with estimator_for(name):
            scores.append(quality(stage, hazy, truth))
            if n < PANS:
                steady.append(steadiness(stage, hazy))
    return [*np.mean(scores, 0), *np.mean(steady, 0), milliseconds(stage, next(iter(pairs.values()))[0])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pairs", type=Path)
    parser.add_argument("--stage", action="append", help="instead of every method and refinement")
    parser.add_argument("--every", type=int, default=1, help="score only every Nth pair")
    parser.add_argument("--held-out", type=Path, nargs=FOLDS)
    args = parser.parse_args()
    cv2.setNumThreads(1)
    files = paired(args.pairs / "input", args.pairs / "truth")[:: max(args.every, 1)]
    pairs = {pair[0].stem: [next(airlight.frames(path, [])).to_array() for path in pair] for pair in files}
    print("|", " | ".join(COLUMNS), "|\n" + "|---" * len(COLUMNS) + "|")
    for stage in args.stage or STAGES:
        figures = zip(row(stage, pairs, args.held_out), (1, 3, 1, 2, 1, 1), strict=True)
        print(
            f"| `{stage}` |", " | ".join(f"{value:.{places}f}" for value, places in figures), "|", flush=True
        )


if __name__ == "__main__":
    try:
        main()
    except (airlight.AirlightError, OSError) as error:
        sys.exit(str(error))
