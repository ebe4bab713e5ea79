"""Finding cast shadows unaided: edges are judged, then pixels twice, then whole regions."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from filters.shadow.crossing import measure_crossings
from filters.shadow.cues import Cues
from filters.shadow.maps import grey, ramp, resize, without_specks
from filters.shadow.network import FORMAT_VERSION, Network
from filters.shadow.outline import Outline

SHIPPED = Path(__file__).with_name("detector.npz")
SMALLEST_SIDE = 16  # Below this a picture shows too little to judge.
SMALLEST_PART = 40  # Pixels of the small copy.
UNSURE, SURE = 0.55, 0.8  # A region's probability, between which it is relit in part.
BLACK, DIM = 0.09, 0.13  # Near black, cloth and shadow look alike, and relighting would show only noise.


@dataclass(frozen=True)
class Detector:
    edges: Network
    pixels: Network
    pixels_again: Network
    parts: Network

    def find(self, image: np.ndarray) -> np.ndarray:
        """How far to relight each pixel of float RGB of about 240 pixels: one number, 0..1, per shadow."""
        found = self.candidates(image)
        if found is None:
            return np.zeros(image.shape[:2], np.float32)
        outline, cues = found
        labels = outline.labels.ravel()
        brightness = np.bincount(labels, grey(image).ravel()) / np.maximum(np.bincount(labels), 1)
        verdicts = ramp(self.parts(cues), UNSURE, SURE) * ramp(brightness.astype(np.float32), BLACK, DIM)
        return verdicts[outline.labels] * outline.region

    def candidates(self, image: np.ndarray) -> tuple[Outline, np.ndarray] | None:
        """The regions that may be shadows, if any, and a row of cues for each label."""
        if min(image.shape[:2]) < SMALLEST_SIDE:
            return None
        cues = Cues(image)
        edge_odds = cues.edge_map(self.edges(cues.of_edges()))
        first = cues.of_pixels(edge_odds)
        odds = self.pixels(first).reshape(cues.shape)
        odds = self.pixels_again(cues.of_pixels_again(first, odds)).reshape(cues.shape)
        outline = Outline(likely_region(odds, image.shape))
        if not len(outline.rows):
            return None
        return outline, cues.of_parts(edge_odds, odds, outline, measure_crossings(image, outline))

    def arrays(self) -> dict[str, np.ndarray]:
        """What `from_arrays` reads."""
        networks = {field.name: getattr(self, field.name) for field in fields(self)}
        layers = {
            f"{name}.{n}": layer for name, net in networks.items() for n, layer in enumerate(net.layers)
        }
        return {"version": np.array(FORMAT_VERSION), **layers}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Detector":
        if arrays.get("version") != FORMAT_VERSION:
            raise ValueError(f"the shadow detector is not of format version {FORMAT_VERSION}; fit it again")
        names = sorted(arrays)
        return cls(
            *(Network(tuple(arrays[n] for n in names if n.startswith(f"{f.name}."))) for f in fields(cls))
        )


@cache
def shipped_detector() -> Detector:
    with np.load(SHIPPED) as arrays:
        return Detector.from_arrays(dict(arrays))


def likely_region(odds: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Where shadow is likelier than not, at `shape`, without specks or pinholes."""
    region = resize(odds, shape) > 0.45
    return ~without_specks(~without_specks(region, SMALLEST_PART), SMALLEST_PART // 2)
