"""The `linearise` stage."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import Field

from filters.planes.encoding import FLOAT_DEPTH
from filters.tone.response import look_up
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.stages.linearise.response_file import read_response
from stream.stages.stage import Stage


class Linearise(Stage):
    """Turn the picture into linear light, for `tonemap` or for .exr, .hdr and .pfm files.

    Example:
        >>> result = airlight.process(photo, airlight.Linearise())
    """

    response: Path | None = Field(
        default=None,
        description="The camera's curve, from airlight merge --save-response; without it, the standard one",
    )

    _loaded: tuple[Path, np.ndarray] | None = None

    def process(self, frame: Frame) -> Frame:
        colour = frame.colour
        if colour.transfer == "linear":
            return frame
        linear = Colour("rgb", FLOAT_DEPTH, primaries=colour.primaries, transfer="linear")
        if self.response is None:
            light = np.maximum(colour.to_light(frame.rgb), 0)
            return frame.with_rgb(light, replace(linear, primaries="bt709"))
        if self._loaded is None or self._loaded[0] != self.response:
            self._loaded = self.response, read_response(self.response)
        return frame.with_rgb(look_up(frame.picture.as_rgb(16), self._loaded[1]), linear)
