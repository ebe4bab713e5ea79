"""A frame's colour description."""

from dataclasses import dataclass, field, replace

import numpy as np

from filters.colour.light import Decoder, hdr_decoder, to_light
from filters.colour.log import Log, PublishedLog
from filters.planes.encoding import Encoding

UNSPECIFIED = "unspecified"


@dataclass(frozen=True)
class Colour(Encoding):
    """How samples are stored, and what light they stand for. Names are FFmpeg's."""

    primaries: str = UNSPECIFIED  # Such as "bt709" or "bt2020".
    transfer: str = UNSPECIFIED  # Such as "bt709", "linear", "smpte2084" (PQ) or "arib-std-b67" (HLG).
    matrix_guessed: bool = False  # Untagged input stays untagged, so that players guess alike for both.
    peak: float = field(default=0, compare=False)  # PQ's brightest light in cd/m², if the file says.
    log: Log | None = None  # It overrules `primaries` and `transfer`, which stay as the file's tags.

    @property
    def hdr(self) -> bool:
        return self.transfer in ("smpte2084", "arib-std-b67")

    @property
    def curve(self) -> object:
        """The same for two pictures whose samples can be mixed."""
        return self.log or self.transfer

    @property
    def decoder(self) -> Decoder | None:
        """To a screen's light, for the curves that go far above white."""
        if isinstance(self.log, PublishedLog):
            return self.log.decoder
        return hdr_decoder(self.transfer, self.primaries) if self.hdr else None

    def to_light(self, rgb: np.ndarray) -> np.ndarray:
        """Float RGB in this curve and these primaries, as linear BT.709."""
        return self.log.to_light(rgb) if self.log else to_light(rgb, self.transfer, self.primaries)

    def as_bt709(self) -> "Colour":
        return replace(self, primaries="bt709", transfer="bt709", peak=0, log=None)


def usual_matrix(height: int) -> str:
    """What untagged video is taken to be."""
    return "smpte170m" if height <= 576 else "bt709"
