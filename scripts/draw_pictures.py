"""Draw the manual's before-and-after pictures into docs/images.

    python scripts/draw_pictures.py /usr/share

The folder holds the photographs of Debian's lomiri-wallpapers-16.04 and tuxpaint-data. The cat comes with
scikit-image.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from PIL import Image
from skimage import data

import airlight
from scripts.evaluation.fusion import lamp_and_flash, spoiled
from scripts.evaluation.treatments import as_bytes, plain_gain, underexposed
from scripts.fitting.data_sets import read_picture

IMAGES = Path(__file__).resolve().parent.parent / "docs" / "images"
WIDTH, GAP = 1600, 6
LAKE = 0.12, 0.55, 0.35


def write(name: str, tiles: dict[str, np.ndarray]) -> None:
    """Side by side, each with its label."""
    row: list[np.ndarray] = []
    for label, tile in tiles.items():
        scale = min((WIDTH // len(tiles) - GAP) / tile.shape[1], 1)
        tile = tile if tile.dtype == np.uint8 else cv2.convertScaleAbs(tile.clip(0), alpha=255)
        tile = cv2.resize(tile, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        (length, _), _ = cv2.getTextSize(label, cv2.FONT_HERSHEY_SIMPLEX, 0.55, 1)
        tile[:26, : length + 16] //= 4
        cv2.putText(tile, label, (8, 18), cv2.FONT_HERSHEY_SIMPLEX, 0.55, (255, 255, 255), 1, cv2.LINE_AA)
        row.append(np.pad(tile, ((0, 0), (GAP * bool(row), 0), (0, 0)), constant_values=255))
    cv2.imwrite(str(IMAGES / f"{name}.jpg"), np.hstack(row)[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])


def draw_haze(photo: np.ndarray) -> None:
    clear = airlight.process(photo)
    write("before-after", {"Before": photo, "After": clear})
    write("dehazing", {"Before": photo, "auto": clear, "dcp": airlight.process(photo, "dehaze:method=dcp")})


def draw_water(reef: np.ndarray, bed: np.ndarray) -> None:
    distance = np.linspace(1.1, 0.6, len(bed))[:, None, None]
    lake = as_bytes(bed / 255 * np.exp(-distance * (2.2, 0.9, 1.5)) + (1 - np.exp(-distance)) * LAKE)
    tiles = {"Before": reef, "After": airlight.process(reef, "underwater")}
    write("underwater", tiles | {"Simulated": lake, "Restored": airlight.process(lake, "underwater")})


def draw_dark(photo: np.ndarray) -> None:
    dark = underexposed(photo, 4, np.random.default_rng(0))
    bright = airlight.process(dark, ["denoise", "brighten"])
    write("dark", {"Before": dark, "Plain gain": plain_gain(dark), "denoise, brighten": bright})


def draw_fusion() -> None:
    truth, flash = lamp_and_flash(data.chelsea())
    noisy, _ = spoiled(truth, flash, np.random.default_rng(0))
    tiles = {"Before": noisy, "Guide": flash, "denoise": airlight.process(noisy, "denoise")}
    tiles["fuse"] = airlight.process(noisy, "fuse", guide=flash)
    write("fusion", {label: tile[:, 30:420] for label, tile in tiles.items()})


def draw_shadows(photo: np.ndarray) -> None:
    write("shadows", {"Before": photo, "After": airlight.process(photo, "deshadow:point=0.25,0.15")})


def draw_tones(photo: np.ndarray) -> None:
    lifted = {
        "tonemap": airlight.process(photo, "tonemap"),
        "backlight": airlight.process(photo, config="backlight"),
    }
    write("tone", {"Before": photo, **lifted})


def draw_cloning(photo: np.ndarray) -> None:
    half = cv2.resize(photo, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    mask = cv2.ellipse(np.zeros_like(half), (218, 147), (74, 64), 0, 0, 360, (255, 255, 255), -1)
    with TemporaryDirectory() as folder:
        source, outline, target, result = (Path(folder, f"{n}.png") for n in range(4))
        for picture, path in (half, source), (mask, outline), (photo, target):
            Image.fromarray(picture).save(path)
        airlight.clone(source, target, result, mask=outline, at=(425, 65))
        write("cloning", {"Before": photo, "After": read_picture(result)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    shared = parser.parse_args().folder
    folder = shared / "backgrounds"
    reef = read_picture(shared / "tuxpaint/starters/reef-back.png")
    draw_water(reef, read_picture(folder / "life_by_Aitzol_Berasategi.jpg", 900)[-376:, 230:678])
    draw_dark(read_picture(folder / "Wine_by_Jakkub_Mede.jpg", 640))
    draw_haze(read_picture(folder / "aitzgorri_by_Aitzol_Berasategi.jpg", 1600)[20:520, 350:1250])
    draw_tones(read_picture(folder / "sunset_by_Aitzol_Berasategi.jpg", 800))
    bowl = read_picture(folder / "Picture_0B_by_freespace.jpg", 800)
    draw_shadows(bowl)
    draw_cloning(bowl)
    draw_fusion()


if __name__ == "__main__":
    main()
