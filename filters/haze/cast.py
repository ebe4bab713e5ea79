"""Taking the airlight's colour out of a picture."""

import cv2
import numpy as np

from filters.planes.encoding import Encoding, Planes


def cast_of(airlight: np.ndarray, encoding: Encoding) -> np.ndarray:
    """The RGB that light of this colour adds to a grey surface, for each unit of luma."""
    return airlight / max(float(encoding.rgb_to_ycbcr[0] @ airlight), 0.02) - 1


def without_cast(rgb: np.ndarray, cast: np.ndarray, encoding: Encoding) -> np.ndarray:
    """Float RGB with the same luma, and black still black."""
    return np.maximum(cv2.transform(rgb, np.eye(3) - np.outer(cast, encoding.rgb_to_ycbcr[0])), 0)


def chroma_without_cast(planes: Planes, cast: np.ndarray, encoding: Encoding) -> Planes:
    """The same on integer YCbCr planes, of which it gives the two that change."""
    zero, span = encoding.levels
    luma = cv2.resize(planes[0], planes[1].shape[::-1], interpolation=cv2.INTER_AREA)
    changed = []
    for n, share in enumerate(encoding.rgb_to_codes[1:, :3] @ cast / span[0], 1):
        chroma = cv2.addWeighted(planes[n], 1, luma, -share, share * zero[0])
        lowest, highest = zero[n] - span[n] / 2, min(zero[n] + span[n] / 2, 2**encoding.depth - 1)
        changed.append(np.clip(chroma, int(lowest), int(highest), out=chroma))
    return tuple(changed)
