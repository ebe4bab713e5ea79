"""The `lut` stage."""

from dataclasses import replace
from pathlib import Path

from pydantic import Field

from filters.lut.cube import Cube
from stream.frames.cube_file import read_cube
from stream.frames.display import through_cube
from stream.frames.frame import Frame
from stream.stages.common.confinement import Confine, confinable
from stream.stages.stage import Stage
from stream.system.errors import AirlightError


class Lut(Stage):
    """Apply a look-up table from a .cube file.

    Example:
        >>> result = airlight.process(photo, airlight.Lut(file="look.cube"))
    """

    file: Path | None = Field(default=None, description="The table: 1D, 3D, or both")
    strength: float = Field(
        default=1.0, ge=0, le=1, description="How much of the table to apply; 0 leaves the picture as it is"
    )
    confine: Confine = "off"

    _loaded: tuple[Path, Cube] | None = None

    def model_post_init(self, context: object, /) -> None:
        super().model_post_init(context)
        if self.file:  # A broken one is refused before any input is opened.
            self._loaded = self.file, read_cube(self.file)

    @confinable
    def process(self, frame: Frame) -> Frame:
        if self.file is None:
            raise AirlightError("the stage 'lut' has no table; give it as -s lut:file=look.cube")
        if self.strength == 0:
            return frame
        if self._loaded is None or self._loaded[0] != self.file:
            self._loaded = self.file, read_cube(self.file)
        return replace(frame, picture=through_cube(frame.picture, self._loaded[1], self.strength))
