"""The light that a signal stands for: linear BT.709 RGB in which diffuse white is 1."""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from filters.colour import transfer as curves
from filters.colour.gamut import CHROMATICITIES, to_bt709, to_xyz
from filters.colour.transfer import HLG, PQ

WHITE_NITS = 203  # ITU-R BT.2408.
HLG_NITS, HLG_GAMMA = 1000, 1.2  # The reference screen for HLG.
TABLE_SIZE = 16384


@dataclass(frozen=True)
class Decoder:
    """From PQ, HLG or log: each channel through `table`, then the primaries, then `gamma` on luminance."""

    table: np.ndarray
    gamma: float
    matrix: np.ndarray

    def __call__(self, rgb: np.ndarray) -> np.ndarray:
        entries = (rgb * (TABLE_SIZE - 1) + 0.5).astype(np.intp)
        light = cv2.transform(self.table.take(entries, mode="clip"), self.matrix)
        if self.gamma != 1:
            light *= np.maximum(luminance(light), 0)[..., None] ** (self.gamma - 1)
        return light


@cache
def hdr_decoder(transfer: str, primaries: str) -> Decoder:
    signal, matrix = np.linspace(0, 1, TABLE_SIZE), to_bt709(_known(primaries, transfer)).astype(np.float32)
    if transfer == PQ:
        return Decoder((curves.pq_decode(signal) / WHITE_NITS).astype(np.float32), 1.0, matrix)
    scene = curves.hlg_decode(signal) * (HLG_NITS / WHITE_NITS) ** (1 / HLG_GAMMA)
    return Decoder(scene.astype(np.float32), HLG_GAMMA, matrix)


def to_light(rgb: np.ndarray, transfer: str, primaries: str) -> np.ndarray:
    """For float32 RGB, (h, w, 3). Any SDR curve is taken as sRGB. Wide colours get a negative channel."""
    if transfer not in (PQ, HLG):
        light = rgb if transfer == "linear" else curves.srgb_decode(rgb)
        known = _known(primaries, transfer)
        return light if known == "bt709" else cv2.transform(light, to_bt709(known))
    return hdr_decoder(transfer, primaries)(rgb)


def from_light(light: np.ndarray, transfer: str, primaries: str) -> np.ndarray:
    """The inverse of `to_light`, clipping what the signal cannot hold."""
    own = np.maximum(cv2.transform(light, np.linalg.inv(to_bt709(_known(primaries, transfer)))), 0)
    if transfer == PQ:
        return curves.pq_encode(own * WHITE_NITS)
    if transfer == HLG:
        share = WHITE_NITS / HLG_NITS
        shown = np.maximum(luminance(light) * share, 1e-12)[..., None]
        return curves.hlg_encode(own * share * shown ** (1 / HLG_GAMMA - 1))
    return own if transfer == "linear" else curves.srgb_encode(own)


def luminance(light: np.ndarray) -> np.ndarray:
    return cv2.transform(light, to_xyz("bt709")[1:2])


def _known(primaries: str, transfer: str) -> str:
    return primaries if primaries in CHROMATICITIES else "bt2020" if transfer in (PQ, HLG) else "bt709"
