"""What stands in for the picture while a camera gives none."""

from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

import cv2
import numpy as np

from stream.frames.frame import Frame
from stream.frames.picture import Picture

DIMMED, BANNER = 0.5, (0.7, 0.05, 0.05)
FONT = cv2.FONT_HERSHEY_SIMPLEX


class Stale(NamedTuple):
    """Streams show its frame. To a recording it says only that time has passed."""

    frame: Frame
    is_lost: bool  # The connection has gone, so no frame from before now is still to come.


class Outage(NamedTuple):
    time: Fraction


def marked_as_stale(frame: Frame, since: datetime) -> Frame:
    """Dimmed, under a banner that says when it was taken."""
    text = f"NO SIGNAL since {since:%Y-%m-%d %H:%M:%S}"
    lettering = np.zeros((frame.height, frame.width), np.uint8)
    scale = 0.8 * frame.width / cv2.getTextSize(text, FONT, 1, 1)[0][0]
    thickness = max(round(2 * scale), 1)
    (width, height), _ = cv2.getTextSize(text, FONT, scale, thickness)
    corner = (frame.width - width) // 2, (frame.height + height) // 2
    cv2.putText(lettering, text, corner, FONT, scale, 255, thickness, cv2.LINE_AA)
    rgb = np.float32(DIMMED) * frame.rgb
    rgb[max(corner[1] - 2 * height, 0) : corner[1] + height] = BANNER
    rgb += (lettering * np.float32(1 / 255))[..., None] * (1 - rgb)
    return replace(frame, picture=Picture(Picture(rgb, frame.colour).planes, frame.colour))
