"""A frame's colour description."""

from dataclasses import dataclass, field

from filters.planes.encoding import Encoding

UNSPECIFIED = "unspecified"


@dataclass(frozen=True)
class Colour(Encoding):
    """How samples are stored, and what light they stand for. Names are FFmpeg's."""

    primaries: str = UNSPECIFIED  # Such as "bt709" or "bt2020".
    transfer: str = UNSPECIFIED  # Such as "bt709", "linear", "smpte2084" (PQ) or "arib-std-b67" (HLG).
    matrix_guessed: bool = False  # Untagged input stays untagged, so that players guess alike for both.
    peak: float = field(default=0, compare=False)  # PQ's brightest light in cd/m², if the file says.

    @property
    def hdr(self) -> bool:
        return self.transfer in ("smpte2084", "arib-std-b67")


def usual_matrix(height: int) -> str:
    """What untagged video is taken to be."""
    return "smpte170m" if height <= 576 else "bt709"
