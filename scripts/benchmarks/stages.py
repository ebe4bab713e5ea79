"""Milliseconds per frame for each stage, beside a plain OpenCV dehazing loop, from 720p to 8K.

    python scripts/benchmarks/stages.py [STAGE[:key=value,...]]... [--clip VIDEO] [--threads N]

Frames are decoded and scaled beforehand, so the figures are the stages' alone, with the small copy and
cut detection that they share. Each is the mean over the clip, in the quickest of three rounds. Each stage
gets footage with its own fault, such as a shadow on gravel, and one that still changes nothing is marked.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import cv2
import numpy as np
from skimage import data

import airlight
from scripts.benchmarks.costs import busy_stages
from stream.frames.colour import Colour
from stream.frames.picture import Picture
from stream.stages.registry import stage_names
from stream.tools.demo import RATE, foggy_landscape

SIZES = {"720p": (720, 1280), "1080p": (1080, 1920), "4K": (2160, 3840), "8K": (4320, 7680)}
VIDEO = Colour("yuv", 8, False, "bt709", (2, 2))
FRAMES, ROUNDS = 30, 3
BASELINE = "OpenCV dehazing loop"


def opencv_dehaze(i420: np.ndarray) -> np.ndarray:
    """The dark channel prior as it is usually written: full-size RGB, with a guided filter."""
    image = cv2.cvtColor(i420, cv2.COLOR_YUV2RGB_I420).astype(np.float32) / 255

    def dark(rgb: np.ndarray) -> np.ndarray:
        red, green, blue = cv2.split(rgb)
        return cv2.erode(cv2.min(cv2.min(red, green), blue), np.ones((15, 15), np.uint8))

    def mean(plane: np.ndarray) -> np.ndarray:
        return cv2.blur(plane, (61, 61))

    count = image.size // 3000
    light = image.reshape(-1, 3)[np.argpartition(dark(image), -count, axis=None)[-count:]].mean(0)
    rough, grey = 1 - 0.9 * dark(image / light), cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
    mean_grey, mean_rough = mean(grey), mean(rough)
    slope = (mean(grey * rough) - mean_grey * mean_rough) / (mean(grey * grey) - mean_grey**2 + 0.01)
    transmission = mean(slope) * grey + mean(mean_rough - slope * mean_grey)
    clear = (image - light) / np.maximum(transmission, 0.1)[..., None] + light
    return cv2.cvtColor(cv2.convertScaleAbs(clear.clip(0, 1), alpha=255), cv2.COLOR_RGB2YUV_I420)


def milliseconds(work: Callable[[], object], frames: int) -> float:
    rounds = []
    for _ in range(ROUNDS):
        began = perf_counter()
        work()
        rounds.append(perf_counter() - began)
    return 1000 * min(rounds) / frames


def time_opencv(clip: list[Picture]) -> float:
    packed = [np.concatenate([p.ravel() for p in x.planes]).reshape(-1, x.width) for x in clip]
    return milliseconds(lambda: [opencv_dehaze(frame) for frame in packed], len(packed))


def time_stages(stages: list[str], clip: list[Picture]) -> tuple[float, bool]:
    """And whether every one of them changed the last frame."""
    with TemporaryDirectory() as folder:
        busy = busy_stages(Path(folder))
        chain = airlight.Chain([busy.get(stage, stage) for stage in stages])
    changes: list[float] = []

    def work() -> None:
        for n, picture in enumerate(clip):
            frame = airlight.Frame(Picture(picture.planes, VIDEO), Fraction(n, RATE), Fraction(1, RATE))
            result = chain.process(replace(frame, guide=airlight.Frame(Picture(picture.planes, VIDEO))))
            changes[:], _ = result.changes, result.planes

    return milliseconds(work, len(clip)), all(changes)


def footage_for(name: str, images: list[np.ndarray]) -> list[np.ndarray]:
    if name.startswith("tonemap"):
        return [image**3 for image in images]
    if name.startswith(("brighten", "underwater")):
        photo = cv2.resize(data.coffee(), (900, 600)) / np.float32(255)
        photo = 0.25 * photo if name.startswith("brighten") else photo * (0.1, 0.6, 0.6) + (0, 0.3, 0.35)
        return [photo[:450, n : n + 800].astype(np.float32) for n in range(len(images))]
    if not name.startswith("deshadow"):
        return images
    ground = cv2.resize(data.gravel(), (900, 900))[..., None] / 1400 + (0.6, 0.55, 0.5)
    cover = cv2.circle(np.zeros_like(ground), (450, 250), 170, (0.55, 0.5, 0.42), -1)
    ground = (ground * (1 - cv2.GaussianBlur(cover, (0, 0), 3))).astype(np.float32)
    return [ground[:450, n : n + 800] for n in range(len(images))]


def noisy_video(images: list[np.ndarray], size: tuple[int, int]) -> list[Picture]:
    rng, clip = np.random.default_rng(0), []
    for image in images:
        planes = Picture(Picture(image, VIDEO).planes, VIDEO).resized(*size).planes
        clip.append(Picture(tuple(cv2.add(x, rng.integers(0, 8, x.shape, np.uint8)) for x in planes), VIDEO))
    return clip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stages", nargs="*", help="by default, every stage; join stages with + to chain them")
    parser.add_argument("--clip", help="footage to use instead of the demo's")
    parser.add_argument("--threads", type=int, default=1, help="how many a stage may use")
    arguments = parser.parse_args()
    cv2.setNumThreads(arguments.threads)
    source = (
        (f.rgb for f in airlight.frames(arguments.clip, [])) if arguments.clip else foggy_landscape(FRAMES)
    )
    images = list(islice(source, FRAMES))
    print(f"| ms a frame (ns a pixel) | {' | '.join(SIZES)} |\n|---|{'---|' * len(SIZES)}")
    for name in [BASELINE, *(arguments.stages or stage_names())]:
        cells = []
        for size in SIZES.values():
            if name == BASELINE:
                cost, worked = time_opencv(noisy_video(images[:1], size)), True
            else:
                cost, worked = time_stages(name.split("+"), noisy_video(footage_for(name, images), size))
            cells.append(f"{cost:.1f} ({1e6 * cost / np.prod(size):.1f}){'' if worked else ', idle'}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
