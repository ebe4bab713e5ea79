"""Turn a noisy picture into gradients and back, by planes and by its rivals (Zucchelli 2014, 5.1.1).

python scripts/evaluation/local_linear.py [PICTURE ...]
"""

import argparse
from pathlib import Path

import cv2
import numpy as np

from filters.gradient.dct import solve_dct
from filters.gradient.field import gradient
from filters.gradient.local_linear import Slopes, integrate_planes, plane_slopes

BLUR = 0.7
SCHARR = np.outer([3, 10, 3], [-1, 0, 1]) / 32


def round_trips(
    truth: np.ndarray, noise: float, rng: np.random.Generator
) -> dict[str, dict[str, np.ndarray]]:
    """For noise in the gradients and for noise in the picture, each method's reconstruction."""
    across, down, grain = rng.normal(0, noise, (3, *truth.shape)).astype(np.float32)
    cases = {"gradients": (truth, across, down), "picture": (truth + grain, 0 * across, 0 * down)}
    results = {}
    for name, (picture, *errors) in cases.items():
        fitted, filtered = np.add(plane_slopes(picture), errors), np.add(scharr(picture), errors)
        differences = np.add(gradient(picture), errors)
        results[name] = {
            "scharr": invert_scharr((filtered[0], filtered[1])) + truth.mean(),
            "poisson": solve_dct((differences[0], differences[1]), truth),
            "planes": integrate_planes((fitted[0], fitted[1]), gradient(picture), truth, radius=1, alpha=1),
        }
    results["picture"]["gaussian"] = cv2.GaussianBlur(truth + grain, (0, 0), BLUR)
    return results


def scharr(picture: np.ndarray) -> Slopes:
    across, down = (cv2.filter2D(picture, -1, k, borderType=cv2.BORDER_REFLECT) for k in (SCHARR, SCHARR.T))
    return across, down


def invert_scharr(slopes: Slopes) -> np.ndarray:
    """The least-squares picture under Scharr's operator (4.2), by the Fourier transform of its mirrorings."""
    height, width = slopes[0].shape
    right, power = np.zeros((2 * height, 2 * width), complex), np.zeros((2 * height, 2 * width))
    for slope, taps, (flip_x, flip_y) in zip(slopes, (SCHARR, SCHARR.T), ((-1, 1), (1, -1)), strict=True):
        half = np.hstack([slope, flip_x * slope[:, ::-1]])
        stencil = np.roll(np.pad(taps, ((0, 2 * height - 3), (0, 2 * width - 3))), (-1, -1), (0, 1))
        response = np.fft.fft2(stencil)
        right += response * np.fft.fft2(np.vstack([half, flip_y * half[::-1]]))
        power += np.abs(response) ** 2
    return np.fft.ifft2(right / np.where(power > 1e-12, power, np.inf)).real[:height, :width]


def main() -> None:
    from skimage import data, metrics

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pictures", nargs="*", type=Path, help="the default is scikit-image's camera")
    parser.add_argument("--noise", type=float, default=0.05)
    args = parser.parse_args()
    pictures = {path.name: cv2.imread(str(path), cv2.IMREAD_GRAYSCALE) for path in args.pictures}
    for name, picture in (pictures or {"camera": data.camera()}).items():
        if picture is None:
            parser.error(f"{name} is not a picture")
        truth = (picture / 255).astype(np.float32)
        for case, results in round_trips(truth, args.noise, np.random.default_rng(0)).items():
            scores = (
                f"{method} {metrics.peak_signal_noise_ratio(truth, got.astype(np.float32)):.1f} dB"
                for method, got in results.items()
            )
            print(f"{name}, noise in the {case}: {', '.join(scores)}")


if __name__ == "__main__":
    main()
