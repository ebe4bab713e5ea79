"""What changes across a shadow's edge: how much light is lost, and over what distance."""

from dataclasses import dataclass

import numpy as np

from filters.shadow.maps import PEDESTAL, blur, grey
from filters.shadow.outline import Outline

REACH = 14  # Pixels looked at on each side, which bounds the penumbra.
SIDE = 3  # Pixels averaged on each side, just past the penumbra.
FADED = 0.15  # The penumbra ends where its slope falls to this share of the steepest.
NARROWEST = 1.5
# How far a pair's log ratio may stray from its shadow's, in brightness and in colour.
BRIGHTNESS_SLACK, COLOUR_SLACK = 0.16, 0.05
CANDIDATES = 48


@dataclass(frozen=True)
class Crossings:
    """One row for each pixel of an outline."""

    width: np.ndarray  # Half the penumbra's, in pixels.
    lit: np.ndarray  # Log RGB beyond the penumbra.
    shaded: np.ndarray  # Log RGB within it.
    usual: np.ndarray  # The log gain that most pairs of this pixel's shadow agree on.

    @property
    def step(self) -> np.ndarray:
        return self.lit - self.shaded

    @property
    def agreement(self) -> np.ndarray:
        """Near 1 where both sides are one material, near 0 where the shadow ends at an object."""
        return likeness(self.step - self.usual)


def likeness(difference: np.ndarray, slack: float = 1) -> np.ndarray:
    """1 for log RGB differences, (..., 3), of nothing, falling to 0 as they pass the slack."""
    red, green, blue = np.moveaxis(difference, -1, 0)
    level = (red + green + blue) / 3
    colour = (red - level) ** 2 + (green - level) ** 2 + (blue - level) ** 2
    return np.exp((level * level / BRIGHTNESS_SLACK**2 + colour / COLOUR_SLACK**2) * (-0.5 / slack**2))


def measure_crossings(image: np.ndarray, outline: Outline) -> Crossings:
    """Pair the two sides of a non-empty outline in float RGB of about 240 pixels."""
    profiles = outline.profiles(image + np.float32(PEDESTAL), REACH)
    falls = -np.diff(np.log(grey(profiles)), axis=1)
    count = len(profiles)
    width, (lit, shaded, usual) = np.empty(count, np.float32), np.empty((3, count, 3), np.float32)
    for label in np.unique(outline.edge_labels):
        own = np.flatnonzero(outline.edge_labels == label)
        outer, inner = _penumbra(falls[own].mean(axis=0))
        width[own] = max(NARROWEST, REACH - outer - 0.5, inner - REACH + 0.5)
        lit[own] = np.log(profiles[own, max(outer - SIDE + 1, 0) : outer + 1].mean(axis=1))
        shaded[own] = np.log(profiles[own, inner : inner + SIDE].mean(axis=1))
    lit, shaded = (_along_edge(side, outline) for side in (lit, shaded))
    for label in np.unique(outline.edge_labels):
        own = outline.edge_labels == label
        usual[own] = _commonest(lit[own] - shaded[own])
    return Crossings(width, lit, shaded, usual)


def _penumbra(falls: np.ndarray) -> tuple[int, int]:
    """The last lit sample and the first fully shaded one, from the fall between each sample and the next."""
    steepest = REACH - 5 + int(np.argmax(falls[REACH - 5 : REACH + 4]))
    level = np.flatnonzero(falls <= FADED * falls[steepest])
    outer = level[level < steepest].max(initial=-1) + 1
    inner = level[level > steepest].min(initial=len(falls))
    return max(min(outer - 1, REACH - 2), 0), min(max(inner + 1, REACH + 1), len(falls))


def _along_edge(values: np.ndarray, outline: Outline) -> np.ndarray:
    """Average neighbouring pairs, so that texture does not pass for a change of material."""
    sums = blur(outline.painted(np.column_stack([values, np.ones(len(values))])), 1.5)
    sums = sums[outline.rows, outline.columns]
    return sums[:, :3] / sums[:, 3:]


def _commonest(steps: np.ndarray) -> np.ndarray:
    """The mode, by mean shift from the best of a few candidates. Pairs that lose no light do not vote."""
    votes = np.clip(steps.min(axis=1) / 0.15, 0.01, 1)
    candidates = steps[:: len(steps) // CANDIDATES + 1]
    mode = candidates[np.argmax(likeness(steps - candidates[:, None]) @ votes)]
    for _ in range(3):
        weights = votes * likeness(steps - mode, 1.5)
        mode = weights @ steps / weights.sum()
    return mode
