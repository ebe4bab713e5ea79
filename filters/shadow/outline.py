"""The geometry of a region's edge."""

import cv2
import numpy as np

from filters.lazy import cached_property
from filters.shadow.maps import blur, sample, slopes

FAR = 1000  # Stands for the distance to an edge that is not in the picture.


class Outline:
    """Made from a boolean (h, w) region. The picture's border does not count as an edge."""

    def __init__(self, region: np.ndarray) -> None:
        self.region = region
        inside, outside = (
            cv2.distanceTransform(side.astype(np.uint8), cv2.DIST_L2, 5) for side in (region, ~region)
        )
        # Pixels from the edge, positive inside.
        self.depth = np.clip(inside - outside + np.float32(0.5) - region, -FAR, FAR)
        self.rows, self.columns = np.divmod(np.flatnonzero(inside == 1), region.shape[1])

    @cached_property
    def labels(self) -> np.ndarray:
        """The connected parts, numbered from 1."""
        return cv2.connectedComponents(self.region.astype(np.uint8))[1]

    def _normals(self) -> tuple[np.ndarray, np.ndarray]:
        """Unit vectors, across and down, that lead into the region from each edge pixel."""
        across, down = (slope[self.rows, self.columns] for slope in slopes(blur(self.depth, 1.2)))
        length = np.sqrt(across * across + down * down) + 1e-6
        return across / length, down / length

    def profiles(self, image: np.ndarray, reach: int) -> np.ndarray:
        """The image along the normal at each edge pixel, (n, 2·reach, ...), from outside to inside.

        Where a normal nears another edge or leaves the picture, its last good sample is held.
        """
        across, down = self._normals()
        steps = np.arange(-reach, reach, dtype=np.float32)

        def points(steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return self.columns[:, None] + across[:, None] * steps, self.rows[:, None] + down[:, None] * steps

        depths = sample(self.depth, *points(steps))
        gained = np.diff(depths, axis=1) > 0.2
        deepest = np.cumprod(gained[:, reach:], axis=1).sum(axis=1, keepdims=True)
        furthest = np.cumprod(gained[:, reach - 2 :: -1], axis=1).sum(axis=1, keepdims=True)
        return sample(image, *points(np.clip(steps, -1 - furthest, deepest)))

    def mean_per_part(self, values: np.ndarray) -> np.ndarray:
        """The mean of one number per edge pixel over each part's edge, indexed by label."""
        count, labels = self.labels.max() + 1, self.labels[self.rows, self.columns]
        sizes = np.bincount(labels, minlength=count)
        return (np.bincount(labels, values, count) / np.maximum(sizes, 1)).astype(np.float32)
