"""The measurements that the detector's classifiers judge, at half the size of the small copy."""

import cv2
import numpy as np

from filters.gradient.dct import solve_dct
from filters.planes.resize import resize
from filters.shadow.crossing import Crossings, likeness
from filters.shadow.invariant import log_chromaticity
from filters.shadow.maps import PEDESTAL, blur, grey, ramp, sample, slopes, spread
from filters.shadow.outline import Outline
from filters.smoothing.box import box_mean

LEAST_SLOPE = 0.025  # Of log luma per pixel. Anything gentler is not taken for an edge.
# Where an edge is looked at: pixels towards its bright side, and pixels along it.
STENCIL = np.array(
    [
        (-1, 0),
        (1, 0),
        (-2.5, 0),
        (2.5, 0),
        (-5, 0),
        (5, 0),
        (-9, 0),
        (9, 0),
        (-2.5, -4),
        (2.5, -4),
        (-2.5, 4),
        (2.5, 4),
    ],
    np.float32,
)
BINS = 24  # Of level and of each chromaticity, when pixels are grouped by their look.
BINS_PER_UNIT, BIN_OF_ZERO = np.array([[7, 5, 5], [20, 12, 12]], np.float32)


class Cues:
    """Made from float RGB in 0..1 of about 240 pixels."""

    def __init__(self, image: np.ndarray) -> None:
        self.shape = (image.shape[0] + 1) // 2, (image.shape[1] + 1) // 2
        signal = image + np.float32(PEDESTAL)
        fine = np.log(grey(signal))
        self.level = resize(fine, self.shape)
        # A shadow scales texture with the mean, so in logarithms it leaves texture as it was.
        detail = np.abs(fine - cv2.medianBlur(fine, 3))
        self.texture = np.log(resize(box_mean(detail, 1), self.shape) + np.float32(0.002)) / 4
        self.steepness = resize(cv2.magnitude(*slopes(fine)), self.shape)
        self.colour = 3 * log_chromaticity(resize(signal, self.shape))
        self.look = cv2.merge([self.level, *cv2.split(self.colour), self.texture])
        self.across, self.down = slopes(blur(self.level, 0.7))
        self.slope = cv2.magnitude(self.across, self.down)
        self.edges = np.divmod(np.flatnonzero(self.slope > LEAST_SLOPE), self.shape[1])
        self.usual = np.array(cv2.mean(self.look), np.float32)
        self.dark, self.middle, self.bright = np.percentile(self.level[::2, ::2], (5, 50, 90)).astype(
            np.float32
        )

    def of_edges(self) -> np.ndarray:
        """A row for each of `edges`: how brightness, colour and texture change across it."""
        rows, columns = self.edges
        slope = self.slope[self.edges]
        across, down = ((part[self.edges] / slope)[:, None] for part in (self.across, self.down))
        out, along = STENCIL.T
        x, y = columns[:, None] + across * out - down * along, rows[:, None] + down * out + across * along
        here = self.look[self.edges]
        around = sample(blur(self.look, 0.6), x, y) - here[:, None]
        broad = blur(self.slope, 4)[self.edges]
        own = np.log(slope), np.log(broad), self.steepness[self.edges] / slope, here[:, 0] - self.bright
        scene = np.full((len(rows), 2), (self.usual[3], self.bright - self.dark), np.float32)
        return np.column_stack(
            [around.reshape(len(rows), 4 * len(STENCIL)), here, here - self.usual, scene, *own]
        )

    def edge_map(self, values: np.ndarray) -> np.ndarray:
        image = np.zeros(self.shape, np.float32)
        image[self.edges] = values
        return image

    def of_pixels(self, odds: np.ndarray) -> np.ndarray:
        """A row for each pixel, given a map of the probability that a shadow's edge runs there."""
        # Integrating the shadows' edges alone gives a rough picture of the light.
        field = tuple(
            cv2.blur(odds * part, size, anchor=(0, 0))
            for part, size in ((self.across, (2, 1)), (self.down, (1, 2)))
        )
        light = solve_dct(field, np.zeros_like(odds))
        light -= np.percentile(light[::2, ::2], 75)
        shade = ramp(light, 0, min(0.6 * float(light.min()), -0.05))
        planes = [
            *cv2.split(self.look),
            self.level - self.middle,
            self.level - self.bright,
            light,
            shade,
            odds,
        ]
        planes += [self.slope, self._among_like_colours(light), np.full_like(light, light.min())]
        planes += [np.full_like(light, self.bright - self.dark), np.full_like(light, self.usual[3])]
        planes += cv2.split(self.look - spread(self.look, (1 - shade) ** 4 + 1e-4, 3))
        planes += cv2.split(self.look - spread(self.look, shade**2 + 1e-4, 4))
        context = cv2.merge([self.level, light, odds * self.slope, self.slope])
        for radius in (2, 6, 16):
            context = box_mean(context, radius)
            level, broad_light, shadow_slope, slope = cv2.split(context)
            planes += [self.level - level, light - broad_light, shadow_slope / (slope + 0.003), slope]
        for side in (7, 21, 51):
            square = np.ones((side, side), np.uint8)
            planes += [cv2.morphologyEx(plane, cv2.MORPH_BLACKHAT, square) for plane in (self.level, light)]
        return np.stack(planes).reshape(len(planes), -1).T

    def of_pixels_again(self, first: np.ndarray, odds: np.ndarray) -> np.ndarray:
        """The rows of `of_pixels`, with what a first verdict on every pixel says of each one's setting."""
        planes = [odds, self._among_like_colours(odds), np.full_like(odds, odds.mean())]
        planes += [box_mean(odds, radius) for radius in (1, 4, 12)]
        planes += [cv2.dilate(box_mean(odds, 2), np.ones((side, side), np.uint8)) for side in (9, 41)]
        for weights in ((1 - odds) ** 4, odds**2):
            planes += cv2.split(self.look - spread(self.look, weights + 1e-4, 2))
        return np.vstack([first.T, np.stack(planes).reshape(len(planes), -1)]).T

    def _among_like_colours(self, values: np.ndarray) -> np.ndarray:
        """The mean of a map over all the pixels that look like each one, wherever they are."""
        means = np.zeros_like(values)
        for shift in (0, 0.5):  # Two staggered grids, so that no result hangs on a bin's border.
            bins = np.clip(self.look[..., :3] * BINS_PER_UNIT + BIN_OF_ZERO + shift, 0, BINS - 1).astype(int)
            index = ((bins[..., 0] * BINS + bins[..., 1]) * BINS + bins[..., 2]).ravel()
            mean = np.bincount(index, values.ravel()) / np.maximum(np.bincount(index), 1)
            means += mean[index].reshape(values.shape) / 2
        return means

    def of_parts(
        self, edge_odds: np.ndarray, odds: np.ndarray, outline: Outline, crossings: Crossings
    ) -> np.ndarray:
        """A row for each label of an outline at the image's size: how like one shadow the whole part is."""
        labels, step = outline.labels.ravel(), crossings.step
        area = np.maximum(np.bincount(labels), 1)
        odds = resize(odds, outline.region.shape)
        look = resize(self.look, outline.region.shape)
        within = [
            np.bincount(labels, plane.ravel()) / area for plane in (odds, *cv2.split(look), look[..., 0] ** 2)
        ]
        within[-1] = np.sqrt(np.maximum(within[-1] - within[1] ** 2, 0))
        textures = outline.profiles(np.ascontiguousarray(look[..., 3]), 8)
        contrast = textures[:, 0] - textures[:, -1]
        doubt = outline.profiles(odds, 4)
        nearby = outline.profiles(resize(cv2.merge([edge_odds, self.steepness, self.slope]), look.shape), 3)
        on_edge, steepness, slope = nearby.max(axis=1).T
        heading = 4 * np.arctan2(*outline.inward(outline.rows, outline.columns))
        # Built things have straight sides at right angles, whose headings agree when quadrupled.
        squareness = np.hypot(outline.mean_per_part(np.cos(heading)), outline.mean_per_part(np.sin(heading)))
        along = [
            on_edge,
            on_edge < 0.3,
            on_edge > 0.85,
            steepness / (slope + 0.01),
            crossings.agreement,
            likeness(step - crossings.usual, 2.5),
            crossings.usual.mean(axis=1),
            *log_chromaticity(np.exp(crossings.usual)[None])[0].T,
            step.min(axis=1) < 0.08,
            crossings.width,
            crossings.shaded.mean(axis=1) - within[1][outline.edge_labels],
            crossings.lit.mean(axis=1) - self.middle,
            contrast,
            np.abs(contrast),
            doubt[:, -1] - doubt[:, 0],
        ]
        length = np.bincount(outline.edge_labels, minlength=len(area)) + 1
        scene = [
            np.full(len(area), value) for value in (self.usual[3], self.bright - self.dark, self.slope.mean())
        ]
        sizes = np.log(area), np.log(length), squareness
        return np.column_stack([*within, *map(outline.mean_per_part, along), *sizes, *scene]).astype(
            np.float32
        )
