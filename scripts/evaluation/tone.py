"""Score the tone mappers and the merge beside OpenCV's, and time the stage.

    python scripts/evaluation/tone.py quality FOLDER_OF_RADIANCE_MAPS
    python scripts/evaluation/tone.py merge BRACKET_FOLDER [--times LIST_OR_FILE]
    python scripts/evaluation/tone.py speed VIDEO

`quality` is TMQI (Yeganeh and Wang 2013). `merge` leaves each exposure out in turn, predicts it from the
others, and gives the error. `speed` is CPU time on one thread, beside that of decoding.
"""

import argparse
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from time import process_time

import av
import cv2
import numpy as np
from scipy import ndimage, stats

import airlight
from filters.colour.light import luminance
from filters.tone.response import merge_exposures, recover_response
from stream.media.locations import RADIANCE_EXTENSIONS, extension, media_files
from stream.stages.registry import as_stage
from stream.tools.merging.bracket import Bracket, list_pictures

METHODS = ("local", "durand", "fattal", "reinhard", "equalise", "clahe")
SCALES = {16: 0.0448, 8: 0.2856, 4: 0.3001, 2: 0.2363, 1: 0.1333}  # Cycles per degree, and their weights.
Merge = Callable[[list[np.ndarray], list[float]], tuple[np.ndarray, np.ndarray]]


def structural_fidelity(scene: np.ndarray, shown: np.ndarray) -> float:
    """Whether contrast that is visible in either luminance is visible, and alike, in the other."""

    def local(values: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(values, 1.5, radius=5)[5:-5, 5:-5]

    pair, score = [np.interp(scene, (scene.min(), scene.max()), (0, 2**32 - 1)), shown], 1.0
    for frequency, weight in SCALES.items():
        sensitivity = 100 * 2.6 * (0.0192 + 0.114 * frequency) * np.exp(-((0.114 * frequency) ** 1.1))
        visible = 128 / (1.4 * sensitivity)
        means = [local(x) for x in pair]
        spreads = [np.sqrt(np.maximum(local(x * x) - m * m, 0)) for x, m in zip(pair, means, strict=True)]
        first, second = (stats.norm.cdf(3 * (spread / visible - 1)) for spread in spreads)
        strength = (2 * first * second + 0.01) / (first**2 + second**2 + 0.01)
        structure = (local(pair[0] * pair[1]) - means[0] * means[1] + 10) / (spreads[0] * spreads[1] + 10)
        score *= max(np.mean(strength * structure.clip(-1, 1)), 0) ** weight
        pair = [cv2.resize(x[: len(x) // 2 * 2, : x.shape[1] // 2 * 2], None, fx=0.5, fy=0.5) for x in pair]
    return score


def naturalness(shown: np.ndarray) -> float:
    """How usual the brightness and the contrast of 11×11 blocks are among photographs."""
    corners = np.ndindex(shown.shape[0] // 11, shown.shape[1] // 11)
    contrast = np.mean([shown[11 * y :, 11 * x :][:11, :11].std(ddof=1) for y, x in corners]) / 64.29
    a, b = 4.4, 10.1
    likelihood = stats.beta.pdf(contrast, a, b) / stats.beta.pdf((a - 1) / (a + b - 2), a, b)
    return likelihood * np.exp(-0.5 * ((shown.mean() - 115.94) / 27.99) ** 2)


def quality(folder: Path) -> None:
    paths = [path for path in media_files(folder) if extension(path) in RADIANCE_EXTENSIONS]
    frames = [next(airlight.frames(path, [])) for path in paths]
    print(f"{len(frames)} pictures      TMQI  fidelity  worst TMQI")
    for name in (*METHODS, "OpenCV Reinhard"):
        scores = []
        for frame in frames:
            if name in METHODS:
                picture = as_stage(f"tonemap:method={name}").process(frame).to_array()
            else:
                mapped = cv2.createTonemapReinhard(2.2, 0, 0, 0).process(frame.rgb[..., ::-1].copy())[
                    ..., ::-1
                ]
                picture = np.rint(255 * np.nan_to_num(mapped).clip(0, 1))
            scene, shown = (luminance(x.astype(np.float64)) for x in (frame.rgb, picture))
            fidelity = structural_fidelity(scene, shown)
            scores.append((0.8012 * fidelity**0.3046 + 0.1988 * naturalness(shown) ** 0.7088, fidelity))
        overall, fidelity = np.mean(scores, axis=0)
        print(f"{name:16}{overall:.3f}{fidelity:9.3f}{min(scores)[0]:11.3f}")


def our_merge(images: list[np.ndarray], times: list[float]) -> tuple[np.ndarray, np.ndarray]:
    response = recover_response(images, times)
    return merge_exposures(images, times, response), response


def opencv_merge(images: list[np.ndarray], times: list[float]) -> tuple[np.ndarray, np.ndarray]:
    seconds = np.array(times, np.float32)
    response = cv2.createCalibrateDebevec().process(images, seconds)
    radiance = cv2.createMergeDebevec().process(images, seconds, response)
    return radiance, np.maximum.accumulate(response[:, 0].T, axis=1)


def held_out_error(bracket: Bracket, merger: Merge) -> float:
    """In grey levels, over the samples that the left-out picture does not clip."""
    errors = []
    for n in range(1, len(bracket.images) - 1):
        others = [k for k in range(len(bracket.images)) if k != n]
        radiance, response = merger([bracket.images[k] for k in others], [bracket.times[k] for k in others])
        for channel, curve in enumerate(response):
            seen = bracket.images[n][..., channel]
            predicted = np.interp(radiance[..., channel] * bracket.times[n], curve, np.arange(256))
            errors.append(np.abs(predicted - seen)[(seen > 0) & (seen < 255)].mean())
    return float(np.mean(errors))


def merge(folder: Path, times: str | None) -> None:
    bracket = Bracket.read(list_pictures([folder]), times)
    bracket.images = [cv2.convertScaleAbs(x, alpha=255 / np.iinfo(x.dtype).max) for x in bracket.images]
    mergers = {"Airlight": our_merge, "OpenCV": opencv_merge}
    ours, theirs = (merger(bracket.images, bracket.times)[0] for merger in mergers.values())
    difference = np.log2(ours / theirs)
    print(f"median difference: {np.median(np.abs(difference - np.median(difference))):.2f} stops")
    for name, merger in mergers.items():
        print(f"{name}: a left-out exposure is predicted to {held_out_error(bracket, merger):.2f} levels")


def speed(video: Path) -> None:
    with av.open(str(video)) as container:
        began = process_time()
        count = sum(1 for _ in islice(container.decode(video=0), 60))
        print(f"{'decoding':28}{1000 * (process_time() - began) / count:6.1f} ms")
    frames = list(airlight.frames(video, [], duration=0.25))
    for options in ("shadows=2", *(f"method={name}" for name in METHODS)):
        stage, rounds = as_stage(f"tonemap:{options}"), []
        for _ in range(4):
            began = process_time()
            for frame in frames:
                stage.process(frame)
            rounds.append((process_time() - began) / len(frames))
        print(f"{'tonemap:' + options:28}{1000 * min(rounds):6.1f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("measure", choices=("quality", "merge", "speed"))
    parser.add_argument("path", type=Path)
    parser.add_argument("--times")
    arguments = parser.parse_args()
    cv2.setNumThreads(1)
    if arguments.measure == "merge":
        merge(arguments.path, arguments.times)
    else:
        {"quality": quality, "speed": speed}[arguments.measure](arguments.path)


if __name__ == "__main__":
    main()
