"""The `fuse` stage."""

from collections import ChainMap
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import cv2
import numpy as np
from pydantic import Field

from filters.fusion.merge import haziness, merge_near_infrared, merge_thermal
from filters.fusion.methods import ANALYSIS_SIZE, EPS, RADIUS, Method, fit_model, moved_map
from filters.fusion.predict import Predictor
from filters.noise.measure import Noise
from filters.planes.buffers import borrow
from filters.planes.resize import resize
from filters.planes.shrink import fit_within
from stream.frames.deferred_map import DeferredMap
from stream.frames.frame import Frame
from stream.stages.common.cleaner import HISTORY, HISTORY_HELP, Cleaner, Prediction
from stream.stages.common.confinement import Confine, confinable
from stream.stages.common.guide import ALIGN_HELP, FittedGuide, GuideFitter
from stream.stages.common.layers import Layers
from stream.stages.common.panorama import wrapping
from stream.stages.common.smoother import Smoother
from stream.stages.common.ticker import Ticker
from stream.stages.fuse.alignment import TRIAL_INTERVAL, Aligner
from stream.stages.stage import Stage
from stream.system.options import only

FIT_INTERVAL = 0.2  # Seconds for which a colour model serves. It is smooth, and `restore` checks every frame.
CLEANING = only(mode="clean")


class Fuse(Stage):
    """Clean noisy footage with a flash or infrared guide, or add what only that camera sees.

    Example:
        >>> result = airlight.process(photo, airlight.Fuse(), guide=flash)
    """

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
    align: Literal["auto", "off", "global", "local"] = Field(
        default="auto", description=f"{ALIGN_HELP}; auto tries both when cleaning"
    )
    smoothing: float = Field(default=0.5, ge=0, le=10, description="Seconds over which the estimates settle")
    method: Literal["auto", Method] = Field(
        default="auto",
        description="The filter; blend mixes two by motion, and auto is weighted unless restore is off",
        json_schema_extra=CLEANING,
    )
    restore: bool = Field(
        default=True,
        description="Correct the filter's result wherever the picture contradicts it by more than its noise",
        json_schema_extra=CLEANING,
    )
    radius: int = Field(
        default=RADIUS,
        ge=1,
        le=8,
        description="The filter's radius, in pixels of the analysed copy",
        json_schema_extra=CLEANING,
    )
    eps: float = Field(
        default=EPS,
        ge=1e-6,
        le=0.1,
        description="The variance below which the guide counts as flat",
        json_schema_extra=CLEANING,
    )
    analysis_size: int = Field(
        default=ANALYSIS_SIZE,
        ge=32,
        le=1024,
        description="The longer side of the copy on which the filter is fitted",
        json_schema_extra=CLEANING,
    )
    history: float = Field(
        default=HISTORY,
        ge=0,
        le=2,
        description=HISTORY_HELP,
        json_schema_extra=only(mode="clean", restore=True),
    )
    optional: bool = Field(
        default=False,
        description="With no guide, remove noise from the picture alone instead of refusing to run",
        json_schema_extra=only(mode="clean", restore=True),
    )
    confine: Confine = "off"

    _aligner: Aligner
    _fitter: GuideFitter
    _cleaner: Cleaner
    _moved: Smoother
    _haze: Smoother
    _refit: Ticker
    _predictors: list[Predictor]
    _deferred: DeferredMap

    @property
    def _method(self) -> Method:
        """After restoration the blend gains nothing."""
        return self.method if self.method != "auto" else "weighted" if self.restore else "blend"

    @property
    def needs_guide(self) -> bool:
        return not (self.optional and self.mode == "clean" and self.restore)

    @property
    def uses_guide(self) -> bool:
        return True

    @property
    def when_idle(self) -> str | None:
        return "the guide had nothing to add; strength=2 asks for more"

    @property
    def memory(self) -> float:
        cleaning = Cleaner.memory(self.smoothing, self.history)
        if self.align != "auto":
            return max(cleaning, GuideFitter.memory(self.align, self.smoothing))
        return max(cleaning, TRIAL_INTERVAL + GuideFitter.memory("global", self.smoothing))

    def unmet(self, key: str) -> dict[str, list[Any]]:
        if key == "smoothing" and self.mode == "thermal" and self.align != "global":
            return {"align": ["global"]}  # That mode estimates nothing else.
        return super().unmet(key)

    def unused(self) -> dict[str, str]:
        if self.strength > 1 and self.mode == "clean" and not self.restore:
            return super().unused() | {"strength": "strength counts as 1, since more needs restore=true"}
        return super().unused()

    def reset(self) -> None:
        self._aligner, self._fitter, self._refit = Aligner(), GuideFitter(), Ticker(FIT_INTERVAL)
        self._cleaner, self._moved, self._haze = Cleaner(), Smoother(), Smoother()

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        if self.strength == 0:
            return frame
        if self.mode == "clean":
            return self._clean(frame)
        if frame.guide is None:
            return frame
        align = "off" if self.align == "auto" else self.align
        return self._merge(frame, self._fitter.fit(frame, frame.guide, align, self.smoothing))

    def _clean(self, frame: Frame) -> Frame:
        layers, guide = Layers(frame), frame.guide
        cleaned = partial(self._cleaner.cleaned, frame, layers, strength=self.strength, history=self.history)
        if guide is None:
            noise = self._cleaner.measure(layers, frame.time, self.smoothing)
            return layers.with_planes(cleaned(noise)) if self.restore else frame
        # Flat places lie in the same blocks whether or not the guide is registered.
        unmoved = self._fitter.fit(frame, guide, "off", self.smoothing)
        noise = self._cleaner.measure(
            layers, frame.time, self.smoothing, unmoved.planes(layers.planes[0].shape)[0]
        )
        predict = partial(self._predict, frame, guide, layers, noise)
        planes = (
            cleaned(noise, predict=predict)
            if self.restore
            else tuple(map(predict(), range(len(layers.planes))))
        )
        if not self.restore and self.strength < 1:
            for plane, original in zip(planes, layers.planes, strict=True):
                cv2.addWeighted(plane, self.strength, original, 1 - self.strength, 0, plane)
        frame = layers.with_planes(planes)
        if self._method != "blend" and self.method == "auto":
            return replace(frame, maps=ChainMap(self._deferred, frame.maps))  # type: ignore[arg-type]
        moved = self._moved.value if self._method == "blend" else None
        return frame if moved is None else frame.with_maps(moved=moved)

    def _predict(self, frame: Frame, guide: Frame, layers: Layers, noise: Noise) -> Prediction:
        """The guide in the frame's colours."""
        align, found = self.align, None
        if align == "auto":
            align, found = self._aligner.choose(frame, guide, partial(_moved_share, layers, noise))
        fitted = self._fitter.fit(frame, guide, align, self.smoothing, found)
        settings = self._method, self.radius, self.eps, self.analysis_size, align
        formats = frame.colour, frame.width, fitted.to_rgb.tobytes()
        if self._refit.due(frame.time, settings, formats) or not (self.restore and self.smoothing):
            self._predictors = _predictors(self._fit(frame.time, layers, fitted, noise), layers, fitted)
        predictors, guides = self._predictors, [fitted.planes(plane.shape) for plane in layers.planes]

        def predicted(n: int) -> np.ndarray:
            plane = borrow(layers.planes[n].shape, layers.planes[n].dtype)
            predictors[n].fill(plane, guides[n])
            return plane

        return predicted

    def _fit(self, time: float, layers: Layers, guide: FittedGuide, noise: Noise) -> np.ndarray:
        image, deviation = _small_copy(layers, noise, self.analysis_size)
        small = guide.rgb(image.shape[:2])
        steady = partial(self._moved.update, time=time, seconds=self.smoothing)
        self._deferred = DeferredMap("moved", partial(moved_map, image, small, deviation))
        return fit_model(image, small, self._method, self.radius, self.eps, deviation, steady)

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


