"""The `dehaze` stage."""

from pydantic import Field

from filters.haze.dark_channel import dark_channel, dark_channel_transmission, estimate_airlight
from filters.planes.recover import Recovery
from filters.smoothing.guided import guided_coefficients
from stream.frame import Frame
from stream.smoother import Smoother
from stream.stage import Stage

PATCH_RADIUS, GUIDED_RADIUS, GUIDED_EPS = 3, 12, 0.01
OMEGA, LEAST_TRANSMISSION = 0.9, 0.1


class Dehaze(Stage):
    """Remove haze, fog and smoke."""

    maps = ("transmission",)

    strength: float = Field(
        1.0, ge=0, le=2, description="How much haze to remove; 0 leaves the picture as it is"
    )
    smoothing: float = Field(default=1.0, ge=0, le=10, description="Seconds over which the estimates settle")

    _airlight: Smoother

    @property
    def memory(self) -> float:
        return 5 * self.smoothing

    def reset(self) -> None:
        self._airlight = Smoother()

    def process(self, frame: Frame) -> Frame:
        small = frame.small
        seen = estimate_airlight(small, dark_channel(small, PATCH_RADIUS))
        airlight = self._airlight.update(seen, frame.time, self.smoothing)
        rough = dark_channel_transmission(small, airlight, PATCH_RADIUS, OMEGA * self.strength)
        slope, intercept = guided_coefficients(rough, frame.small_luma, GUIDED_RADIUS, GUIDED_EPS)
        frame = frame.with_maps(transmission=slope * frame.small_luma + intercept)
        if self.strength == 0:
            return frame
        return frame.recovered(Recovery(slope, intercept, (LEAST_TRANSMISSION, 1), airlight, airlight))
