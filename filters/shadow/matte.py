"""Checking the matte network against the picture, which knows the last few percent better than a network can.

A shadow is removed by adding matte·gain to the logarithm of the picture. If the gain is right, one
material is alike on both sides of the edge. If the matte is right, no rim is left between them.
"""

import cv2
import numpy as np

from filters.planes.ramp import ramp
from filters.planes.resize import resize
from filters.shadow.maps import NEAR, blur, disc, grey, scaled, spread, wide_mean
from filters.smoothing.box import box_mean
from filters.smoothing.guided import guided_filter

# For each round: the differences in brightness and in colour that one material may show across an edge.
SLACKS = (0.3, 0.1), (0.16, 0.06)
DOUBTED = 0.08  # The weight of an edge whose sides differ.
CONSENSUS = 0.3, 0.5  # A ramp on the share of a shadow's edge that agrees with its median step.
MOST_SHADOWS = 12
LEAST_STEP = 0.08
MATTE_ERROR = 0.1  # Of the network, at an edge.
SOFTNESSES = 1.5, 3, 5  # The blurs that are tried on a matte.


def softened_matte(level: np.ndarray, matte: np.ndarray, step: np.ndarray) -> np.ndarray:
    """In each place, blurred by as much as leaves the least rim in the log luma. `step` is the gain.

    The network tends to draw a wide penumbra too hard.
    """
    coarse = -(-len(matte) // 4), -(-matte.shape[1] // 4)
    level, edges = blur(level, 1), cv2.morphologyEx(blur(matte, 2), cv2.MORPH_GRADIENT, NEAR)

    def rim(candidate: np.ndarray) -> np.ndarray:
        relit = level + blur(candidate, 1) * step
        return blur(resize(edges * np.square(relit - blur(relit, 4)), coarse), 4) + 1e-7

    candidates = [matte, *(blur(matte, sigma) for sigma in SOFTNESSES)]
    rims = np.array([rim(candidate) for candidate in candidates])
    weights = (rims.min(0) / rims) ** 12
    weights[0] *= 3  # A tie goes to the network.
    shares = (resize(share, matte.shape) for share in weights / weights.sum(0))
    return np.sum([share * candidate for share, candidate in zip(shares, candidates, strict=True)], 0)


def corrected_gain(logs: np.ndarray, matte: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The gain, (h, w, 3), changed by what still separates the two sides of the edges in the log picture."""
    shape = -(-len(matte) // 2), -(-matte.shape[1] // 2)
    inside = ramp(cv2.erode(matte, disc(2)), 0.6, 0.95) ** 2 + 0.02 * matte**4
    outside = ramp(cv2.dilate(matte, disc(3)), 0.2, 0.02) ** 2
    relit = np.dstack([logs + matte[..., None] * gain, matte])
    (shaded, shaded_share), (lit, lit_share) = (_nearby(relit, side, shape) for side in (inside, outside))
    step = (lit - shaded)[..., :3] / np.maximum(shaded - lit, 0.4)[..., 3:]
    facing = np.sqrt(shaded_share * lit_share)
    is_usable = (facing > facing.max() / 4) & _is_daylight(step + resize(gain, shape))
    change = _common_step(step, is_usable, resize(matte, shape) > 0.3)
    for slack in SLACKS:
        left = step - change
        agreed = facing * _likeness(left, *slack)
        weights = agreed + DOUBTED * facing + 1e-5
        change += spread(scaled(left, agreed / weights), weights, 4, 25)
    return np.maximum(gain + resize(change, matte.shape), 0)


def _is_daylight(gain: np.ndarray) -> np.ndarray:
    """Whether a step is like shade's, which darkens every channel and red the most."""
    red, green, blue = cv2.split(gain)
    return (np.minimum(green, blue) > red / 10) & (np.maximum(green, blue) < 1.25 * red)


def _common_step(step: np.ndarray, is_edge: np.ndarray, region: np.ndarray) -> np.ndarray:
    """Each shadow's median step, where most of its edge agrees. An object's edge would vary."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(region.view(np.uint8))
    common = np.zeros_like(step)
    for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA])[:MOST_SHADOWS]:
        shadow = labels == label
        if (steps := step[shadow & is_edge]).size:
            median = np.median(steps, axis=0)
            common[shadow] = median * ramp(_likeness(steps[None] - median, *SLACKS[1]).mean(), *CONSENSUS)
    return spread(common, region)


def _likeness(step: np.ndarray, level_slack: float, colour_slack: float) -> np.ndarray:
    """From 0 to 1. It is low where a shadow ends at an object, whose sides say nothing about the light."""
    level = grey(step)
    colour = np.square(step - level[..., None]).sum(2)
    return np.exp(-0.5 * (np.square(level / level_slack) + colour / colour_slack**2))


def _nearby(values: np.ndarray, weights: np.ndarray, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    sums, shares = (blur(resize(x, shape), 2.5) for x in (values * weights[..., None], weights))
    return sums / (shares[..., None] + 1e-6), shares


def snapped_matte(level: np.ndarray, matte: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Near edges, the matte that makes the log luma `level` match its surroundings. `step` is the gain.

    On textured ground that would wipe the texture out, so there only the edge's profile is corrected.
    """
    lowest, highest = cv2.erode(matte, NEAR), cv2.dilate(matte, NEAR)
    step, relit = np.maximum(step, LEAST_STEP), level + matte * step
    settled = np.square(np.square(1 - (highest - lowest))) + 1e-3
    share = wide_mean(settled)
    around = wide_mean(settled * relit) / share
    texture = wide_mean(settled * np.square(relit - box_mean(relit, 1))) / share
    error = np.clip(matte + (around - relit) / step, lowest, highest) - matte
    profile = guided_filter(error, matte, 2, 0.01)
    plain = 1 / (1 + 6 * texture / np.square(MATTE_ERROR * step))
    return np.clip(matte + profile + plain * (error - profile), lowest, highest)
