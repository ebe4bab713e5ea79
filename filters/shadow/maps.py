"""Small tools for the maps that the shadow methods work on."""

import cv2
import numpy as np

from filters.smoothing.box import separable
from filters.smoothing.pyramid import expand, gaussian_pyramid, level_count

# Light scales signal + PEDESTAL, not the signal: camera curves have a straight toe, as sRGB's has.
PEDESTAL = 0.08
SMALL_SIDE = 240
NEIGHBOURS, NEAR = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)
WIDE = np.convolve(np.full(7, 1 / 7), np.full(5, 1 / 5)).astype(np.float32)
SAMPLES_PER_ROW = 1024  # OpenCV's remap takes no side longer than 32767.


def grey(rgb: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)


def scaled(planes: np.ndarray, share: np.ndarray) -> np.ndarray:
    """(h, w, n) times (h, w), several times faster than by broadcasting."""
    return planes * cv2.merge([share] * planes.shape[2])


def as_lift(log_gains: np.ndarray) -> np.ndarray:
    """From RGB to a lift that takes away no detail."""
    return cv2.merge([*cv2.split(log_gains), np.zeros(log_gains.shape[:2], np.float32)])


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    side = 2 * int(np.ceil(2.5 * sigma)) + 1
    return cv2.GaussianBlur(image, (side, side), sigma, borderType=cv2.BORDER_REFLECT)


def wide_mean(image: np.ndarray) -> np.ndarray:
    """A quick blur that reaches across a penumbra."""
    return separable(image, WIDE)


def disc(radius: int) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1, 2 * radius + 1))


def grown(region: np.ndarray, radius: int) -> np.ndarray:
    """A boolean region dilated by `radius` pixels, or eroded if that is negative."""
    return (cv2.dilate if radius > 0 else cv2.erode)(region.astype(np.uint8), disc(abs(radius))) > 0


def without_specks(region: np.ndarray, least: int) -> np.ndarray:
    """A boolean region less its connected parts of under `least` pixels."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(region.astype(np.uint8))
    return region & (stats[:, cv2.CC_STAT_AREA] >= least)[labels]


def otsu_threshold(values: np.ndarray) -> float:
    """The level that best splits the values into two classes."""
    low, span = float(values.min()), float(np.ptp(values))
    codes = ((values - low) * (255 / (span + 1e-9))).astype(np.uint8).reshape(1, -1)
    return low + (cv2.threshold(codes, 0, 1, cv2.THRESH_OTSU)[0] + 1) * span / 255


def pixels_per_step(shape: tuple[int, ...]) -> float:
    """How many pixels of a picture make one of its small copy, in which distances are stated."""
    return max(max(shape[:2]) / SMALL_SIDE, 1)


def slopes(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The change per pixel across and down, centred on each pixel."""
    return (
        cv2.Sobel(image, cv2.CV_32F, 1, 0, scale=1 / 8, borderType=cv2.BORDER_REPLICATE),
        cv2.Sobel(image, cv2.CV_32F, 0, 1, scale=1 / 8, borderType=cv2.BORDER_REPLICATE),
    )


def sample(image: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The image interpolated at points given in two arrays of any one shape."""
    points = np.zeros((2, x.size // SAMPLES_PER_ROW + 1, SAMPLES_PER_ROW), np.float32)
    points[0].ravel()[: x.size], points[1].ravel()[: x.size] = x.ravel(), y.ravel()
    found = cv2.remap(image, points[0], points[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    return found.reshape(-1, *image.shape[2:])[: x.size].reshape(x.shape + image.shape[2:])


def spread(values: np.ndarray, weights: np.ndarray, finest: int = 0, firmness: float = 4) -> np.ndarray:
    """Fill a map, (h, w) or (h, w, channels), from where `weights` is high. Far pixels get broad means.

    This is the push-pull of Gortler et al. (1996). The result is smooth below 2**`finest` pixels, and a
    level stands alone where its mean weight reaches 1 / `firmness`.
    """
    weights = weights.astype(np.float32, copy=False)
    channels = values.shape[2] if values.ndim == 3 else 1

    def wide(plane: np.ndarray) -> np.ndarray:
        return cv2.merge([plane] * channels)

    levels = level_count(weights.shape)
    sums, shares = gaussian_pyramid(values * wide(weights), levels), gaussian_pyramid(weights, levels)
    # A narrow picture's last level is still long, and may have gaps.
    overall = sums[-1].sum(axis=(0, 1)) / (shares[-1].sum() + 1e-12)
    filled = (sums[-1] + 1e-9 * overall) / wide(shares[-1] + 1e-9)
    for level in reversed(range(levels - 1)):
        filled = expand(filled, sums[level].shape)
        if level >= finest:
            scale = 1 / np.maximum(shares[level], 1 / firmness)
            filled = sums[level] * wide(scale) + filled * wide(1 - shares[level] * scale)
    return filled
