"""Which of a file's video tracks is the video."""

from fractions import Fraction

import av
from av.container import InputContainer
from av.stream import Disposition

from stream.system.errors import AirlightError

PICTURES = Disposition.timed_thumbnails | Disposition.still_image


def video_tracks(container: InputContainer) -> list[av.VideoStream]:
    """All but cover art."""
    return [track for track in container.streams.video if not track.disposition & Disposition.attached_pic]


def choose_video(tracks: list[av.VideoStream], number: int | None, name: str) -> av.VideoStream:
    """The one with that number, from 1. With none, as a player would: the default, or else the largest."""
    if number is None:
        return max(tracks, key=_merit)
    if number > len(tracks):
        raise AirlightError(f"{name} has no video track {number}; give --video-track up to {len(tracks)}")
    return tracks[number - 1]


def stated_seconds(track: av.VideoStream) -> Fraction | None:
    """Matroska's tag for when a track ends."""
    try:
        hours, minutes, seconds = track.metadata.get("DURATION", "").split(":")
        return 3600 * int(hours) + 60 * int(minutes) + Fraction(float(seconds)).limit_denominator(10**9)
    except (ValueError, OverflowError):
        return None


def _merit(track: av.VideoStream) -> tuple[bool, bool, bool, int]:
    decoder, seconds = track.codec_context, stated_seconds(track)
    is_one_frame = track.frames == 1 or bool(seconds and seconds * Fraction(track.guessed_rate or 25) < 1.5)
    moves = not (is_one_frame or track.disposition & PICTURES)
    area = decoder.width * decoder.height if decoder else 0
    return moves, area > 0, bool(track.disposition & Disposition.default), area
