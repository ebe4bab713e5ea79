"""Rendering radiance, HDR and log for an ordinary screen."""

from dataclasses import replace

import numpy as np

from filters.colour.light import to_light
from filters.colour.log import LutLog
from filters.colour.transfer import bt1886_encode, srgb_encode
from filters.lut.cube import Cube, apply_cube
from filters.planes.buffers import borrow
from filters.planes.encoding import FLOAT_DEPTH
from filters.tone.render import Look, render_light, render_planes
from filters.tone.stops import levels, shoulder
from stream.frames.picture import Picture


def displayable(picture: Picture) -> Picture:
    """Radiance is clipped and given the sRGB curve, so that integers can hold it. Nothing else changes."""
    if picture.colour.transfer != "linear" or picture.colour.depth != FLOAT_DEPTH:
        return picture
    return Picture(srgb_encode(picture.rgb), replace(picture.colour, depth=8, transfer="iec61966-2-1"))


def as_sdr(picture: Picture) -> Picture:
    """Like `displayable`, but PQ, HLG and log become BT.709 too."""
    if isinstance(picture.colour.log, LutLog):
        return through_cube(picture, picture.colour.log.to_shown)
    if not picture.colour.decoder:
        return displayable(picture)
    scale = levels(hdr=True)
    return tone_mapped(picture, (shoulder(scale) - scale)[None, None], Look())


def tone_mapped(picture: Picture, gains: np.ndarray, look: Look) -> Picture:
    """PQ, HLG, log or linear light as 8-bit BT.709, after one pass of `filters.tone.render`."""
    source, decoder = picture.colour, picture.colour.decoder
    colour = replace(source.as_bt709(), depth=8, matrix="bt709", matrix_guessed=False)
    if not decoder:
        rgb = render_light(to_light(picture.rgb, "linear", source.primaries), gains, look, srgb_encode)
        return Picture(rgb, replace(colour, transfer="iec61966-2-1"))
    colour = replace(colour, full_range=source.model != "yuv")
    if source.model != "yuv":
        return Picture(render_light(decoder(picture.rgb), gains, look, bt1886_encode), colour)
    out = tuple(borrow(plane.shape, np.uint8) for plane in picture.planes)
    render_planes(picture.planes, source, decoder, gains, look, out, colour)
    return Picture(out, colour)


def through_cube(picture: Picture, cube: Cube, strength: float = 1) -> Picture:
    """After a look-up table. If the picture is log, the table is taken to make it BT.709."""
    source = picture.in_three_planes()
    out, colour = source.blank_planes(), source.colour
    apply_cube(source.planes, colour, cube, strength, out)
    return Picture(out, colour.as_bt709() if colour.log else colour)
