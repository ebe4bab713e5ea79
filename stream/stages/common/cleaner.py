"""What `denoise` and `fuse` share: measure the noise, average it away over time, and filter what remains."""

import math
from collections.abc import Callable
from functools import partial

import cv2
import numpy as np

from filters.noise.block_search import find_flow
from filters.noise.cells import cell_grid, cell_means
from filters.noise.measure import LEVELS, Noise
from filters.noise.temporal import RunningAverage
from filters.noise.wiener import remove_noise, without_noise
from filters.planes.bands import side_by_side
from filters.planes.encoding import Planes
from filters.planes.resize import resize
from stream.frames.frame import Frame
from stream.stages.common.layers import Layers
from stream.stages.common.smoother import Smoother, settling_time
from stream.stages.common.ticker import Ticker

HISTORY, HISTORY_HELP = 0.25, "Seconds of video that are averaged along the motion; 0 cleans each frame alone"
NOISE_INTERVAL = 0.4  # Seconds between measurements.
CHROMA = 1.15  # Colour holds less detail than brightness, so more of what varies in it is noise.
MOST_TEMPORAL = 2.5  # A cap on temporal variance, in spatial variances. Any more is motion.
# The shares of temporal and of static noise that are filtered. Averaging has already softened the picture.
TEMPORAL, STATIC = 0.6, 0.75
# A cap on the deviation of static noise. It fades in over this range of the noise's temporal share.
MOST_STATIC, TEMPORAL_SHARES = 3 / 255, (0.1, 0.3)
BANDING = 1 / 10  # The variance, in codes, of what rounding does to a slow gradient.
LARGE = 16_000_000  # Samples beyond which a still is filtered once, to save memory.
Prediction = Callable[[int], np.ndarray]  # Makes the plane of that number, so that only one need be held.


class Cleaner:
    """The state of one shot."""

    def __init__(self) -> None:
        self._ticker, self._smoothers = Ticker(NOISE_INTERVAL), [Smoother() for _ in Noise._fields]
        self._sample: Noise | None = None
        self._averages: list[RunningAverage] = []
        self._kind: object = None
        self._time = math.inf

    @staticmethod
    def memory(smoothing: float, history: float) -> float:
        return NOISE_INTERVAL + settling_time(max(smoothing, history))

    def measure(
        self, layers: Layers, time: float, smoothing: float, guide: np.ndarray | None = None
    ) -> Noise:
        """A steady estimate, from a few frames a second. `guide` is a clean plane shaped like the luma."""
        if self._ticker.due(time, len(layers.planes)) or not smoothing or self._sample is None:
            self._sample = layers.measure_noise(guide)
        parts = zip(self._smoothers, self._sample, strict=True)
        return Noise(*(smoother.update(part, time, smoothing) for smoother, part in parts))

    def cleaned(
        self,
        frame: Frame,
        layers: Layers,
        noise: Noise,
        strength: float,
        history: float,
        predict: Callable[[], Prediction] | None = None,
    ) -> Planes:
        """The planes less their noise. `predict` is run meanwhile, and gives a way to predict each."""
        cells = cell_means(layers.planes[0])
        curves = _curves(layers, cells, noise)
        totals = noise.totals * (layers.white - layers.black) ** 2
        most = (MOST_TEMPORAL * strength**2 * totals).tolist()
        follow = partial(self._follow, frame, layers, cells, curves[0], most[0], history)
        flow, predictions = side_by_side([follow, predict]) if predict else (follow(), None)
        if flow is not None:  # Colour is too noisy to notice every change, so it follows luma.
            least = resize(self._averages[0].weights, curves[-1].shape)
        out, banding = layers.blank(), BANDING * strength**2 if layers.highest else 0.0

        def clean(n: int) -> None:
            plane, means, step = layers.planes[n], None, 1.0
            variance: float | np.ndarray = float(noise.certainty * totals[n])
            if self._averages:
                average = self._averages[n]
                if n and flow is not None:
                    average.update(plane, cell_means(plane), flow, curves[n], most[n], least)
                plane, means, step = average.plane, average.cells, average.step
                variance = _left_by(average, float(variance), layers.white - layers.black)
            variances = curves[n] * variance * np.float32(strength**2 * (CHROMA if n else 1))
            octaves = noise.variances[n] / noise.totals[n]
            prediction = predictions(n) if predictions else None
            if not frame.is_still or plane.size > LARGE:
                noisy = plane, variances, octaves
                remove_noise(*noisy, out[n], layers.highest, prediction, banding, cells=means, step=step)
                return
            if n and prediction is None:  # Colour's edges are those of the brightness.
                prediction = resize(out[0], plane.shape)
            layers.store(without_noise(plane, variances, octaves, prediction, banding), out[n])

        if frame.is_still:
            for n in range(len(out)):
                clean(n)
        else:
            side_by_side([partial(clean, n) for n in range(len(out))])
        return out

    def _follow(
        self, frame: Frame, layers: Layers, cells: np.ndarray, curve: np.ndarray, most: float, history: float
    ) -> np.ndarray | None:
        """Update the average of luma, and return the flow for the others. None if there is no past."""
        kind, step = (frame.colour, frame.height, frame.width), frame.time - self._time
        goes_on = self._averages and kind == self._kind and step > 0
        self._kind, self._time = kind, frame.time
        if frame.is_still or not history:
            self._averages = []
        elif not goes_on:
            self._averages = [RunningAverage(plane, layers.highest) for plane in layers.planes]
        else:
            luma = self._averages[0]
            flow, least = find_flow(cells, luma.cells), np.full_like(cells, -math.expm1(-step / history))
            luma.update(layers.planes[0], cells, flow, curve, most, least)
            return flow
        return None


def _curves(layers: Layers, cells: np.ndarray, noise: Noise) -> Planes:
    """For each plane's cells, how their brightness scales the noise."""
    scale = 255 / (layers.white - layers.black)
    table = np.interp(np.arange(256) / 255, LEVELS, noise.curve).astype(np.float32)
    curve = cv2.LUT(cv2.convertScaleAbs(cells, None, scale, -scale * layers.black), table)
    return (curve, *[resize(curve, cell_grid(layers.planes[-1].shape))] * (len(layers.planes) - 1))


def _left_by(average: RunningAverage, variance: float, span: float) -> float | np.ndarray:
    """The variance that remains after averaging. Noise that a codec holds static does not average out."""
    if not average.variance:
        return variance
    static = max(variance - average.variance, 0)
    # A codec that lets strong noise change holds little static, so more than that is the scene's own texture.
    excess = max(static - (MOST_STATIC * span) ** 2, 0)
    static -= excess * float(np.interp(average.variance / (variance + 1e-12), TEMPORAL_SHARES, (0, 1)))
    return TEMPORAL * average.variance * average.remaining + STATIC * static
