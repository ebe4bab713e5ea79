"""Repairing timestamps that are missing, run backwards or jump ahead."""

from collections import defaultdict
from fractions import Fraction

import av

RESTART = 1  # Seconds. A larger step back means that recordings were joined, not that a stamp is off.
JUMP = 10  # Seconds of nothing on any track that are a fault of the clock, as FFmpeg also holds.
OVERLAP = Fraction(3, 20)  # Sound that may be lost at such a join, so that the picture need not pause.


class Timeline:
    """Keeps one track's times rising, and leaves sound ones exactly as they are."""

    def __init__(self, tick: Fraction, start: Fraction = Fraction(0)) -> None:
        self._tick = tick
        self._last: Fraction | None = None
        self._expected = start

    def place(self, time: Fraction | None, duration: Fraction) -> Fraction:
        placed = self._expected if time is None else time
        if self._last is not None and placed <= self._last:
            # Packets shorter than a tick, such as TrueHD's, rightly share their stamps.
            placed = self._last + (self._tick if duration else 0)
        self._last, self._expected = placed, placed + duration
        return placed

    def has_passed(self, time: Fraction | None, duration: Fraction) -> bool:
        """Whether a packet lies well before the last one. Mere jitter does not count."""
        return (
            self._last is not None and time is not None and time < self._last - max(duration / 2, self._tick)
        )


class Splicer:
    """Lays joined recordings end to end. All tracks move by one amount, so they stay in step."""

    def __init__(self, longest_gap: Fraction | None = None) -> None:
        """`longest_gap` is for formats whose clock may jump ahead. Others mean the pauses that they store."""
        self._longest_gap = longest_gap
        self.closed_gaps: list[tuple[Fraction, Fraction]] = []  # Where each began, and how long it was.
        self._offsets = [Fraction(0)]  # For each recording.
        self._recording: dict[int, int] = defaultdict(int)  # By track, since they do not all change at once.
        self._lasts: dict[int, Fraction] = {}  # When each track's last packet began, and when it ended.
        self._ends: dict[int, Fraction] = {}

    @property
    def has_spliced(self) -> bool:
        return len(self._offsets) > 1

    def adjust(self, packet: av.Packet) -> av.Packet:
        if packet.dts is None:
            return packet
        unit, offset = packet.time_base, self._offsets[-1]
        if packet.stream.type in ("video", "audio"):  # Others are too sparse to show a restart.
            offset = self._offset(packet, packet.dts * unit)
            began = self._lasts[packet.stream.index] = packet.dts * unit + offset
            self._ends[packet.stream.index] = began + (packet.duration or 1) * unit
        if offset and (ticks := round(offset / unit)):
            packet.dts += ticks
            packet.pts = None if packet.pts is None else packet.pts + ticks
        return packet

    def _offset(self, packet: av.Packet, time: Fraction) -> Fraction:
        track = packet.stream.index
        if track not in self._ends:  # It belongs to the recording in which it is first met.
            self._recording[track] = len(self._offsets) - 1
            return self._offsets[-1]
        placed, reached = time + self._offsets[self._recording[track]], max(self._ends.values())
        jumps = self._longest_gap is not None and placed > reached + self._longest_gap
        # A held frame may be decoded before one that is shown earlier, so its own length must not count.
        if jumps or placed < min(self._ends[track] - RESTART, self._lasts[track]):
            self._recording[track] += 1
            if self._recording[track] == len(self._offsets):
                slack = OVERLAP if packet.stream.type == "video" else 0
                self._offsets.append(max(self._ends[track], reached - slack) - time)
                self.closed_gaps += [(reached, placed - reached)] * jumps
        return self._offsets[self._recording[track]]
