"""The tags that an output takes from its source, with their clocks set to the output's first frame."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime, timedelta
from fractions import Fraction

# Matroska's statistics describe the old encoding, and the muxer names its own encoder.
STALE: tuple[str, ...] = ("bps", "duration", "number_of_", "_statistics_", "encoder", "alpha_mode")
STALE += ("major_brand", "minor_version", "compatible_brands")
# MXF gives each file new identifiers.
STALE += (
    "uid",
    "generation_uid",
    "product_uid",
    "operational_pattern_ul",
    "material_package_umid",
    "file_package_umid",
)
STALE += ("stereo_mode",)  # It is written with the projection.
DATES = ("creation_time", "com.apple.quicktime.creationdate", "date")
DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d{1,6})?")
# MP4's own tags; any others need its extended metadata, which hides these from some players.
MP4_TAGS = {"title", "artist", "album", "album_artist", "comment", "composer", "copyright", "creation_time"}
MP4_TAGS |= {"date", "description", "genre", "location", "location-eng", "show", "synopsis", "track"}
MP4_TAGS |= {"timecode"}
AVI_TAGS = {
    "title",
    "artist",
    "album",
    "comment",
    "copyright",
    "date",
    "genre",
    "language",
    "track",
    "timecode",
}
BROADCAST_TAGS = {"title", "service_name", "service_provider"}
# Of a track: those that every format holds, or that say nothing of their own.
TRACK_TAGS = {"language", "title", "name", "handler_name", "vendor_id", "creation_time", "timecode"}
ANY_TAGS = "matroska", "webm", "nut"
TIMECODE = re.compile(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})")


def carried_tags(tags: Mapping[str, str], skipped: Fraction, rate: Fraction) -> dict[str, str]:
    """For an output that begins `skipped` seconds into a source of that frame rate."""
    carried = {key: value for key, value in tags.items() if not key.lower().startswith(STALE)}
    for key, value in carried.items() if skipped > 0 else ():
        if key.lower() == "timecode":
            carried[key] = later_timecode(value, round(skipped * rate), round(rate))
        elif key.lower().partition("-")[0] in DATES:  # A language may follow.
            carried[key] = _later_date(value, skipped)
    return carried


def unheld_tags(muxer: str, of_file: Iterable[str], of_tracks: Iterable[str]) -> Iterator[str]:
    """The names of those that the muxer would pass over."""
    if muxer in ANY_TAGS:
        return
    held = {"avi": AVI_TAGS, "mxf": {"timecode", "creation_time"}}.get(muxer, BROADCAST_TAGS)
    lost = [] if muxer in ("mp4", "mov") else [key for key in of_file if key.lower() not in held]
    yield from (
        f"a tag {key!r}" for key in lost + [key for key in of_tracks if key.lower() not in TRACK_TAGS]
    )


def later_timecode(code: str, frames: int, rate: int) -> str:
    """SMPTE timecode. A semicolon means that each minute but every tenth skips its first frame numbers."""
    if not (rate and (parts := TIMECODE.fullmatch(code))):
        return code
    hours, minutes, seconds, frame = map(int, parts.group(1, 2, 3, 5))
    skips = 0 if parts[4] == ":" else 2 * (rate // 30)
    minutes += 60 * hours
    count = (60 * minutes + seconds) * rate + frame - skips * (minutes - minutes // 10) + frames
    tens, rest = divmod(count, 600 * rate - 9 * skips)
    count += skips * (9 * tens + max(rest - skips, 0) // (60 * rate - skips))
    seconds, frame = divmod(count, rate)
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{parts[4]}{frame:02}"


def _later_date(text: str, seconds: Fraction) -> str:
    """In the same form and length, so that it can replace the old one within a box."""
    if not (found := DATE.match(text)):
        return text
    try:
        date = datetime.fromisoformat(found[0]) + timedelta(seconds=float(seconds))
    except (ValueError, OverflowError):
        return text
    return date.isoformat(text[10], "microseconds")[: found.end()] + text[found.end() :]
