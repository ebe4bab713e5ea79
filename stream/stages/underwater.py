"""The `underwater` stage."""

from functools import partial

import cv2
import numpy as np
from pydantic import Field

from filters.colour.shown import shown_tables
from filters.water.balance import LUMA, Water, measure_water, water_matrix
from filters.water.restore import Restoration, restore
from filters.water.white_light import water_share
from stream.frames.frame import Frame
from stream.frames.signal import Signal
from stream.frames.verdict import Values
from stream.stages.common.confinement import Confine, confinable
from stream.stages.common.deflicker import Deflicker
from stream.stages.common.panorama import wrapping
from stream.stages.shots.scene import handing_on, odds_of, read_scene
from stream.stages.stage import Stage

SPAN = 10.0  # Seconds of a shot over which its colours are pooled.
CHANNELS = "red", "green", "blue"
UNCHANGED = np.eye(3, 4)
MOST_FLICKER = 0.005


class Underwater(Stage):
    """Restore the red and the contrast that water has taken.

    Example:
        >>> result = airlight.process(photo, airlight.Underwater(warmth=0.3))
    """

    maps = ("water",)

    strength: float = Field(
        default=1.0, ge=0, le=2, description="How much of the water to remove; 0 leaves the picture as it is"
    )
    warmth: float = Field(
        default=0.0, ge=-1, le=1, description="Below 0 the result is bluer, and above it redder"
    )
    force: bool = Field(default=False, description="Treat the footage even where the detector finds it dry")
    confine: Confine = "off"

    _deflicker: Deflicker

    @property
    def when_idle(self) -> str | None:
        return "the footage has no colour" if self.force else "it found no water; force=true treats it anyway"

    @property
    def memory(self) -> float:
        return self.shot_seconds

    @property
    def shot_seconds(self) -> float:
        return SPAN if self.strength else 0.0

    def measure_shot(self, frame: Frame) -> Values:
        odds = read_scene(frame, self.name)
        if not (odds.water or self.force):  # What is seen above the surface must not tint what is below.
            return odds._asdict()
        water = measure_water(Signal(frame).content)._asdict()
        named = {
            f"{key}_{channel}": x for key in water for channel, x in zip(CHANNELS, water[key], strict=True)
        }
        return odds._asdict() | named

    def describe_shot(self, values: Values) -> str:
        return "water" if odds_of(values).water else "dry"

    def shot_chance(self, values: Values, name: str) -> float:
        chance = odds_of(values).chances["water"]
        return chance if name == "water" else 1 - chance

    def reset(self) -> None:
        super().reset()
        self._deflicker = Deflicker(MOST_FLICKER)

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        shot = self.decide_shot(frame) if self.strength and frame.colour.model != "grey" else {}
        amount = self.strength * (self.force or odds_of(shot).water) if "mean_red" in shot else 0
        if not amount:
            return frame.with_maps(water=np.zeros((1, 1), np.float32))
        water = Water(
            *(np.array([shot[f"{key}_{channel}"] for channel in CHANNELS]) for key in Water._fields)
        )
        matrix = UNCHANGED + max(amount, 1) * (water_matrix(water, self.warmth) - UNCHANGED)
        signal = Signal(frame)
        shown = signal.shown(signal.picture.small)
        share = min(amount, 1) * water_share(shown, matrix, water.mean)
        matrix *= self._deflicker.gain(float(LUMA @ matrix @ (*cv2.mean(shown)[:3], 1)), frame.time)
        restoration = Restoration(matrix, share, shown_tables() if signal.is_pq else None)
        restored = signal.restore(signal.picture.through(partial(restore, restoration=restoration)))
        return handing_on(frame, restored, self.name).with_maps(water=share)
