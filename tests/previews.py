"""A preview within the test's process, and a plug-in stage with every kind of option."""

import threading
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from stream.jobs.job import Job
from stream.preview.controller import Controller
from stream.preview.server import Server
from stream.stages.stage import Stage
from stream.system.options import RGB, Point
from tests.cameras import wait_until

GATE = threading.Event()


class Paint(Stage):
    """Paint <b>everything</b> flat."""

    maps = ("half", "never")

    level: float = Field(default=0.2, ge=0, le=1, description="The grey")
    mode: Literal["flat", "guide", "mask", "stuck", "broken"] = Field(
        default="flat", description="What to do"
    )
    invert: bool = Field(default=False, description="Turn it negative")
    spot: Point | None = Field(default=None, description="Its place becomes red and green")
    tint: RGB | None = Field(default=None, description="A colour instead")
    notes: Path | None = Field(default=None, description="A file")

    @property
    def needs_guide(self):
        return self.mode == "guide"

    def process(self, frame):
        if self.mode == "broken":
            raise ValueError("out of paint")
        if self.mode == "stuck":
            GATE.wait(60)
        colour = self.tint or (self.spot and (*self.spot, 0)) or self.level
        if self.mode in ("guide", "mask") and (other := getattr(frame, self.mode)):
            colour = other.rgb.mean()
        rgb = np.full_like(frame.rgb, colour)
        return frame.with_rgb(1 - rgb if self.invert else rgb).with_maps(half=np.full((2, 2), 0.5))


@contextmanager
def previewing(source, folder, stages=("paint",), token=None, port=0, **settings):
    """Yields the controller, with its `address`, once it has a picture."""
    stop, job = threading.Event(), Job.build(stages, None, settings)
    with (
        closing(Server("127.0.0.1", port)) as server,
        closing(Controller(str(source), job, folder)) as controller,
    ):
        controller.address, server.token = server.address, token
        thread = threading.Thread(target=server.serve, args=(controller, stop))
        thread.start()
        try:
            wait_until(lambda: controller.latest)
            yield controller
        finally:
            stop.set()
            thread.join()
