"""Naming what else is wrong with footage in which `dehaze` found no haze."""

from collections import Counter
from collections.abc import Sequence

from filters.scene.odds import SceneOdds
from stream.frames.frame import Frame
from stream.stages.common.layers import Layers
from stream.stages.common.ticker import Ticker
from stream.stages.shots.scene import odds_of
from stream.stages.stage import Stage
from stream.system.errors import listed

INTERVAL = 2.0  # Seconds between checks.
NOISY = 4.0  # The threshold on `Layers.apparent_noise`.
CROP = 1200  # The side of the part of an RGB picture whose noise is measured. All of it may be huge.
TREATED_BY = {"under water": {"underwater"}, "dark": {"brighten", "tonemap"}, "noisy": {"denoise", "fuse"}}


class Diagnosis:
    def __init__(self, stages: Sequence[Stage]) -> None:
        names = {stage.name for stage in stages}
        self._untreated = [fault for fault, remedies in TREATED_BY.items() if not remedies & names]
        self._ticker, self._checks = Ticker(INTERVAL), 0
        self._found: Counter[str] = Counter()

    def add(self, frame: Frame, place: int) -> None:
        """`place` is that of `dehaze` in the chain."""
        verdict = frame.verdicts[place]
        if not (verdict and set(SceneOdds._fields) <= set(verdict.values) and self._ticker.due(frame.time)):
            return
        odds = odds_of(verdict.values)
        self._checks += 1
        self._found["under water"] += odds.water > 0.5
        self._found["dark"] += odds.dark > 0.5
        self._found["noisy"] += "noisy" in self._untreated and _is_noisy(frame)

    @property
    def advice(self) -> str | None:
        faults = [fault for fault in self._untreated if 2 * self._found[fault] > self._checks]
        if not faults:
            return None
        return f"it found no haze, but the footage is {listed(faults)}; -c auto treats that"


def _is_noisy(frame: Frame) -> bool:
    if frame.colour.model == "rgb":
        middle = tuple(
            slice(max(side - CROP, 0) // 2, (side + CROP) // 2) for side in (frame.height, frame.width)
        )
        frame = frame.with_planes(tuple(plane[middle] for plane in frame.planes))
    layers = Layers(frame)
    return layers.apparent_noise(layers.measure_noise()) > NOISY
