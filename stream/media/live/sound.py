"""A live source's sound, as tracks that outlast each connection."""

import io
from collections.abc import Iterable
from fractions import Fraction

import av
from av.stream import Stream


class LiveSound:
    """Holds copies of the first connection's tracks, since a closed connection takes its own with it."""

    def __init__(self, tracks: Iterable[Stream]) -> None:
        self._holder = av.open(io.BytesIO(), "w", "null")
        self.tracks = {
            _kind(track): self._holder.add_stream_from_template(track) for track in tracks if _kind(track)
        }

    def adopt(self, packet: av.Packet, shift: Fraction) -> Fraction | None:
        """Move a packet to its track's copy, `shift` seconds later. Gives its time, or None to drop it."""
        track = self.tracks.get(_kind(packet.stream))
        if track is None or packet.pts is None:
            return None
        packet.stream = track
        packet.pts = packet.dts = packet.pts + round(shift / packet.time_base)
        return packet.pts * packet.time_base


def _kind(track: Stream) -> tuple[object, ...]:
    """What must stay the same for a track to be continued after reconnecting."""
    if not isinstance(track, av.AudioStream) or track.codec_context is None:
        return ()
    sound = track.codec_context
    return track.index, sound.name, sound.rate, sound.channels, track.time_base
