"""The `brighten` stage."""

import math
from functools import partial

import cv2
import numpy as np
from pydantic import Field

from filters.colour.transfer import DISPLAY_GAMMA
from filters.noise.rows import noise_level
from filters.planes.resize import resize
from filters.tone.exposure import MOST_STOPS, Brightening, brightening_gain, wanted_brightening
from filters.tone.local import LIKE_TONES, local_curves
from filters.tone.relight import Coring, gains_in_pq, relight
from filters.tone.stops import BLACK, STEP, levels, signal_stops, to_signal
from stream.frames.frame import Frame
from stream.frames.signal import Signal
from stream.frames.verdict import Values
from stream.stages.common.confinement import Confine, confinable
from stream.stages.common.deflicker import Deflicker
from stream.stages.common.panorama import wrapping
from stream.stages.common.smoother import Smoother, settling_time
from stream.stages.common.ticker import Ticker
from stream.stages.shots.scene import handing_on, read_scene
from stream.stages.stage import Stage

SPAN = 8.0  # Seconds of a shot over which its exposure is pooled.
LEAST_STOPS = 0.02
SLACK = 1.5  # The stops by which a frame may be given more than it would want alone.
MOST_NOISE = 12 / 255  # The deviation to which noise may be raised.
CHROMA_NOISE = 1.5 / 255
NOISE_INTERVAL, NOISE_SECONDS = 0.25, 0.5
MOST_FLICKER = 0.015


class Brighten(Stage):
    """Bring dark footage to a normal exposure, and light a backlit subject.

    Example:
        >>> result = airlight.process(photo, airlight.Brighten(strength=1.2))
    """

    maps = ("gain",)

    strength: float = Field(
        default=1.0, ge=0, le=2, description="How far to brighten; 0 leaves the picture as it is"
    )
    force: bool = Field(
        default=False, description="Brighten even where the detector finds enough light, or fog"
    )
    confine: Confine = "off"

    _ticker: Ticker
    _noise: Smoother
    _measured_noise: float
    _deflicker: Deflicker

    @property
    def when_idle(self) -> str | None:
        if self.force:
            return "the exposure is normal; tonemap:exposure=0.5 brightens anyway"
        return "it found enough light; force=true brightens anyway"

    @property
    def memory(self) -> float:
        return self.shot_seconds + NOISE_INTERVAL + settling_time(NOISE_SECONDS) if self.strength else 0.0

    @property
    def shot_seconds(self) -> float:
        return SPAN if self.strength else 0.0

    @property
    def shot_ranks(self) -> tuple[float, float]:
        """The brighter moments decide, so that none is blown out and a fade is not followed down."""
        return 0.1, 0.4

    @property
    def shot_follows_conditions(self) -> bool:
        return False

    def measure_shot(self, frame: Frame) -> Values:
        odds, picture = read_scene(frame, self.name), Signal(frame).content
        if picture.max() < 2 / 255:
            return {}
        return wanted_brightening(picture).scaled(self.force or odds.dark_and_clear)._asdict()

    def describe_shot(self, values: Values) -> str:
        wanted = Brightening(**values)
        if wanted.stops < LEAST_STOPS:
            return "enough light"
        return "underexposure" if wanted.exposure > wanted.lift else "deep shadows"

    def reset(self) -> None:
        super().reset()
        self._ticker = Ticker(NOISE_INTERVAL)
        self._noise = Smoother()
        self._deflicker = Deflicker(MOST_FLICKER)

    @confinable
    @wrapping
    def process(self, frame: Frame) -> Frame:
        wanted = Brightening(**self.decide_shot(frame)) if self.strength else Brightening()
        if wanted.stops < LEAST_STOPS:
            return frame.with_maps(gain=np.zeros((1, 1), np.float32))
        signal = Signal(frame)
        small = signal.picture.small
        shown = signal.shown(resize(small, tuple((side + 1) // 2 for side in small.shape[:2])))
        most = min(
            wanted_brightening(shown[::2, ::2]).stops + SLACK, self._allowed_by_noise(signal, frame.time)
        )
        wanted = wanted.scaled(self.strength * min(most / wanted.stops, 1))
        gains, gain_map = self._gains(shown, wanted, frame.time)
        gains = gains_in_pq(gains) if signal.is_pq else gains
        coring = Coring(CHROMA_NOISE, 2 ** (wanted.exposure / DISPLAY_GAMMA))
        bright = signal.picture.through(partial(relight, gains=gains, saturation=1, coring=coring))
        return handing_on(frame, signal.restore(bright), self.name).with_maps(gain=gain_map / MOST_STOPS)

    def _gains(self, shown: np.ndarray, wanted: Brightening, time: float) -> tuple[np.ndarray, np.ndarray]:
        """In stops: the grid, and the global curve's gain at each pixel of the small picture."""
        scale, stops = levels(hdr=False), signal_stops(shown)
        gain = brightening_gain(scale, wanted)
        gain_map = cv2.remap(
            gain[None].astype(np.float32), (stops - BLACK) / STEP, 0 * stops, cv2.INTER_LINEAR
        )
        brightness = cv2.mean(cv2.cvtColor(shown, cv2.COLOR_RGB2GRAY) * to_signal(gain_map))[0]
        gain += DISPLAY_GAMMA * math.log2(self._deflicker.gain(brightness, time))
        # Local contrast may take only half of the room that is left under white, or lamps would burn out.
        curves = np.minimum(local_curves(stops, scale, gain, 1.0, LIKE_TONES), (scale + gain) / 2)
        return (curves - scale).astype(np.float32, copy=False), gain_map

    def _allowed_by_noise(self, signal: Signal, time: float) -> float:
        """In stops."""
        if self._ticker.due(time):
            self._measured_noise = noise_level(signal.picture.planes[0]) / signal.picture.colour.levels[1][0]
        noise = float(self._noise.update(self._measured_noise, time, NOISE_SECONDS))
        return max(DISPLAY_GAMMA * math.log2(MOST_NOISE / max(noise, 1e-6)), 0)
