"""The colour of the light in a picture, and how to take it out.

A light is its shift from D65 in mireds along the Planckian locus, and its tint across that, in CIE 1960 uv.
"""

from typing import NamedTuple

import cv2
import numpy as np

from filters.colour.gamut import D65, to_xyz
from filters.planes.ramp import ramp

NEUTRAL_KELVIN = 6500
TINT = 0.02  # The distance from the locus at a tint of 1, which is green.
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
XYZ_TO_UV = np.array([[4, 0, 0], [0, 6, 0], [1, 15, 3]])  # In homogeneous coordinates.
MIREDS = np.linspace(-120, 420, 271)
DARKEST, FEWEST_PIXELS, FAINTEST_EDGES = 0.004, 20, 0.002
DOUBTFUL_MIREDS, DOUBTFUL_TINT = (20, 70), 0.25
LAMP_MIREDS, MOST_TINT = (-80, 280), 0.4


class Light(NamedTuple):
    mireds: float = 0.0  # Above 0 it is orange, and below blue.
    tint: float = 0.0

    @property
    def kelvin(self) -> float:
        return 1e6 / (1e6 / NEUTRAL_KELVIN + self.mireds)


def mireds_of(kelvin: float) -> float:
    return 1e6 / kelvin - 1e6 / NEUTRAL_KELVIN


def _planckian(mireds: np.ndarray) -> np.ndarray:
    """Krystek (1985)."""
    kelvin = 1e6 / (1e6 / NEUTRAL_KELVIN + mireds)
    u = np.polyval([1.28641212e-7, 1.54118254e-4, 0.860117757], kelvin)
    v = np.polyval([4.20481691e-8, 4.22806245e-5, 0.317398726], kelvin)
    u /= np.polyval([7.08145163e-7, 8.42420235e-4, 1], kelvin)
    v /= np.polyval([1.61456053e-7, -2.89741816e-5, 1], kelvin)
    return np.stack([u, v], -1)


def _uv(xyz: np.ndarray) -> np.ndarray:
    scaled = xyz @ XYZ_TO_UV.T
    return scaled[..., :2] / np.maximum(scaled[..., 2:], 1e-9)


WHITE = np.array([D65[0], D65[1], 1 - sum(D65)]) / D65[1]
_ALONG = np.gradient(_planckian(MIREDS), axis=0)
GREENWARD = _ALONG[:, ::-1] * (-1, 1) / np.linalg.norm(_ALONG, axis=1, keepdims=True)
# Daylight is a little greener than a black body, and lamps of under 4000 K are not.
_DAYLIGHT = ramp(MIREDS, mireds_of(4000), mireds_of(5000))[:, None]
LOCUS = _planckian(MIREDS) + _DAYLIGHT * (_uv(WHITE) - _planckian(np.zeros(1)))


def light_of(rgb: np.ndarray) -> Light:
    """The light under which grey has this colour, in linear BT.709."""
    offsets = _uv(to_xyz("bt709") @ rgb) - LOCUS
    nearest = np.square(offsets).sum(1).argmin()
    beyond = offsets[nearest] @ _ALONG[nearest] / (_ALONG[nearest] @ _ALONG[nearest])
    mireds = np.interp(nearest + beyond, np.arange(len(MIREDS)), MIREDS)
    return Light(float(mireds), float(offsets[nearest] @ GREENWARD[nearest] / TINT))


def adaptation(light: Light) -> np.ndarray:
    """The matrix on linear BT.709 that makes that light white, at the same luminance. It is Bradford's."""
    u, v = (np.interp(light.mireds, MIREDS, x) for x in (LOCUS + TINT * light.tint * GREENWARD).T)
    xyz, to_cones = np.linalg.solve(XYZ_TO_UV, (u, v, 1)), BRADFORD @ to_xyz("bt709")
    gains = BRADFORD @ WHITE / np.maximum(BRADFORD @ xyz / xyz[1], 0.1)
    return np.linalg.solve(to_cones, gains[:, None] * to_cones)


def estimate_light(light: np.ndarray, is_clipped: np.ndarray) -> Light | None:
    """From linear BT.709, (h, w, 3), on the premise that its edges average to grey. None if it has none.

    This is the second-order grey edge of van de Weijer, Gevers and Gijsenij (2007). A plain sky or wall does
    not affect it.
    """
    is_sound = cv2.erode(np.uint8(~is_clipped & (light.max(2) > DARKEST)), np.ones((3, 3))) > 0
    edges = cv2.Laplacian(cv2.GaussianBlur(light, (0, 0), 0.7), -1)[is_sound]
    if len(edges) < FEWEST_PIXELS or np.abs(edges).mean() < FAINTEST_EDGES * light.mean():
        return None
    return light_of(np.sqrt(np.square(edges, dtype=float).mean(0)))


def cautious(estimate: Light) -> Light:
    """Ignore slight casts, which may be the scene's own colour, and limit it to real lamps."""
    mireds = estimate.mireds * np.interp(abs(estimate.mireds), DOUBTFUL_MIREDS, (0, 1))
    tint = np.sign(estimate.tint) * np.clip(abs(estimate.tint) - DOUBTFUL_TINT, 0, MOST_TINT)
    return Light(float(np.clip(mireds, *LAMP_MIREDS)), float(tint))


def with_white_highlights(adapted: np.ndarray, light: np.ndarray) -> np.ndarray:
    """A clipped highlight has lost its colour, so gains would give it the opposite of the cast."""
    burnt = (ramp(light.max(2), 0.8, 1) * ramp(light.min(2), 0.15, 0.7))[..., None]
    return adapted + burnt * (np.minimum(adapted.max(2, keepdims=True), 1) - adapted)
