"""The full solution for one frame, by each method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from filters.gradient.conjugate_gradient import solve_cg
from filters.gradient.local_linear import solve_local_linear
from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.shadow.chu import remove_fuzzy_edges
from filters.shadow.detector import Detector
from filters.shadow.finlayson import invariant_mask, relight_by_ratio, relight_by_reintegration
from filters.shadow.invariant import colour_invariant, grey_invariant, invariant_angle
from filters.shadow.maps import without_specks
from filters.shadow.outline import Outline
from filters.shadow.regions import shadow_at, sure_shadows
from filters.shadow.seed import grow_from_seed, part_at
from filters.shadow.shor import relight_by_pyramid
from filters.shadow.solver import Shadows, shadows_from_result, solve_shadows

SMALLEST_SIDE = 16  # Below this a picture shows too little to judge.
FEWEST_PIXELS, MOST_SEEDS = 40, 12  # Of a shadow that gets a seed of its own, and of such shadows.
Maps = dict[str, np.ndarray]


class Prior(NamedTuple):
    """What earlier frames say about this one."""

    odds: np.ndarray  # Log odds of shadow.
    weight: np.ndarray  # From 0 to 1: their share in an average with the frame's own.


class View(NamedTuple):
    """What a solution is made from. All maps have the small copy's size."""

    small: np.ndarray  # Float RGB in 0..1.
    grain: Callable[[], np.ndarray]  # Measured only if there is a shadow.
    mask: np.ndarray | None  # The user's, boolean.
    prior: Prior | None


class Solution(NamedTuple):
    shadows: Shadows | None
    maps: Maps  # To show, besides the mask.
    odds: np.ndarray | None = None  # If the detector was asked: the next keyframe's prior.


@dataclass(frozen=True)
class Method:
    """The stage's options that decide a solution, fixed so that another thread can work from them."""

    method: str
    detector: Detector
    point: tuple[float, float] | None
    angle: float | None
    relight: str
    border: str
    fuzziness: float

    def solve(self, view: View) -> Solution:
        small, grain, mask, prior = view
        if self.method != "paired":
            result, region, maps = self.by_paper(small, small, mask)
            soft = self.method == "chu"
            return Solution(shadows_from_result(small, result, region, soft) if region.any() else None, maps)
        if min(small.shape[:2]) < SMALLEST_SIDE:
            return Solution(None, {})
        wanted, odds = self._detected(small, prior) if mask is None else (mask, None)
        shadows = solve_shadows(small, grain(), wanted.astype(np.float32)) if wanted.any() else None
        return Solution(shadows, {}, odds)

    def _detected(self, small: np.ndarray, prior: Prior | None) -> tuple[np.ndarray, np.ndarray]:
        """How far each pixel's shadow is to go, and the log odds behind that."""
        odds = self.detector(small)
        if prior:
            odds += prior.weight * (prior.odds - odds)
        return shadow_at(odds, *self._pixel(small)) if self.point else sure_shadows(odds), odds

    def by_paper(
        self, image: np.ndarray, small: np.ndarray, mask: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, Maps]:
        """`image` relit, the region that was treated, and other maps. Regions are found in `small`."""

        def enlarged(region: np.ndarray) -> np.ndarray:
            return resize(region.astype(np.float32), image.shape) > 0.5

        if self.method == "chu":
            if mask is None and self.point:
                mask = shadow_at(self.detector(small), *self._pixel(small))
            return *remove_fuzzy_edges(image, self.fuzziness, None if mask is None else enlarged(mask)), {}
        if self.method == "shor":
            solver, treated = solve_cg if self.border == "poisson" else solve_local_linear, False
            for region in map(enlarged, self._grown(small) if mask is None else [mask]):
                image, treated = relight_by_pyramid(image, region, solver), treated | region
            return image, np.broadcast_to(treated, image.shape[:2]), {}
        angle = invariant_angle(small) if self.angle is None else np.radians(self.angle)
        if mask is None:
            mask = invariant_mask(small, grey_invariant(small, angle))
            mask = part_at(mask, *self._pixel(small)) if self.point else mask
        region, invariant = enlarged(mask), grey_invariant(image, angle)
        low, high = np.percentile(invariant, (1, 99)).tolist()
        maps = {
            "invariant": ramp(invariant, low, high + 1e-3),
            "chromaticity": colour_invariant(image, angle),
        }
        relight = relight_by_ratio if self.relight == "ratio" else relight_by_reintegration
        return relight(image, region), region, maps

    def _pixel(self, small: np.ndarray) -> tuple[int, int]:
        across, down = self.point or (0, 0)
        return round(down * (small.shape[0] - 1)), round(across * (small.shape[1] - 1))

    def _grown(self, small: np.ndarray) -> list[np.ndarray]:
        """Shor and Lischinski need a seed. With no point, each shadow that our detector finds gives one."""
        if self.point:
            return [grow_from_seed(small, *self._pixel(small))]
        found = without_specks(sure_shadows(self.detector(small)) > 0, FEWEST_PIXELS)
        outline = Outline(found)
        labels, depth = outline.labels, outline.depth
        regions: list[np.ndarray] = []
        taken = np.zeros_like(found)
        while found.any() and len(regions) < MOST_SEEDS:
            row, column = divmod(int(np.where(found, depth, 0).argmax()), small.shape[1])
            regions.append(grow_from_seed(small, row, column) & ~taken)
            taken |= regions[-1]
            found = found & (labels != labels[row, column]) & ~taken
        return regions
