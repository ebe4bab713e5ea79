"""A frame as one plane of brightness and two of colour, which is how noise is best told from picture."""

import cv2
import numpy as np

from filters.noise.measure import Noise, estimate_noise
from filters.noise.steps import step_variances
from filters.planes.buffers import borrow
from filters.planes.encoding import FLOAT_DEPTH, Planes
from filters.planes.large import mixed
from filters.planes.resize import resize
from filters.tone.exposure import MOST_STOPS, USUAL_MEAN
from filters.tone.stops import to_signal
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal

# An orthonormal basis, in which noise that is independent in R, G and B stays independent.
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
OPPONENT_CODES = np.column_stack([OPPONENT * 65535 / np.sqrt(3), (0, 32768, 32768)])
LARGE = 8_000_000  # Pixels.


class Layers:
    """YCbCr and grey frames lend their own planes. Others are converted to opponent colours.

    Those are floats, except for a large photo, which gets 16-bit integers to save memory.
    """

    def __init__(self, frame: Frame) -> None:
        self._signal = Signal(frame)
        self._picture = picture = self._signal.picture
        colour = picture.colour
        self._native = colour.model != "rgb" and colour.depth != FLOAT_DEPTH
        if self._native:
            self.planes = picture.planes
            self.from_rgb = colour.rgb_to_codes
            self.highest = 2**colour.depth - 1
        elif picture.height * picture.width > LARGE and picture.has_planes and colour.depth != FLOAT_DEPTH:
            self.from_rgb, self.highest = OPPONENT_CODES, 2**16 - 1
            self.planes = mixed(picture.planes, _composed(OPPONENT_CODES, colour.codes_to_rgb), 16)
        else:
            self.planes = tuple(cv2.split(cv2.transform(self.rgb((frame.height, frame.width)), OPPONENT)))
            self.from_rgb, self.highest = np.column_stack([OPPONENT, np.zeros(3)]), 0
        self.black, self.white = float(self.from_rgb[0, 3]), float(self.from_rgb[0].sum())

    def rgb(self, shape: tuple[int, ...]) -> np.ndarray:
        return rgb_at(self._picture, shape)

    def blank(self) -> Planes:
        return tuple(borrow(plane.shape, plane.dtype) for plane in self.planes)

    def measure_noise(self, guide: np.ndarray | None = None) -> Noise:
        noise = estimate_noise(self.planes, self.black, self.white, guide)
        steps = step_variances(self.planes, self.white - self.black, code=float(self._native))
        return noise._replace(variances=np.maximum(noise.variances, steps))

    def apparent_noise(self, noise: Noise) -> float:
        """The deviation of the luma's noise, in levels of 255, as it would be at a normal exposure."""
        mean = (self.planes[0][::8, ::8].mean() - self.black) / (self.white - self.black)
        gain = np.clip(USUAL_MEAN / max(mean, 1e-3), 1, to_signal(np.array(MOST_STOPS)))
        return float(255 * gain * np.sqrt(noise.certainty * noise.totals[0]))

    def rgb_noise(self, noise: Noise, octave: int) -> float:
        """The deviation in each of R, G and B that the planes' noise in that octave amounts to."""
        mixing = np.linalg.pinv(self.from_rgb[:, :3]) * (self.white - self.black)
        coarser = [self.planes[0].size / plane.size for plane in self.planes]
        return float(np.sqrt((mixing**2 @ (noise.variances[:, octave] * coarser)).mean()))

    def luma(self) -> np.ndarray:
        """Float32, with black at 0 and white at 1."""
        return rescaled(
            self.planes[0], 1 / (self.white - self.black), -self.black / (self.white - self.black)
        )

    def with_luma(self, luma: np.ndarray) -> Frame:
        """The frame with its own colours under another brightness, which is overwritten."""
        np.clip(luma, 0, np.inf if self._signal.is_radiance else 1, out=luma)
        luma *= self.white - self.black
        luma += self.black
        plane = borrow(luma.shape, self.planes[0].dtype)
        self.store(luma, plane)
        return self.with_planes((plane, *self.planes[1:]))

    def plus(self, change: np.ndarray) -> Frame:
        """The frame with `change`, float RGB of any size, added to it."""
        out = self.blank()
        for plane, mixing, target in zip(self.planes, self.from_rgb[:, None, :3], out, strict=True):
            codes = resize(cv2.transform(change, mixing), plane.shape, smooth=True)
            self.store(np.add(codes, plane, out=codes), target)
            del codes  # Or two would be held at once.
        return self.with_planes(out)

    def store(self, codes: np.ndarray, plane: np.ndarray) -> None:
        """Round float `codes`, which are overwritten, into one of the planes' type."""
        if self.highest:
            np.clip(np.add(codes, 0.5, out=codes), 0, self.highest, out=codes)
        np.copyto(plane, codes, casting="unsafe")

    def with_planes(self, planes: Planes) -> Frame:
        colour = self._picture.colour
        if self._native:
            return self._signal.restore(Picture(tuple(planes), colour))
        if self.highest:
            to_codes = _composed(
                colour.rgb_to_codes, np.linalg.inv(np.vstack([OPPONENT_CODES, (0, 0, 0, 1)]))[:3]
            )
            return self._signal.restore(Picture(mixed(planes, to_codes, colour.depth), colour))
        rgb = cv2.transform(cv2.merge(planes), OPPONENT.T)
        np.clip(rgb, 0, np.inf if colour.depth == FLOAT_DEPTH else 1, out=rgb)
        return self._signal.restore(Picture(rgb, colour))


def _composed(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """Of two affine maps, (3, 4)."""
    return outer @ np.vstack([inner, (0, 0, 0, 1)])


def rgb_at(picture: Picture, shape: tuple[int, ...]) -> np.ndarray:
    """Float RGB of that height and width, from the cheapest copy that is large enough."""
    if shape[0] <= picture.small.shape[0] and shape[1] <= picture.small.shape[1]:
        return resize(picture.small, shape)
    rgb = picture.shrunk(max(shape)) if 2 * shape[1] <= picture.width else picture.rgb
    return resize(rgb, shape, smooth=True)


def rescaled(plane: np.ndarray, gain: float, offset: float) -> np.ndarray:
    out = np.multiply(plane, np.float32(gain), out=borrow(plane.shape, np.float32))
    out += np.float32(offset)
    return out
