"""The `balance` stage."""

from functools import lru_cache

import cv2
import numpy as np
from pydantic import Field

from filters.colour.light import from_light
from filters.colour.white import (
    DARKEST,
    Light,
    adaptation,
    cautious,
    estimate_light,
    light_of,
    mireds_of,
    with_white_highlights,
)
from filters.lut.smooth import add_change, tabulated
from filters.planes.resize import resize
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.frames.signal import Signal
from stream.frames.verdict import Values
from stream.stages.common.confinement import Confine, confinable
from stream.stages.stage import Stage
from stream.system.options import Point

SPAN = 10.0  # Seconds of a shot over which its light is pooled.
CLIPPED = 0.955
PATCH = 2  # The radius around a point, in pixels of the small copy.
TABLE_SIZE = 17


class Balance(Stage):
    """Set the white balance: by itself, by hand, or from a point that should be grey.

    Example:
        >>> result = airlight.process(photo, airlight.Balance(temperature=3200))
    """

    strength: float = Field(
        default=1.0, ge=0, le=1, description="How much of the cast to remove; 0 leaves the picture as it is"
    )
    temperature: float | None = Field(
        default=None,
        ge=2000,
        le=15000,
        description="The light's colour in kelvin, as the picture shows it: 3200 cools, and 6500 is neutral",
    )
    tint: float | None = Field(
        default=None, ge=-1, le=1, description="Below 0 the result is greener, and above it more magenta"
    )
    point: Point | None = Field(
        default=None,
        description="A place that should be grey, as x,y fractions; temperature and tint add to it",
    )
    confine: Confine = "off"

    @property
    def when_idle(self) -> str | None:
        if self.point:
            return "the point is grey already, or is black or burnt out"
        return None if self._is_by_hand else "it found no cast; temperature=K or point=X,Y sets one"

    @property
    def shot_seconds(self) -> float:
        return SPAN if self.strength and (self.point or not self._is_by_hand) else 0.0

    @property
    def _is_by_hand(self) -> bool:
        return self.temperature is not None or self.tint is not None

    def measure_shot(self, frame: Frame) -> Values:
        signal, small = Signal(frame), frame.small
        if self.point:
            x, y = (
                int(part * (side - 1) + 0.5)
                for part, side in zip(self.point, small.shape[1::-1], strict=True)
            )
            small = small[max(y - PATCH, 0) : y + PATCH + 1, max(x - PATCH, 0) : x + PATCH + 1]
        else:
            small = small[signal.box]
            small = resize(small, tuple((side + 1) // 2 for side in small.shape[:2]))
        light = np.maximum(signal.light(small) if signal.is_radiance else frame.colour.to_light(small), 0)
        is_clipped = (small.max(2) > CLIPPED) & (not signal.is_radiance)
        if not self.point:
            found = estimate_light(light, is_clipped)
        else:
            grey = light.mean((0, 1), dtype=float)
            found = light_of(grey) if grey.max() > DARKEST and is_clipped.mean() < 0.5 else None
        return found._asdict() if found else {}

    def describe_shot(self, values: Values) -> str:
        light = self._found(values)
        return "neutral light" if light == Light() else f"light of {round(light.kelvin, -2):.0f} K"

    @confinable
    def process(self, frame: Frame) -> Frame:
        found = self._found(self.decide_shot(frame) if self.shot_seconds else {})
        mireds = found.mireds + (mireds_of(self.temperature) if self.temperature else 0)
        tint = float(np.clip(found.tint + (self.tint or 0), -2, 2))
        # In steps that nobody can see, so that a table serves many frames.
        light = Light(round(4 * self.strength * mireds) / 4, round(self.strength * tint * 400) / 400)
        if light == Light() or frame.colour.model == "grey":
            return frame
        if Signal(frame).is_radiance:
            return frame.with_rgb(np.maximum(cv2.transform(frame.rgb, adaptation(light)), 0))
        out = frame.picture.blank_planes()
        add_change(frame.planes, frame.colour, _table(light, frame.colour), out)
        return frame.with_planes(out)

    def _found(self, shot: Values) -> Light:
        return Light(**shot) if self.point else cautious(Light(**shot))


@lru_cache(maxsize=8)
def _table(light: Light, colour: Colour) -> np.ndarray:
    def encoded(linear: np.ndarray) -> np.ndarray:
        log = colour.log
        return log.from_light(linear) if log else from_light(linear, colour.transfer, colour.primaries)

    def change(rgb: np.ndarray) -> np.ndarray:
        before = colour.to_light(rgb)
        after = cv2.transform(before, matrix)
        return encoded(after if colour.decoder else with_white_highlights(after, before)) - encoded(before)

    matrix = adaptation(light)
    return tabulated(change, colour, TABLE_SIZE, is_change=True)
