"""The `fuse` stage."""

from typing import Literal

import cv2
import numpy as np
from pydantic import Field

from filters.fusion.merge import haziness, merge_near_infrared, merge_thermal
from filters.fusion.methods import ANALYSIS_SIZE, EPS, RADIUS, Method, fit_model
from filters.fusion.predict import predict
from filters.planes.buffers import borrow
from filters.planes.encoding import Planes
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from stream.frames.frame import Frame
from stream.stages.common.guide import ALIGN_HELP, Align, FittedGuide, GuideFitter
from stream.stages.common.layers import Layers, NoiseMeter
from stream.stages.common.smoother import Smoother
from stream.stages.common.ticker import Ticker
from stream.stages.stage import Stage

FIT_INTERVAL = 0.1  # Seconds for which a colour model serves. It is smooth, and `restore` checks every frame.


class Fuse(Stage):
    """Clean noisy footage with a flash or infrared guide, or add what only that camera sees."""

    maps = ("moved",)

    strength: float = Field(
        default=1.0,
        ge=0,
        le=3,
        description="How much noise to remove or infrared to add; 0 leaves the picture as it is",
    )
    mode: Literal["clean", "thermal", "detail"] = Field(
        default="clean",
        description="clean removes noise; thermal adds warm things; detail cuts haze with near infrared",
    )
    align: Align = Field(default="off", description=ALIGN_HELP)
    smoothing: float = Field(default=0.5, ge=0, le=10, description="Seconds over which the estimates settle")
    method: Method = Field(
        default="blend",
        description="The filter; blend is weighted where the guide is still and covariance where it moved",
    )
    restore: bool = Field(
        default=True,
        description="Correct the filter's result wherever the picture contradicts it by more than its noise",
    )
    radius: int = Field(
        default=RADIUS, ge=1, le=8, description="The filter's radius, in pixels of the analysed copy"
    )
    eps: float = Field(
        default=EPS, ge=1e-6, le=0.1, description="The variance below which the guide counts as flat"
    )
    analysis_size: int = Field(
        default=ANALYSIS_SIZE,
        ge=32,
        le=1024,
        description="The longer side of the copy on which the filter is fitted",
    )

    _fitter: GuideFitter
    _noise: NoiseMeter
    _moved: Smoother
    _haze: Smoother
    _refit: Ticker
    _model: np.ndarray

    @property
    def needs_guide(self) -> bool:
        return True

    @property
    def memory(self) -> float:
        return max(NoiseMeter.memory(self.smoothing), GuideFitter.memory(self.align, self.smoothing))

    def reset(self) -> None:
        self._fitter, self._refit = GuideFitter(), Ticker(FIT_INTERVAL)
        self._noise, self._moved, self._haze = NoiseMeter(), Smoother(), Smoother()

    def process(self, frame: Frame) -> Frame:
        if self.strength == 0:
            return frame
        guide = self._fitter.fit(frame, frame.guide, self.align, self.smoothing) if frame.guide else None
        if self.mode == "clean":
            return self._clean(frame, guide)
        return self._merge(frame, guide) if guide else frame

    def _clean(self, frame: Frame, guide: FittedGuide | None) -> Frame:
        layers = Layers(frame)
        clean = guide.planes(layers.planes[0].shape)[0] if guide else None
        noise = self._noise.update(layers, frame.time, self.smoothing, clean)
        if guide is None:
            return layers.with_planes(layers.restored(self.strength * noise)) if self.restore else frame
        settings = self.method, self.radius, self.eps, self.analysis_size, guide.to_rgb.shape
        if self._refit.due(frame.time, *settings) or not (self.restore and self.smoothing):
            self._model = self._fit(frame, layers, guide, noise)
        planes = _predictions(self._model, layers, guide)
        if self.restore:
            planes = layers.restored(self.strength * noise, planes)
        elif self.strength < 1:
            for plane, original in zip(planes, layers.planes, strict=True):
                cv2.addWeighted(plane, self.strength, original, 1 - self.strength, 0, plane)
        frame = layers.with_planes(planes)
        moved = self._moved.value if self.method == "blend" else None
        return frame if moved is None else frame.with_maps(moved=moved)

    def _fit(self, frame: Frame, layers: Layers, guide: FittedGuide, noise: np.ndarray) -> np.ndarray:
        shape = fit_within(frame.height, frame.width, self.analysis_size)
        image = layers.rgb(shape)
        octave = min(int(np.log2(frame.width / shape[1])), noise.shape[1] - 1)
        left = layers.rgb_noise(noise, octave) * shape[1] / frame.width  # Shrinking averages the rest away.

        def steady(moved: np.ndarray) -> np.ndarray:
            return self._moved.update(moved, frame.time, self.smoothing)

        return fit_model(image, guide.rgb(shape), self.method, self.radius, self.eps, left, steady)

    def _merge(self, frame: Frame, guide: FittedGuide) -> Frame:
        layers = Layers(frame)
        small = luma = layers.luma()
        # A thermal camera has few pixels, and so nothing to offer the finest scales.
        while small.size >= 4 * guide.source.width * guide.source.height and min(small.shape) > 1:
            small = resize(small, (small.shape[0] // 2, small.shape[1] // 2))
        if self.mode == "thermal":
            merged = merge_thermal(small, guide.luma(small.shape))
        else:
            haze = self._haze.update(haziness(layers.rgb(frame.small.shape)), frame.time, self.smoothing)
            merged = merge_near_infrared(small, guide.luma(small.shape), haze)
        change = cv2.addWeighted(merged, self.strength, small, -self.strength, 0, merged)
        luma += resize(change, luma.shape, borrow(luma.shape, np.float32), smooth=True)
        return layers.with_luma(luma)


def _predictions(model: np.ndarray, layers: Layers, guide: FittedGuide) -> Planes:
    """The guide in the frame's colours. The model is first rewritten from the one's codes to the other's."""
    from_codes = np.vstack([guide.to_rgb, np.eye(guide.to_rgb.shape[1])[-1]])
    mixing = np.kron(layers.from_rgb[:, :3], from_codes.T).astype(np.float32)
    maps = np.einsum("ij,j...->i...", mixing, model.reshape(12, *model.shape[2:]))
    maps = maps.reshape(len(layers.planes), -1, *model.shape[2:])
    out = layers.blank()
    for plane, terms, zero in zip(out, maps, layers.from_rgb[:, 3], strict=True):
        terms[-1] += np.float32(zero)
        predict(terms, guide.planes(plane.shape), layers.highest, plane)
    return out
