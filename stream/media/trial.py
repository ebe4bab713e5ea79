"""Writing a header into memory, to learn what a muxer accepts and what it would say."""

import io
from collections.abc import Mapping

import av
from av.stream import Stream


def trial_header(track: Stream, muxer: str, options: Mapping[str, str]) -> bytes | None:
    """What the muxer writes for a copy of this track with no packets, or None if it refuses the track."""
    file = io.BytesIO()
    try:
        with av.open(file, "w", muxer, container_options={**options, "fflags": "+bitexact"}) as output:
            output.add_stream_from_template(track, opaque=True)
            output.start_encoding()
    except (av.FFmpegError, ValueError):
        return None
    return file.getvalue()
