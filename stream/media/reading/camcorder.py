"""The recording date that AVCHD camcorders write inside their H.264 stream, and nowhere else."""

from datetime import UTC, datetime, timedelta, timezone

MARK = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
SEARCHED = 4096  # It comes before the picture.
DATE, TIME = 0x18, 0x19
NO_ZONE, WEST, HALF_HOUR = 0x80, 0x20, 0x01


def recording_date(packet: bytes) -> datetime | None:
    """After the mark comes a count of records, each a tag and four bytes. Dates are in decimal digits."""
    data = packet[:SEARCHED].partition(MARK)[2].replace(b"\0\0\3", b"\0\0")
    records = {data[at]: data[at + 1 : at + 5] for at in range(1, len(data) - 4, 5)[: data[0] if data else 0]}
    try:
        zone, digits = records[DATE][0], (records[DATE][1:] + records[TIME]).hex()
        date = datetime.strptime(digits, "%Y%m%d%H%M%S")
    except (KeyError, ValueError):
        return None
    offset = timedelta(hours=zone >> 1 & 0xF, minutes=30 * (zone & HALF_HOUR))
    return date.replace(tzinfo=UTC if zone & NO_ZONE else timezone(-offset if zone & WEST else offset))
