"""Knowing a playlist's segments again. A new connection starts with its last few, played or not."""

import zlib

import av

REMEMBERED = 20_000  # Packets: some minutes' worth.


class Repeats:
    """Handed from each connection to the next. A restarted sender reuses stamps, so content counts too."""

    def __init__(self) -> None:
        self._seen: dict[tuple[int, int | None], int] = {}  # Checksums by track and stamp, oldest first.
        self._played: set[int | None] = set()  # The stamps of repeated frames that are yet to be decoded.

    def note(self, packet: av.Packet) -> bool:
        """Whether it has come before."""
        key, checksum = (packet.stream.index, packet.pts), zlib.crc32(bytes(packet))
        is_repeat = self._seen.pop(key, None) == checksum
        self._seen[key] = checksum
        if len(self._seen) > REMEMBERED:
            del self._seen[next(iter(self._seen))]
        if packet.stream.type == "video":
            (self._played.add if is_repeat else self._played.discard)(packet.pts)
        return is_repeat

    def was_played(self, stamp: int) -> bool:
        is_repeat = stamp in self._played
        self._played.discard(stamp)
        return is_repeat
