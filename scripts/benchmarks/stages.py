"""Milliseconds per frame for each stage, beside a plain OpenCV dehazing loop, at 720p, 1080p and 4K.

    python scripts/benchmarks/stages.py [STAGE[:key=value,...]]... [--clip VIDEO]

Frames are decoded and scaled beforehand, so the figures are the stages' alone, with the small copy and
cut detection that they share. Each is the mean over the clip, in the quickest of three rounds.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from time import perf_counter

import cv2
import numpy as np

import airlight
from stream.frames.colour import Colour
from stream.frames.picture import Picture
from stream.stages.registry import stage_names
from stream.tools.demo import RATE, foggy_landscape

SIZES = {"720p": (720, 1280), "1080p": (1080, 1920), "4K": (2160, 3840)}
VIDEO = Colour("yuv", 8, False, "bt709", (2, 2))
FRAMES, OPENCV_FRAMES, ROUNDS = 60, 2, 3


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
    packed = [
        np.concatenate([p.ravel() for p in x.planes]).reshape(-1, x.width) for x in clip[:OPENCV_FRAMES]
    ]
    return milliseconds(lambda: [opencv_dehaze(frame) for frame in packed], len(packed))


def time_stages(stages: list[str], clip: list[Picture]) -> float:
    chain = airlight.Chain(stages)

    def work() -> None:
        for n, picture in enumerate(clip):
            frame = airlight.Frame(Picture(picture.planes, VIDEO), Fraction(n, RATE), Fraction(1, RATE))
            guide = airlight.Frame(Picture(picture.planes, VIDEO))
            _ = chain.process(replace(frame, guide=guide)).planes

    return milliseconds(work, len(clip))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stages", nargs="*", help="by default, every stage; join stages with + to chain them")
    parser.add_argument("--clip", help="footage to use instead of the demo's")
    arguments = parser.parse_args()
    images = (
        (f.rgb for f in airlight.frames(arguments.clip, [])) if arguments.clip else foggy_landscape(FRAMES)
    )
    source = [Picture(Picture(image, VIDEO).planes, VIDEO) for image in islice(images, FRAMES)]
    rows: dict[str, list[str]] = {}
    for size in SIZES.values():
        clip = [picture.resized(*size) for picture in source]
        baseline = time_opencv(clip)
        rows.setdefault("OpenCV dehazing loop", []).append(f"{baseline:.0f}")
        for name in arguments.stages or stage_names():
            cost = time_stages(name.split("+"), clip)
            rows.setdefault(f"`{name}`", []).append(f"{cost:.1f} ({baseline / cost:.0f}×)")
    print(f"| ms per frame (times the loop's speed) | {' | '.join(SIZES)} |\n|---|{'---|' * len(SIZES)}")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
