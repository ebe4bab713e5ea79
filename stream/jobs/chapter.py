"""A part of a recording that a camera split into several files."""

from dataclasses import dataclass
from fractions import Fraction

from stream.media.settings import InputSettings


@dataclass(frozen=True)
class Chapter:
    location: str
    settings: InputSettings  # With its own guide and mask.
    offset: Fraction  # When it starts, on the clock of the file that is being run.
