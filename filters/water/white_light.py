"""Finding what the water has not tinted: the beam of a torch, or the sky above the surface."""

import cv2
import numpy as np

from filters.planes.resize import resize
from filters.planes.shrink import fit_within

CELLS = 32  # Along the longer side.
BROAD = np.ones((3, 3), np.uint8)  # Anything smaller is a fish or a coral, which may be as red as it likes.
PEDESTAL = 0.03
# A curve from a broad area's ratio of red to green as shot, to the highest that it may become.
AS_SHOT, REDDEST = (0.6, 0.95), (1.6, 1.0)
REDDENING = 1.1, 1.3  # That limit fades in as the matrix raises the shot's mean ratio by these factors.
ALWAYS_ALLOWED = 1.08  # Times the ratio as shot.


def water_share(image: np.ndarray, matrix: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """A coarse map, from 0 to 1, of how much of the matrix each place can take without turning red.

    `mean` is the shot's usual colour. If the matrix leaves its hue alone, as behind a red filter, all is 1.
    """
    cells = resize(image, fit_within(len(image), image.shape[1], CELLS))
    before, after = (_redness(x) for x in (cells, cv2.transform(cells, matrix).clip(0, 1)))
    allowed = np.maximum(np.interp(before, AS_SHOT, REDDEST), ALWAYS_ALLOWED * before)
    share = ((allowed - before) / np.maximum(after - before, allowed - before)).astype(np.float32)
    # The second erosion lets the blur fall outside the area, whose edge would otherwise be red.
    share = cv2.erode(cv2.dilate(share, BROAD), BROAD, iterations=2)
    reddening = _redness((matrix @ (*mean, 1)).clip(0, 1)) / _redness(mean)
    return 1 - np.float32(np.interp(reddening, REDDENING, (0, 1))) * cv2.GaussianBlur(1 - share, (0, 0), 0.8)


def _redness(rgb: np.ndarray) -> np.ndarray:
    return (rgb[..., 0] + PEDESTAL) / (rgb[..., 1] + PEDESTAL)
