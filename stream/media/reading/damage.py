"""Counting the frames that damage has cost."""

from fractions import Fraction

from stream.system.errors import log

REACH = 40  # Frames after a fault in which its gap may show, since decoders run behind.


class DamageCounter:
    """A gap in the timestamps is lost footage only near a fault. Elsewhere it is a variable frame rate."""

    def __init__(self) -> None:
        self.counts_from = Fraction(0)
        self.reached: Fraction | None = None  # Where the last frame ended.
        self._frames = self._undecoded = self._suspect_for = 0

    @property
    def frames(self) -> int:
        return self._frames + self._undecoded

    def note_fault(self, undecoded: bool = False) -> None:
        """`undecoded` is for a packet that is known to have held a frame."""
        self._suspect_for = REACH
        self._undecoded += undecoded and (self.reached or 0) >= self.counts_from

    def note_frame(self, timestamp: Fraction, duration: Fraction, spoilt: bool) -> None:
        if self.reached is not None and (self._suspect_for or spoilt):
            missing = max(0, round((timestamp - max(self.reached, self.counts_from)) / duration))
            self._frames += missing
            self._undecoded = max(0, self._undecoded - missing)  # They are the same frames.
        self._frames += spoilt and timestamp >= self.counts_from
        self._suspect_for, self.reached = max(0, self._suspect_for - 1), timestamp + duration

    def note_end(self, length: Fraction, rate: Fraction) -> None:
        missing = int((length - max(self.reached or 0, self.counts_from)) * rate)
        self._undecoded = max(self._undecoded, missing if missing > 1 else 0)


def warn_of_damage(name: str, damaged: int, decoded: int) -> None:
    if damaged:
        lost = "1 frame is" if damaged == 1 else f"{damaged} frames are"
        log.warning("%s is damaged or cut short: about %s lost or spoilt, %d decoded", name, lost, decoded)
