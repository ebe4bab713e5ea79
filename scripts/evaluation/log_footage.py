"""How `dehaze` treats photos that are put into S-Log3, with `--log` and without. Needs the `dev` extra.

    python scripts/evaluation/log_footage.py FOG CLEAR [--every N]

Each photo is taken for a Rec.709 camera's, and colour-science converts it there and back.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import colour
import cv2
import numpy as np

import airlight
from filters.colour.log import PUBLISHED
from stream.frames.colour import Colour
from stream.frames.picture import Picture

VIDEO, WIDTH = Colour("yuv", 10, True, "bt709", (2, 2)), 480
TO_SONY = colour.matrix_RGB_to_RGB("ITU-R BT.709", "S-Gamut3.Cine")


def photos(folder: Path, every: int) -> list[np.ndarray]:
    images = (cv2.imread(str(path), cv2.IMREAD_COLOR_RGB) for path in sorted(folder.iterdir())[::every])
    return [
        cv2.resize(x, (WIDTH, WIDTH * len(x) // x.shape[1] // 2 * 2), interpolation=cv2.INTER_AREA) / 255
        for x in images
    ]


def dehazed(rgb: np.ndarray, stored: Colour) -> tuple[np.ndarray, bool]:
    """And whether it was changed."""
    frame = airlight.Chain().process(
        airlight.Frame(Picture(Picture(rgb.astype(np.float32), stored).planes, stored))
    )
    return frame.rgb, bool(frame.changes[0])


def through_log(rgb: np.ndarray, stored: Colour) -> tuple[np.ndarray, bool]:
    light = colour.models.oetf_inverse_BT709(rgb) @ TO_SONY.T
    result, is_changed = dehazed(colour.log_encoding(light, "S-Log3"), stored)
    light = colour.log_decoding(result, "S-Log3") @ np.linalg.inv(TO_SONY).T
    return colour.models.oetf_BT709(light.clip(0, 1)), is_changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("fog", type=Path)
    parser.add_argument("clear", type=Path)
    parser.add_argument("--every", type=int, default=4, help="take one photo in that many")
    arguments = parser.parse_args()
    fog, clear = (photos(folder, arguments.every) for folder in (arguments.fog, arguments.clear))
    direct, ways = [dehazed(x, VIDEO)[0] for x in fog], (VIDEO, replace(VIDEO, log=PUBLISHED["slog3"]))
    errors = [
        np.median([np.square(through_log(x, way)[0] - y).mean() for x, y in zip(fog, direct, strict=True)])
        for way in ways
    ]
    cells = " | ".join(f"{-10 * np.log10(error):.1f} dB" for error in errors)
    print(f"| Fog, against the same dehazed directly: median PSNR | {cells} |")
    cells = " | ".join(str(sum(through_log(x, way)[1] for x in clear)) for way in ways)
    print(
        f"| Clear photos changed, where directly it is {sum(dehazed(x, VIDEO)[1] for x in clear)} | {cells} |"
    )


if __name__ == "__main__":
    main()
