"""The tags that an output takes from its source, with their clocks set to the output's first frame."""

import re
from collections.abc import Mapping
from datetime import datetime, timedelta
from fractions import Fraction

# Matroska's statistics describe the old encoding, and the muxer names its own encoder.
STALE: tuple[str, ...] = ("bps", "duration", "number_of_", "_statistics_", "encoder", "alpha_mode")
STALE += ("major_brand", "minor_version", "compatible_brands")
DATES = ("creation_time", "com.apple.quicktime.creationdate")
TIMECODE = re.compile(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})")


def carried_tags(tags: Mapping[str, str], skipped: Fraction, rate: Fraction) -> dict[str, str]:
    """For an output that begins `skipped` seconds into a source of that frame rate."""
    carried = {key: value for key, value in tags.items() if not key.lower().startswith(STALE)}
    for key, value in carried.items() if skipped > 0 else ():
        if key.lower() == "timecode":
            carried[key] = later_timecode(value, round(skipped * rate), round(rate))
        elif key.lower() in DATES:
            carried[key] = _later_date(value, skipped)
    return carried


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
    try:
        date = datetime.fromisoformat(text) + timedelta(seconds=float(seconds))
    except (ValueError, OverflowError):
        return text
    return date.strftime("%Y-%m-%dT%H:%M:%S" + (".%fZ" if text.endswith("Z") else "%z"))