def _small_copy(layers: Layers, noise: Noise, long_side: int) -> tuple[np.ndarray, float]:
    """Float RGB, and the deviation of the noise that shrinking has not averaged away."""
    height, width = layers.planes[0].shape
    shape = fit_within(height, width, long_side)
    octave = min(int(np.log2(width / shape[1])), noise.variances.shape[1] - 1)
    return layers.rgb(shape), layers.rgb_noise(noise, octave) * shape[1] / width


def _moved_share(layers: Layers, noise: Noise, guide: FittedGuide) -> float:
    image, deviation = _small_copy(layers, noise, ANALYSIS_SIZE)
    return float(moved_map(image, guide.rgb(image.shape[:2]), deviation).mean())


def _predictors(model: np.ndarray, layers: Layers, guide: FittedGuide) -> list[Predictor]:
    """One for each plane: the model, rewritten from the guide's codes to the frame's."""
    from_codes = np.vstack([guide.to_rgb, np.eye(guide.to_rgb.shape[1])[-1]])
    mixing = np.kron(layers.from_rgb[:, :3], from_codes.T).astype(np.float32)
    maps = np.einsum("ij,j...->i...", mixing, model.reshape(12, *model.shape[2:]))
    maps = maps.reshape(len(layers.planes), -1, *model.shape[2:])
    maps[:, -1] += layers.from_rgb[:, 3, None, None].astype(np.float32)
    return [
        Predictor(terms, plane.shape[1], layers.highest)
        for terms, plane in zip(maps, layers.planes, strict=True)
    ]
