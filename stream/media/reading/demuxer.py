"""Opening a container, and reading its packets for a span of time."""

import math
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer
from av.format import Flags
from av.stream import Stream

from stream.media.locations import PIPE
from stream.media.reading.damage import DamageCounter
from stream.media.reading.timeline import JUMP, Splicer
from stream.media.reading.track_choice import choose_video, stated_seconds, video_tracks
from stream.media.settings import InputSettings
from stream.media.source import (
    DEFAULT_RATE,
    LENIENT_TAGS,
    MAX_PIXELS,
    Source,
    check_readable,
    check_size,
    exact,
)
from stream.system.cores import thread_limit
from stream.system.errors import AirlightError, log, reason

MILLISECOND = Fraction(1, 1000)
INTERLEAVE = 2  # Seconds by which a file's tracks may be stored out of step.
PRIMING = Fraction(1, 10)  # Sound that starts this little before zero only warms its decoder up.
TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")  # FFmpeg would draw these text files as video.
SKIPPED = 512  # Bytes between packets that are more than the container's own.
FEWEST_TRIES, PIPE_PATIENCE = 100, 1 << 24


class Demuxer(Source):
    """A source's streams and their timing. Its packets can be read once, by one of its methods."""

    def __init__(self, location: str, settings: InputSettings) -> None:
        super().__init__(location, settings)
        self.container = self._open()
        try:
            self.video = self._choose_video(settings.video_track)
        except AirlightError:
            self.container.close()
            raise
        streams, layout = self.container.streams, self.container.format
        self.tracks: list[Stream] = [*streams.audio, *streams.subtitles, *streams.data]
        self.is_mp4, self.is_matroska = layout.name.startswith("mov,"), layout.name.startswith("matroska")
        self.pixel_aspect = Fraction(self.video.sample_aspect_ratio or 1)
        unstamped = Flags.no_timestamps in Flags(layout.flags)
        self._forced_rate = exact(settings.fps) if settings.fps and unstamped else None
        stated_rate = self.video.guessed_rate or self.video.average_rate
        self.rate = self._forced_rate or Fraction(stated_rate or DEFAULT_RATE)
        self.origin = self._origin()  # The file's own time at which our timestamps are zero.
        self.length = self._length()
        self.expected_frames = self._expected_frames()
        may_jump = Flags.ts_discont in Flags(layout.flags)
        self._splicer, self.damage = Splicer(JUMP + 1 / self.rate if may_jump else None), DamageCounter()
        self._has_true_times = not (may_jump or unstamped)

    @property
    def tick(self) -> Fraction:
        """The unit of the video's stored stamps."""
        return Fraction(self.video.time_base or 1 / self.rate)

    @property
    def time_base(self) -> Fraction:
        return Fraction(1, math.lcm(1000, self.rate.numerator)) if self.has_rounded_times else self.tick

    @property
    def has_rounded_times(self) -> bool:
        """Matroska and FLV count milliseconds, in which most frame rates cannot be stated."""
        is_whole = (1 / self.rate / self.tick).denominator == 1
        return (
            self.tick == MILLISECOND and not is_whole and self.rate.numerator <= 120_000 and self.rate < 250
        )

    def time_of(self, stamp: int) -> Fraction:
        """Of a frame with that stamp. One that was rounded goes back to its place at the constant rate."""
        time = stamp * self.tick - self.origin
        if not self.has_rounded_times:
            return time
        first = (self.video.start_time or 0) * self.tick - self.origin
        exact_time = first + round((time - first) * self.rate) / self.rate
        return exact_time if abs(exact_time - time) <= self.tick else time

    @property
    def is_indexed(self) -> bool:
        """Any keyframe can be sought, and has the time there that reading from the start would give it."""
        return self._has_true_times and self._can_seek

    @property
    def _can_seek(self) -> bool:
        return bool(self.length) and self.location != PIPE and not self._forced_rate

    def video_packets(self, since: Fraction) -> Iterator[tuple[Fraction, av.Packet]]:
        """With their times, from a keyframe at or before `since`. With an index, this may be called again."""
        if since > 0 and self._can_seek:
            self._seek(since)
        return self._timed_video()

    def video_packets_after(self, time: Fraction) -> Iterator[tuple[Fraction, av.Packet]]:
        """Likewise, from the next keyframe in the index."""
        try:
            self.container.seek(
                math.ceil((time + self.origin) / self.tick), stream=self.video, backward=False
            )
        except av.FFmpegError:
            return iter(())
        return self._timed_video()

    def _timed_video(self) -> Iterator[tuple[Fraction, av.Packet]]:
        expected = Fraction(0)
        for packet in self._past_damage():
            packet = packet if self.is_indexed else self._splicer.adjust(packet)
            if packet.stream is self.video:
                stamp = None if self._forced_rate else packet.dts if packet.pts is None else packet.pts
                time = expected if stamp is None else self.time_of(stamp)
                expected = time + (
                    (not self._forced_rate and (packet.duration or 0) * self.tick) or 1 / self.rate
                )
                yield time, packet

    def track_packets(self) -> Iterator[av.Packet]:
        """All but the video."""
        for packet in self._packets() if self.tracks else ():
            if packet is None or self._is_well_past_end(packet):
                return
            if packet.stream is not self.video and self._wanted(packet):
                yield packet

    def keyframe_times(self) -> list[Fraction] | None:
        """None if the timestamps cannot be trusted to find a frame again."""
        if self.container.format.name == "avi" and self.video.codec_context.has_b_frames:
            return None
        times, last = [], -math.inf
        for packet in self._packets():
            if packet is None or self._is_well_past_end(packet):
                break
            if packet.stream is not self.video:
                continue
            if packet.dts is not None:
                if packet.dts <= last or packet.pts is None or self._splicer.has_spliced:
                    return None
                last = packet.dts
            if packet.is_keyframe and packet.pts is not None:
                times.append(self.time_of(packet.pts))
        return times or None

    def close(self) -> None:
        self.container.close()

    def _open(self) -> InputContainer:
        if self.location != PIPE:
            check_readable(Path(self.location))
        # The prefix keeps FFmpeg from reading a name such as "12:30.mp4" as a protocol.
        url = "pipe:0" if self.location == PIPE else f"file:{self.location}"
        try:
            return av.open(url, "r", options={"max_pixels": str(MAX_PIXELS)}, **LENIENT_TAGS)
        except av.FFmpegError:
            raise self._not_media() from None

    def _not_media(self) -> AirlightError:
        name = "standard input" if self.location == PIPE else self.name
        return AirlightError(f"{name} is not a video or picture, or has lost its index; check the file")

    def _choose_video(self, number: int | None) -> av.VideoStream:
        videos = video_tracks(self.container)
        if self.container.format.name in TEXT_FORMATS or not (videos or self.container.streams.audio):
            raise self._not_media()
        if not videos:
            raise AirlightError(f"{self.name} has sound but no picture; give a video or a still")
        video = choose_video(videos, number, self.name)
        decoder = video.codec_context
        if decoder is None:
            raise AirlightError(f"{self.name} has damaged video or an unknown codec; try another copy")
        check_size(self.name, decoder.width, decoder.height)
        decoder.thread_type, decoder.thread_count = "AUTO", thread_limit()
        decoder.options = {"max_pixels": str(MAX_PIXELS)}
        return video

    def _origin(self) -> Fraction:
        timed = [x for x in (self.video, *self.tracks) if x.start_time is not None and x.type != "data"]
        earliest = min(((track.start_time or 0) * (track.time_base or 0) for track in timed), default=0)
        if -PRIMING < earliest < 0:
            earliest = min(self.video.start_time or 0, 0) * self.tick
        elif self.is_mp4:
            earliest = max(earliest, 0)  # Its edit list hides what comes before.
        return math.floor(earliest / self.tick) * self.tick

    def _video_length(self) -> Fraction | None:
        """When the video track says that it ends."""
        if self.video.duration:
            return (self.video.duration + (self.video.start_time or 0)) * self.tick - self.origin
        stated = stated_seconds(self.video)
        return None if stated is None else stated - self.origin

    def _length(self) -> Fraction | None:
        return self._video_length() or Fraction(self.container.duration or 0, av.time_base) or None

    def _expected_frames(self) -> int | None:
        if self.video.frames and not self.start and self.end is None:
            return self.video.frames
        ends = [end for end in (self.length, self.end) if end is not None]
        return max(1, round((min(ends) - self.start) * self.rate)) if ends else None

    def _packets(self) -> Iterator[av.Packet | None]:
        """Every packet from a little before `start`, then None to drain the decoder."""
        resume = self.start - max(Fraction(INTERLEAVE * bool(self.tracks)), self.run_in)
        if resume > 0 and self._can_seek:
            self._seek(resume)
        reorders = not self.video.codec_context.codec.intra_only
        cut_off: av.Packet | None = None
        for packet in map(self._splicer.adjust, self._past_damage()):
            if cut_off is not None:
                yield cut_off
                cut_off = None
            if packet.is_corrupt:
                self.damage.note_fault()
            # A last packet that fails to decode takes with it the frames that wait behind it.
            if packet.is_corrupt and packet.stream is self.video and reorders:
                cut_off = packet
            else:
                yield packet
        if cut_off is not None:
            self.damage.note_fault(undecoded=True)
        yield None

    def _past_damage(self) -> Iterator[av.Packet]:
        """The packets of our tracks. After a fault, each new try looks further on for the next good one."""
        ours, failures, read_to = {self.video.index, *(track.index for track in self.tracks)}, 0, math.inf
        while True:
            try:
                for packet in self.container.demux():
                    if packet.size and packet.pos is not None:
                        if self.is_matroska and packet.pos > read_to + SKIPPED:  # It skips damage quietly.
                            self.damage.note_fault()
                        failures, read_to = 0, packet.pos + packet.size
                    if packet.size and packet.stream.index in ours:
                        yield packet
                return
            except IndexError:  # PyAV 18, at the end of a file in which a track has appeared.
                return
            except av.FFmpegError as error:
                failures += 1
                tries = FEWEST_TRIES + (self.container.size or PIPE_PATIENCE) // SKIPPED
                gives_up = failures > tries or not isinstance(error, av.InvalidDataError | av.BlockingIOError)
                self.damage.note_fault(undecoded=gives_up)
                if gives_up:
                    log.warning("reading %s stopped early: %s", self.name, reason(error))
                    return

    def _seek(self, time: Fraction) -> None:
        """Go to a keyframe no later than `time`. Formats with no index can land after it, so back off."""
        margin = 0
        while True:
            target = round((max(time - margin, Fraction(-1)) + self.origin) / self.tick)
            try:
                self.container.seek(target, stream=self.video)
                key = next((p.pts for p in self.container.demux(self.video) if p.is_keyframe), None)
                self.container.seek(target, stream=self.video)
            except av.FFmpegError:
                return  # It cannot seek, so it is decoded from the beginning.
            if margin > time or (key is not None and self.time_of(key) <= time):
                return
            margin = 2 * margin + INTERLEAVE

    def _is_well_past_end(self, packet: av.Packet) -> bool:
        time = (packet.dts or 0) * packet.time_base - self.origin
        return self.end is not None and time > self.end + INTERLEAVE

    def _wanted(self, packet: av.Packet) -> bool:
        if packet.pts is None:
            return not self.start
        begins = packet.pts * packet.time_base - self.origin
        ends = begins + (packet.duration or 0) * packet.time_base
        return ends > (self.start or -PRIMING) and (self.end is None or begins < self.end)
