"""Log footage: the light that it stands for, and how it will be shown. All RGB is float32, (h, w, 3)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from filters.colour import log_curves
from filters.colour.gamut import to_bt709
from filters.colour.light import HLG_GAMMA, TABLE_SIZE, Decoder
from filters.colour.transfer import srgb_decode, srgb_encode
from filters.lazy import cached_property
from filters.lut.cube import Cube
from filters.lut.inverse import inverse

TOE = 0.002  # Light that is added under the root, which keeps shadows as deep as a camera's.
KNEE = 0.9  # From here up, what is shown eases towards white and never reaches it.


@dataclass(frozen=True, eq=False)
class PublishedLog:
    name: str
    curve: Callable[[np.ndarray], np.ndarray]
    gamut: str

    @cached_property
    def decoder(self) -> Decoder:
        """To a screen's light. Like HLG, log holds the scene's, which needs a system gamma."""
        table = self.curve(np.linspace(0, 1, TABLE_SIZE)).astype(np.float32)
        return Decoder(table, HLG_GAMMA, to_bt709(self.gamut).astype(np.float32))

    def to_light(self, rgb: np.ndarray) -> np.ndarray:
        """The scene's, in BT.709's primaries."""
        return replace(self.decoder, gamma=1)(rgb)

    def from_light(self, light: np.ndarray) -> np.ndarray:
        own, table = cv2.transform(light, np.linalg.inv(self.decoder.matrix)), self.decoder.table
        # Some curves step back a hair where their pieces meet.
        return np.interp(own, np.maximum.accumulate(table), np.linspace(0, 1, len(table))).astype(np.float32)

    def to_shown(self, rgb: np.ndarray) -> np.ndarray:
        """As BT.709. The system gamma and the inverse of a screen's 2.4 come to a square root."""
        signal = (np.sqrt(np.maximum(self.to_light(rgb), 0) + TOE) - TOE**0.5) / (1 - TOE**0.5)
        excess = np.maximum(signal - KNEE, 0)
        return signal - excess * excess / (excess + (1 - KNEE))

    def from_shown(self, shown: np.ndarray) -> np.ndarray:
        """Without undoing the knee, which would magnify each change to a highlight."""
        root = shown * (1 - TOE**0.5) + TOE**0.5
        return self.from_light(root * np.abs(root) - TOE)


@dataclass(frozen=True, eq=False)
class LutLog:
    """A curve that is known only by its maker's table for BT.709."""

    name: str
    to_shown: Cube

    @cached_property
    def from_shown(self) -> Cube:
        return inverse(self.to_shown)

    def to_light(self, rgb: np.ndarray) -> np.ndarray:
        return srgb_decode(self.to_shown(rgb))

    def from_light(self, light: np.ndarray) -> np.ndarray:
        return self.from_shown(srgb_encode(light))


Log = PublishedLog | LutLog
PUBLISHED = {
    "slog3": PublishedLog("S-Log3", log_curves.s_log3, "S-Gamut3.Cine"),
    "vlog": PublishedLog("V-Log", log_curves.v_log, "V-Gamut"),
    "dlog": PublishedLog("D-Log", log_curves.d_log, "D-Gamut"),
    "clog3": PublishedLog("Canon Log 3", log_curves.canon_log3, "Cinema Gamut"),
    "flog": PublishedLog("F-Log", log_curves.f_log, "bt2020"),
    "nlog": PublishedLog("N-Log", log_curves.n_log, "bt2020"),
    "logc3": PublishedLog("LogC3", log_curves.log_c3, "ARRI Wide Gamut 3"),
    "applelog": PublishedLog("Apple Log", log_curves.apple_log, "bt2020"),
    "protune": PublishedLog("Protune", log_curves.protune, "Protune Native"),
}
S_LOG3_IN_S_GAMUT3 = replace(PUBLISHED["slog3"], gamut="S-Gamut3")  # Sony's files say when they use it.
