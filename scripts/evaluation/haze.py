"""Compare the dehazing methods on your own pictures, as a Markdown table.

    python scripts/evaluation/haze.py [--pairs DIR] [--fog DIR] [--clear DIR] [--stage dehaze:key=value]...

--pairs holds input/ and truth/, matched by stem, and gives PSNR and SSIM.

--fog holds real fog. "Contrast" is the median gain in band-pass detail in each picture's paler half, and
"missed" the share of pictures where that is under 1.2. "Brightness" is the mean's ratio, with the lowest.
Steadiness is in grey levels, on noisy pans across the first few: "flicker" is the change of a scene point
between frames, after a blur of 4 pixels, and "passing" how far the bottom of the picture moves when a white
or a dark object crosses the top. Speed is CPU time for a 1080p frame of the picture that gains most.

--clear holds pictures without haze. One is "harmed" if it comes out under 30 dB from its input.
"""

import argparse
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from time import process_time

import cv2
import numpy as np
from skimage.metrics import structural_similarity

import airlight
from filters.haze import estimator
from filters.scene import classifier
from scripts.evaluation.candidates import add_candidates
from scripts.fitting.arguments import run
from scripts.fitting.data_sets import paired_files, picture_files, read_pairs, read_picture
from stream.frames.colour import Colour
from stream.frames.picture import Picture

STAGES = "dehaze", "dehaze:method=cap", "dehaze:method=dcp"
VIDEO = Colour("yuv", 8, False, "bt709", (2, 2))
RATE, FRAMES, STEP, WIDTH, HEIGHT = 30, 45, 2, 480, 320
PANS = 4
MISSED, HARMED = 1.2, 30

Figures = dict[str, str]


def quality(stage: str, hazy: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """PSNR is capped at 50 dB, so that one picture cannot carry a mean."""
    clear = airlight.process(hazy, stage)
    likeness = structural_similarity(
        clear, truth, channel_axis=2, gaussian_weights=True, use_sample_covariance=False
    )
    return min(cv2.PSNR(clear, truth), 50), likeness


def look(stage: str, foggy: np.ndarray) -> tuple[float, float]:
    """The gains in contrast and in brightness."""
    clear = airlight.process(foggy, stage)
    before, after = (cv2.cvtColor(np.float32(x), cv2.COLOR_RGB2GRAY) for x in (foggy, clear))
    paleness = cv2.erode(foggy.min(2), np.ones((15, 15), np.uint8))
    paler = paleness >= np.median(paleness)

    def detail(luma: np.ndarray) -> float:
        return np.abs(cv2.GaussianBlur(luma, (0, 0), 1.5) - cv2.GaussianBlur(luma, (0, 0), 6))[paler].mean()

    return detail(after) / detail(before), after.mean() / before.mean()


def as_video(pictures: Iterable[np.ndarray]) -> Iterator[airlight.Frame]:
    for n, rgb in enumerate(pictures):
        planes = Picture(rgb, VIDEO).planes
        yield airlight.Frame(Picture(planes, VIDEO), Fraction(n, RATE), Fraction(1, RATE))


def steadiness(stage: str, hazy: np.ndarray) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    wide = cv2.resize(hazy, (WIDTH + STEP * FRAMES, HEIGHT), interpolation=cv2.INTER_AREA) / np.float32(255)
    noise = (rng.standard_normal((HEIGHT, WIDTH, 3), np.float32) * (1.5 / 255) for _ in range(FRAMES))
    pan = [wide[:, STEP * n : STEP * n + WIDTH] + grain for n, grain in enumerate(noise)]

    def crossed(level: float) -> list[np.ndarray]:
        pictures = [picture.copy() for picture in pan]
        for n, picture in enumerate(pictures[10:40]):
            picture[20:90, 12 * n : 12 * n + 110] = level
        return pictures

    def lumas(pictures: list[np.ndarray]) -> np.ndarray:
        planes = (frame.planes[0] for frame in map(airlight.Chain([stage]).process, as_video(pictures)))
        return np.array([cv2.GaussianBlur(plane * np.float32(255 / 219), (0, 0), 4) for plane in planes])

    plain = lumas(pan)
    flicker = np.abs(plain[:-1, :, STEP:] - plain[1:, :, :-STEP])[:, 16:-16, 16:-16].mean()
    shifts = (np.abs(plain - lumas(crossed(level)))[:, 180:].mean((1, 2)).max() for level in (0.99, 0.08))
    return flicker, max(shifts)


def milliseconds(stage: str, hazy: np.ndarray) -> float:
    chain = airlight.Chain([stage])
    first, *rest = as_video([cv2.resize(hazy, (1920, 1080)) / np.float32(255)] * (RATE // 2 + 1))
    chain.process(first)
    began = process_time()
    for frame in rest:
        chain.process(frame)
    return 1000 * (process_time() - began) / len(rest)


def on_pairs(stage: str, folder: Path) -> Figures:
    pairs = read_pairs(paired_files(folder / "input", folder / "truth"))
    psnr, ssim = np.mean([quality(stage, *pair) for pair in pairs], 0)
    return {"PSNR": f"{psnr:.1f}", "SSIM": f"{ssim:.3f}"}


def on_fog(stage: str, folder: Path) -> Figures:
    pictures = [read_picture(path) for path in picture_files(folder)]
    contrast, brightness = np.transpose([look(stage, picture) for picture in pictures])
    flicker, passing = np.mean([steadiness(stage, picture) for picture in pictures[:PANS]], 0)
    return {
        "Contrast": f"{np.median(contrast):.2f}",
        "Missed": f"{np.mean(contrast < MISSED):.1%}",
        "Brightness": f"{brightness.mean():.2f} ({brightness.min():.2f})",
        "Flicker": f"{flicker:.2f}",
        "Passing": f"{passing:.1f}",
        "ms a frame": f"{milliseconds(stage, pictures[contrast.argmax()]):.1f}",
    }


def on_clear(stage: str, folder: Path) -> Figures:
    pictures = map(read_picture, picture_files(folder))
    return {"Harmed": f"{np.mean([cv2.PSNR(airlight.process(x, stage), x) < HARMED for x in pictures]):.1%}"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    measures = {"pairs": on_pairs, "fog": on_fog, "clear": on_clear}
    for name in measures:
        parser.add_argument(f"--{name}", type=Path, metavar="DIR")
    parser.add_argument("--stage", action="append", help="a row; unset, there is one for each method")
    add_candidates(parser, maps=estimator, classifier=classifier)
    args = parser.parse_args()
    chosen = [(measure, folder) for name, measure in measures.items() if (folder := getattr(args, name))]
    if not chosen:
        parser.error("give --pairs, --fog or --clear")
    cv2.setNumThreads(1)
    for n, stage in enumerate(args.stage or STAGES):
        row = {"Stage": f"`{stage}`"}
        for measure, folder in chosen:
            row |= measure(stage, folder)
        if n == 0:
            print("|", " | ".join(row), "|\n" + "|---" * len(row) + "|")
        print("|", " | ".join(row.values()), "|", flush=True)


if __name__ == "__main__":
    run(main)
