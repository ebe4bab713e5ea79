"""What each dehazing method is given, and what it gives back."""

from typing import NamedTuple

import numpy as np

from stream.frames.picture import Picture


class Dehazed(NamedTuple):
    picture: Picture  # The signal's own picture, if nothing was done.
    transmission: np.ndarray
    haze_colour: np.ndarray
    presence: float  # How far the haze is treated, from 0 to 1.
