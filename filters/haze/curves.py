"""The haze model behind `method=auto`: the haze equation, with a veil that thins as a pixel darkens.

    depth = airlight − luma,    out = exposure·(luma − depth·(boost − bend·depth))

With no bend this is the haze equation, and boost = 1/t − 1. In fog, what is darker is nearer, and the bend
spares it. Past the depth where the darkening peaks, called the reach, it stays at that peak. So a darker
pixel never loses less than a lighter one beside it, and no edge is flattened or reversed.

The terms are smooth maps. The functions here take NumPy arrays or PyTorch tensors alike, so that the
estimator is fitted through the very model that it later drives.
"""

from typing import Any, NamedTuple

# Further above the airlight than this, lamps and white objects gain no more. In fog they would bloom.
GLARE_EVEN, GLARE_DEEP = 40 / 255, 7 / 255
MOST_BOOST, MOST_BEND = 7.0, 13.0  # What the kernel's 16 bits hold.
MOST_COLOUR_BOOST, COLOUR_RAMP = 2.6, 20.0  # Of `colour_boost`. The ramp is its rise for each unit of depth.
MORE_BOOST, MORE_REACH = 1.0, 0.8  # For each unit of strength above 1.
DIMMEST = 0.02
KEPT_IN_FOG, KEPT_OF_DARKS, SPARED = 0.38, 0.42, 0.06  # The constants of `darkest_allowed`.


class Curves(NamedTuple):
    """A map of each term."""

    boost: Any
    bend: Any
    exposure: Any
    airlight: Any  # RGB.


def reach(boost: Any, bend: Any) -> Any:
    return (boost / (2 * bend).clip(1e-6, None)).clip(None, 1)


def darkening(depth: Any, boost: Any, bend: Any, glare: float = GLARE_DEEP) -> Any:
    """How much luma is taken from a pixel that lies `depth` below the airlight."""
    depth = depth.clip(-glare, None)
    depth = depth - (depth - reach(boost, bend)).clip(0, None)
    return depth * (boost - bend * depth.clip(0, None))


def colour_boost(depth: Any, boost: Any, bend: Any, glare: float = GLARE_DEEP) -> Any:
    """The same as the boost of luma's contrast, except near the airlight and above it.

    There it ramps down to 0. Otherwise a pale sky would break into the blotches that a codec left in it, and
    a white lamp would take on the complement of the haze's colour.
    """
    slope = (boost - 2 * bend * depth.clip(0, None)).clip(None, MOST_COLOUR_BOOST)
    return (slope - (slope - COLOUR_RAMP * (depth + glare)).clip(0, None)).clip(0, None)


def strengthened(curves: Curves, strength: float) -> Curves:
    """With the transmission raised to the power of `strength`.

    Above 1 that would blacken clouds, which lie just under the airlight. So the boost then grows only a
    little, and the reach grows instead, which takes more of the veil off the middle distance.
    """
    if strength == 1:
        return curves
    more = max(strength - 1, 0)
    boost = ((1 + curves.boost) ** strength - 1).clip(None, curves.boost + MORE_BOOST * more)
    boost = boost.clip(None, MOST_BOOST)
    bend = (curves.bend * boost / curves.boost.clip(1e-6, None) / (1 + MORE_REACH * more)).clip(
        None, MOST_BEND
    )
    return Curves(boost, bend, 1 + (curves.exposure - 1) * strength, curves.airlight)


def darkest_allowed(luma: Any) -> Any:
    """The floor on luma after clearing real fog. Any darker looks like gloom."""
    return KEPT_IN_FOG * luma + (KEPT_OF_DARKS * luma).clip(None, SPARED)
