"""Making decoded frames progressive, upright and all of one size, with FFmpeg's filters."""

import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, Self, TypeVar

import av

from stream.media.filter_chain import FilterChain, Step
from stream.media.side_data import side_data
from stream.system.cores import thread_limit

Label = TypeVar("Label")

# By the signs of the display matrix's upper-left 2×2 block.
TURNS: dict[tuple[int, ...], list[Step]] = {
    (-1, 0, 0, 1): [("hflip", "")],
    (1, 0, 0, -1): [("vflip", "")],
    (-1, 0, 0, -1): [("vflip", ""), ("hflip", "")],
    (0, 1, -1, 0): [("transpose", "clock")],
    (0, -1, 1, 0): [("transpose", "cclock")],
    (0, 1, 1, 0): [("transpose", "cclock_flip")],
    (0, -1, -1, 0): [("transpose", "clock_flip")],
}


@dataclass(frozen=True)
class Geometry:
    """A stream's stored size, the container's crop, and the turn that makes it upright."""

    size: tuple[int, int]
    crop: list[Step]
    turn: list[Step]

    @classmethod
    def of(cls, frame: av.VideoFrame, margins: tuple[int, ...]) -> Self:
        """From its first frame. The margins are left, top, right and bottom."""
        matrix = dict(side_data(frame)).get("DISPLAYMATRIX")
        a, b, _, c, d, *_ = struct.unpack("9i", matrix) if matrix else (1, 0, 0, 0, 1)
        scale = max(map(abs, (a, b, c, d))) or 1
        left, top, right, bottom = margins
        width, height = frame.width - left - right, frame.height - top - bottom
        is_cropped = any(margins) and min(width, height) > 0
        crop = [("crop", f"{width}:{height}:{left}:{top}:exact=1")] if is_cropped else []
        turn = TURNS.get(tuple(round(x / scale) for x in (a, b, c, d)), [])
        return cls((frame.width, frame.height), crop, turn)

    @property
    def upright_size(self) -> tuple[int, int]:
        """Before any crop."""
        return self.size[::-1] if self.swaps_sides else self.size

    @property
    def swaps_sides(self) -> bool:
        return any(name == "transpose" for name, _ in self.turn)


class Straightener(Generic[Label]):
    """Each frame that is pushed comes out once, with its label."""

    def __init__(self, geometry: Geometry, deinterlaces: bool = True) -> None:
        self._size, self._last_steps = geometry.size, geometry.crop + geometry.turn
        self._deinterlaces, self._interlaced = deinterlaces, False
        self._graph: FilterChain | None = None
        self._graph_input: tuple[object, ...] = ()
        self._labels: deque[Label] = deque()

    def push(self, frame: av.VideoFrame, label: Label) -> Iterator[tuple[av.VideoFrame, Label]]:
        self._interlaced |= self._deinterlaces and frame.interlaced_frame
        graph_input = (frame.width, frame.height, frame.format.name, frame.color_range, self._interlaced)
        if graph_input != self._graph_input:
            yield from self.flush()
            self._graph, self._graph_input = self._build(frame), graph_input
        if self._graph is None:
            yield frame, label
            return
        self._labels.append(label)
        yield from self._through(self._graph, frame)

    def flush(self) -> Iterator[tuple[av.VideoFrame, Label]]:
        if self._graph is not None:
            yield from self._through(self._graph, None)
        self.close()

    def close(self) -> None:
        if self._graph is not None:
            self._graph.close()
        self._graph, self._graph_input = None, ()

    def _through(
        self, graph: FilterChain, frame: av.VideoFrame | None
    ) -> Iterator[tuple[av.VideoFrame, Label]]:
        return ((result, self._labels.popleft()) for result in graph.push(frame))

    def _build(self, frame: av.VideoFrame) -> FilterChain | None:
        steps: list[Step] = [("bwdif", "mode=send_frame:deint=interlaced")] if self._interlaced else []
        if (frame.width, frame.height) != self._size:
            size = "{}:{}".format(*self._size)
            steps += [("scale", f"{size}:force_original_aspect_ratio=decrease"), ("pad", f"{size}:-1:-1")]
            steps += [("scale", size)]  # pad rounds odd sizes down.
        steps += self._last_steps
        if not steps:
            return None
        source = f"video_size={frame.width}x{frame.height}:pix_fmt={frame.format.name}"
        source += f":time_base={frame.time_base or Fraction(1, 25)}"
        source += f":colorspace={int(frame.colorspace)}:range={int(frame.color_range)}"
        ends = ("format", frame.format.name), ("buffersink", "")
        return FilterChain([("buffer", source), *steps, *ends], thread_limit())
