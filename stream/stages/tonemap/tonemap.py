"""The `tonemap` stage."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from filters.planes.shrink import shrink
from filters.tone.durand import Base, base_layer, compress_base
from filters.tone.fattal import compress_gradients
from filters.tone.histograms import equalise, limit_contrast, local_histograms
from filters.tone.local import (
    LIKE_TONES,
    highlight_cut,
    highlight_detail,
    local_curves,
    radiance_fit,
    shadow_lift,
)
from filters.tone.reinhard import reinhard
from filters.tone.stops import HEADROOM, MIDDLE_GREY, STEP, Range, measure_range, to_signal, within_white
from stream.frames.frame import Frame
from stream.frames.verdict import Values
from stream.stages.common.confinement import Confine, confinable
from stream.stages.common.panorama import wrapping
from stream.stages.common.smoother import settling_time
from stream.stages.shots.evidence import WIDEST_SPAN
from stream.stages.stage import Stage
from stream.stages.tonemap import meter
from stream.stages.tonemap.double_smoother import DoubleSmoother
from stream.stages.tonemap.meter import BLANK, Reading
from stream.stages.tonemap.scene import Scene
from stream.system.options import only

MOST_LIFT = 4.0  # Stops. Footage made for a screen holds only noise further down.
RADIANCE_DETAIL, RADIANCE_SATURATION = 1.5, 0.9  # Scene light has had no camera's curve and colour yet.
CLAHE_TILES = 8
SPAN = 8  # Seconds of a shot over which its tones are pooled, in units of `smoothing`.
WIDE_RANGE = 6.0  # Stops from the shadows to the highlights, beyond which a report calls the range wide.
DURAND = only(method="durand")


class Tonemap(Stage):
    """Open shadows and hold highlights; bring HDR, log and radiance maps to an ordinary screen.

    Example:
        >>> result = airlight.process(photo, airlight.Tonemap(shadows=1.5))
    """

    strength: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="How much of the mapping to apply; 0 leaves the picture as it is, HDR included",
    )
    shadows: float = Field(
        default=1.0, ge=0, le=2, description="How far to open shadows", json_schema_extra=only(method="local")
    )
    exposure: float = Field(default=0.0, ge=-3, le=3, description="Stops by which to brighten the result")
    detail: float = Field(
        default=1.0,
        ge=0,
        le=3,
        description="Local contrast",
        json_schema_extra=only(method=("local", "durand")),
    )
    saturation: float = Field(default=1.0, ge=0, le=2, description="Colourfulness; 0 is grey")
    method: Literal["local", "durand", "fattal", "reinhard", "equalise", "clahe"] = Field(
        default="local", description="The operator; durand and fattal work at full size and are slow"
    )
    smoothing: float = Field(
        default=1.0, ge=0, le=10, description="How slowly the look may change; 0 judges each frame alone"
    )
    base: Base = Field(
        default="bilateral", description="The filter that makes the base layer", json_schema_extra=DURAND
    )
    contrast: float = Field(
        default=30.0,
        ge=2,
        le=1000,
        description="The widest range of broad areas, to 1",
        json_schema_extra=only(method=("durand", "fattal")),
    )
    sigma_space: float = Field(
        default=0.02,
        ge=0.001,
        le=0.1,
        description="The filter's reach, as a share of the longer side",
        json_schema_extra=DURAND,
    )
    sigma_range: float = Field(
        default=1.0,
        ge=0.05,
        le=5,
        description="The stops that make an edge",
        json_schema_extra=only(method="durand", base=("bilateral", "guided", "trilateral")),
    )
    alpha: float = Field(
        default=0.1,
        ge=0.01,
        le=2,
        description="Gradients above this share of the mean shrink",
        json_schema_extra=only(method="fattal"),
    )
    beta: float = Field(
        default=0.9,
        ge=0.5,
        le=1,
        description="The lower, the more they shrink",
        json_schema_extra=only(method="fattal"),
    )
    clip_limit: float = Field(
        default=2.0,
        ge=1,
        le=10,
        description="The most that contrast may rise",
        json_schema_extra=only(method="clahe"),
    )
    confine: Confine = "off"

    _estimate: DoubleSmoother  # What the method itself measures on each frame.
    _estimating: str

    @property
    def when_idle(self) -> str | None:
        return "it found no deep shadows; shadows=2 or exposure=0.5 brightens anyway"

    @property
    def memory(self) -> float:
        keeps_estimate = self.method in ("equalise", "clahe", "fattal")
        return self.shot_seconds + (settling_time(self.smoothing) if keeps_estimate else 0)

    @property
    def shot_seconds(self) -> float:
        return min(SPAN * self.smoothing, WIDEST_SPAN) if self.strength else 0.0

    def measure_shot(self, frame: Frame) -> Values:
        return meter.measure(Scene(frame))

    def describe_shot(self, values: Values) -> str:
        if meter.void_of(values).night > 0.5:
            return "night"
        tones = meter.tones_of(values)
        return "wide range" if tones.top - tones.shadows > WIDE_RANGE else "narrow range"

    def reset(self) -> None:
        super().reset()
        self._estimate, self._estimating = DoubleSmoother(), ""

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        if self.strength == 0:
            return frame
        if self._estimating != self.method:
            self._estimate, self._estimating = DoubleSmoother(), self.method
        scene = Scene(frame)
        reading = meter.read(scene, self.decide_shot(frame), frame.is_still)
        if self.method in ("durand", "fattal"):
            stops = scene.full_stops()
            operator = self._durand if self.method == "durand" else self._fattal
            stops, mapped = stops[..., None], operator(scene, stops, reading.tones, frame.time)[..., None]
        else:
            stops, mapped = scene.levels, self._curves(scene, reading, frame.time)
        saturation = self.saturation * (RADIANCE_SATURATION if scene.radiance else 1)
        gains = self._finish(scene, stops, mapped) - stops
        return replace(frame, picture=scene.apply(gains, 1 + self.strength * (saturation - 1)))

    def _curves(self, scene: Scene, reading: Reading, time: float) -> np.ndarray:
        (small, tones, _), levels = reading, scene.levels
        if self.method == "local":
            return scene.fit(levels, self._local(scene, reading))
        if self.method == "reinhard":
            exposure = float(np.clip(MIDDLE_GREY - tones.key, -HEADROOM * scene.hdr, MOST_LIFT))
            return reinhard(levels, exposure, max(tones.top + 2, -exposure) if scene.hdr else 0)[None, None]
        cells = CLAHE_TILES if self.method == "clahe" else 1
        histograms = self._estimate.update(local_histograms(small, cells, levels.size), time, self.smoothing)
        if self.method == "clahe":
            even = np.gradient(to_signal(reinhard(levels, 0, levels[-1])))
            histograms = limit_contrast(histograms, even / even.sum(), self.clip_limit)
        return equalise(histograms)

    def _local(self, scene: Scene, reading: Reading) -> np.ndarray:
        (small, tones, void), levels, detail = reading, scene.levels, self.detail
        if scene.radiance:
            gain = radiance_fit(levels, tones, self.shadows * (1 - void.night))
            detail *= RADIANCE_DETAIL
        else:
            gain = shadow_lift(levels, tones, void, self.shadows)
            if scene.hdr:
                gain += highlight_cut(levels, scene.peak(tones))
        boost = highlight_detail(levels + gain) if scene.hdr else 1.0
        return local_curves(small, levels, gain, detail * boost, LIKE_TONES)

    def _durand(self, scene: Scene, stops: np.ndarray, tones: Range, time: float) -> np.ndarray:
        base = base_layer(stops, self.base, self.sigma_space * max(stops.shape), self.sigma_range)
        mapped = compress_base(stops, base, (tones.bottom, tones.top), self.contrast, self.detail)
        return scene.fit(stops, mapped + (scene.white_for(tones) - tones.top))

    def _fattal(self, scene: Scene, stops: np.ndarray, tones: Range, time: float) -> np.ndarray:
        mapped = compress_gradients(stops, self.alpha, self.beta)
        seen = measure_range(shrink(mapped, scene.picture.small_luma.shape)) or BLANK
        bottom, top = self._estimate.update((seen.bottom, seen.top), time, self.smoothing).tolist()
        wanted = min(tones.top - tones.bottom, math.log2(self.contrast))
        stretch = max(wanted, STEP) / max(top - bottom, STEP)
        return scene.fit(stops, scene.white_for(tones) + stretch * (mapped - top))

    def _finish(self, scene: Scene, stops: np.ndarray, mapped: np.ndarray) -> np.ndarray:
        if not scene.radiance and self.method != "local":
            mapped = np.minimum(mapped, stops + MOST_LIFT)
        if self.exposure:
            mapped = within_white(mapped, self.exposure)
        if self.strength == 1:
            return mapped
        return self.strength * mapped + (1 - self.strength) * scene.fit(stops, stops)
