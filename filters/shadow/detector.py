"""Finding cast shadows unaided: edges are judged, then pixels twice, then whole regions."""

from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path

import numpy as np

from filters.planes.resize import resize
from filters.shadow.crossing import Crossings, measure_crossings
from filters.shadow.cues import Cues
from filters.shadow.maps import grey, ramp, without_specks
from filters.shadow.network import FORMAT_VERSION, Network
from filters.shadow.outline import Outline

SHIPPED = Path(__file__).with_name("detector.npz")
SMALLEST_SIDE = 16  # Below this a picture shows too little to judge.
SMALLEST_PART = 40  # Pixels of the small copy.
UNSURE, SURE = 0.65, 0.88  # A region's probability, between which it is relit in part.
BLACK, DIM = 0.09, 0.13  # Near black, cloth and shadow look alike, and relighting would show only noise.
HIDING, SHOWING = 0.28, 0.21  # Unevenness of the log step along an outline.


@dataclass(frozen=True)
class Candidates:
    outline: Outline
    crossings: Crossings
    cues: np.ndarray  # A row for each of the outline's labels.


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
        verdicts = ramp(self.parts(found.cues), UNSURE, SURE) * _not_an_object(image, found)
        return verdicts[found.outline.labels] * found.outline.region

    def candidates(self, image: np.ndarray) -> Candidates | None:
        """The regions that may be shadows, if there are any."""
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
        crossings = measure_crossings(image, outline)
        return Candidates(outline, crossings, cues.of_parts(edge_odds, odds, outline, crossings))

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


def _not_an_object(image: np.ndarray, found: Candidates) -> np.ndarray:
    """For each label, 0 if it fails either of two checks that dark clothes fail and the classifiers miss.

    It must not be nearly black. And where the ground changes along its edge, the inside must change too.
    """
    labels, mean = found.outline.labels.ravel(), found.outline.mean_per_part
    brightness = np.bincount(labels, grey(image).ravel()) / np.maximum(np.bincount(labels), 1)
    sides = found.crossings.lit.mean(axis=1), found.crossings.shaded.mean(axis=1)
    lit, shaded = (side - mean(side)[found.outline.edge_labels] for side in sides)
    correlation = mean(lit * shaded) / np.sqrt(mean(lit**2) * mean(shaded**2) + 1e-12)
    uneven = np.sqrt(mean((lit - shaded) ** 2)) * (1 - np.maximum(correlation, 0))
    return ramp(brightness.astype(np.float32), BLACK, DIM) * ramp(uneven, HIDING, SHOWING)


def likely_region(odds: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Where shadow is likelier than not, at `shape`, without specks or pinholes."""
    region = resize(odds, shape) > 0.45
    return ~without_specks(~without_specks(region, SMALLEST_PART), SMALLEST_PART // 2)
