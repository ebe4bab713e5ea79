"""Reading what a decoder attaches to a frame."""

import av
from av.sidedata.sidedata import SideDataContainer


def side_data(frame: av.VideoFrame) -> list[tuple[str, bytes]]:
    """By FFmpeg's names. `frame.side_data` makes a cycle, which holds the picture until it is collected."""
    entries = SideDataContainer(frame)[:]  # type: ignore[call-arg]
    return [(entry.type.name, bytes(entry)) for entry in entries]
