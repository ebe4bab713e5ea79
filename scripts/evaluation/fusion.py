"""Score each of `fuse`'s filters, and `denoise`, on still and moved guides, as a Markdown table of PSNR.

python scripts/evaluation/fusion.py --pairs AMBIENT GUIDE
python scripts/evaluation/fusion.py --sheet docs/images/fusion-filters.jpg

The folders hold clean, aligned pictures under the same stems; the noise and the motion are made here.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from scripts.fitting.fusion_svm import displaced, read_pairs, smooth_field
from stream.frames.frame import Frame
from stream.pipeline.chain import Chain

NOISE, MOTION = 0.06, 5.0  # Standard deviations: of white, and in pixels.
METHODS = "guided", "weighted", "covariance", "blend"
ALONE = "fuse:method={},restore=false,analysis_size=320,eps=0.001"
STAGES = [
    *(ALONE.format(method) for method in METHODS),
    *(f"fuse:method={method}" for method in METHODS),
    "fuse:align=local",
    *(f"denoise:method={method}" for method in ("wiener", "bilateral", "fast-bilateral", "guided")),
]


def spoiled(truth: np.ndarray, guide: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The picture with noise, and the guide swayed."""
    noisy = np.clip(truth + rng.normal(0, NOISE, truth.shape), 0, 1).astype(np.float32)
    return noisy, displaced(guide, MOTION * smooth_field(guide.shape, 10, rng))


def through(stage: str, picture: np.ndarray, guide: np.ndarray) -> np.ndarray:
    return (
        Chain([stage])
        .process(replace(Frame.from_array(picture), guide=Frame.from_array(guide)))
        .rgb.clip(0, 1)
    )


def lamp_and_flash(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An 8-bit picture under a made-up warm lamp, and under a made-up flash."""
    scene = sample / np.float32(255)
    down, across = np.indices((*scene.shape[:2], 1), np.float32)[:2] / max(scene.shape)
    lamp = np.array([0.95, 0.75, 0.5], np.float32) * (1 - 0.4 * across)
    return scene * lamp, np.clip(scene**0.9 * (1.15 - (across - 0.5) ** 2 - (down - 0.4) ** 2), 0, 1)


def write_sheet(path: Path) -> None:
    from skimage import data

    truth, guide = lamp_and_flash(data.chelsea())
    noisy, moved = spoiled(truth, guide, np.random.default_rng(0))
    rows = []
    for name, helper in ("still guide", guide), ("moved guide", moved):
        tiles = {"input": noisy, name: helper} | {m: through(ALONE.format(m), noisy, helper) for m in METHODS}
        tiles["default"] = through("fuse", noisy, helper)
        row = [cv2.convertScaleAbs(tile[70:270, 120:290, ::-1].clip(0), alpha=255) for tile in tiles.values()]
        for tile, label in zip(row, tiles, strict=True):
            tile[:20] = 0
            cv2.putText(tile, label, (4, 14), cv2.FONT_HERSHEY_SIMPLEX, 0.45, (255, 255, 255), 1, cv2.LINE_AA)
        rows.append(np.hstack(row))
    cv2.imwrite(str(path), np.vstack(rows), [cv2.IMWRITE_JPEG_QUALITY, 90])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    task = parser.add_mutually_exclusive_group(required=True)
    task.add_argument("--pairs", nargs=2, type=Path, metavar=("AMBIENT", "GUIDE"))
    task.add_argument("--sheet", type=Path, help="draw the filters side by side on a sample picture instead")
    args = parser.parse_args()
    if args.sheet:
        write_sheet(args.sheet)
        return
    rng, scores = np.random.default_rng(0), []
    for truth, guide in read_pairs(*args.pairs):
        noisy, moved = spoiled(truth, guide, rng)
        scores.append([[cv2.PSNR(through(s, noisy, g), truth, 1) for g in (guide, moved)] for s in STAGES])
    print("| Stage | Still guide | Moved guide |\n|---|---|---|")
    for stage, (still, swayed) in zip(STAGES, np.mean(scores, axis=0), strict=True):
        print(f"| `{stage}` | {still:.1f} | {swayed:.1f} |")


if __name__ == "__main__":
    main()
