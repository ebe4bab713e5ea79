"""One opening of a camera or a URL, which lasts until the picture is lost."""

import threading
from collections.abc import Iterator
from contextlib import closing
from fractions import Fraction
from time import monotonic, sleep

import av
from av.container import InputContainer
from av.format import Flags

from filters.lazy import cached_property
from stream.frames.frame import Frame
from stream.media.live.cameras import open_camera
from stream.media.live.repeats import Repeats
from stream.media.locations import is_camera
from stream.media.reading.timeline import Timeline
from stream.media.reading.video_source import VideoSource
from stream.media.settings import InputSettings
from stream.media.source import DEFAULT_RATE, LENIENT_TAGS, MAX_PIXELS, exact
from stream.system.errors import Absent, AirlightError, log, reason
from stream.system.threads import in_thread

TIMEOUT = 10.0
NETWORK_OPTIONS = {
    "max_pixels": str(MAX_PIXELS),
    "analyzeduration": "2000000",
    "fpsprobesize": "4",  # Frames read to guess the rate come late, and all at once.
    "rtsp_flags": "prefer_tcp",  # Packets lost over UDP smear the picture, and firewalls block it.
    "overrun_nonfatal": "1",
}
PLAYLISTS = ("hls", "dash")
UNSTAMPED = ("mpjpeg", "jpeg_pipe")  # FFmpeg makes up their times, at 25 frames a second.
FASTEST_RATE = 1000  # A stream that claims more has given its clock's rate.
REFUSALS = (av.HTTPUnauthorizedError, av.HTTPForbiddenError)


class Connection(VideoSource):
    """A URL that turns out to have an end is not `live`, and reads like any file."""

    def __init__(self, location: str, settings: InputSettings) -> None:
        self._settings = settings
        super().__init__(location, settings)
        layout = self.container.format
        self.in_bursts = layout.name in PLAYLISTS
        self.live = is_camera(location) or not (self.length or (self.container.size and not self.in_bursts))
        self.stamped = not (layout.name in UNSTAMPED or Flags.no_timestamps in Flags(layout.flags))
        self.heard = monotonic()  # When the last packet of video came.
        self.fault = "the stream ended"
        self.repeats = Repeats()
        if self.live:
            self.start, self.end, self.length = exact(0), None, None
            self.tracks = [*self.container.streams.audio]
            self.video.codec_context.thread_type = "SLICE"  # Each frame thread would hold one frame back.
            if settings.fps and not self.stamped:
                self.rate = exact(settings.fps)
            self.rate = DEFAULT_RATE if self.rate > FASTEST_RATE else self.rate

    @property
    def _can_seek(self) -> bool:
        return super()._can_seek and self._serves_parts

    @cached_property
    def _serves_parts(self) -> bool:
        """A plain web server sends only whole files. FFmpeg would seek in them anyway, and lose frames."""
        if self.in_bursts or not self.location.lower().startswith(("http://", "https://")):
            return True
        from stream.media.live import tls

        options = NETWORK_OPTIONS | tls.ffmpeg_options(self._settings.insecure) | {"offset": "1"}
        try:
            av.open(self.location, "r", "data", options, timeout=TIMEOUT).close()
        except av.FFmpegError:
            return False
        return True

    def _open(self) -> InputContainer:
        if is_camera(self.location):
            return self._open_camera()
        from stream.media.live import playlist, tls  # Files start sooner without them.

        url, insecure, began = self.location, self._settings.insecure, monotonic()
        is_secure = url.lower().startswith("https:")
        try:
            options = NETWORK_OPTIONS | tls.ffmpeg_options(insecure)
            opened = av.open(url, "r", options=options, timeout=TIMEOUT, **LENIENT_TAGS)
        except av.FFmpegError as error:
            if monotonic() - began >= TIMEOUT:  # Each protocol reports its time-out as something else.
                raise self._silent() from None
            if not insecure:
                tls.check_certificate(url)
            if is_secure and (fetched := playlist.open_playlist(url, NETWORK_OPTIONS, insecure, TIMEOUT)):
                return fetched
            cause = f"cannot open {self.name}: {reason(error)}"
            if isinstance(error, REFUSALS):  # To go on trying could lock the account.
                raise AirlightError(f"{cause}; check the user name and password") from None
            kind = AirlightError if isinstance(error, av.ProtocolNotFoundError) else Absent
            raise kind(f"{cause}; check the address") from None
        if is_secure and opened.format.name in PLAYLISTS:
            if fetched := playlist.open_playlist(url, NETWORK_OPTIONS, insecure, TIMEOUT):
                opened.close()
                return fetched
            if not insecure:
                log.warning("the playlist %s is verified, but its segments may not be", self.name)
        return opened

    def _open_camera(self) -> InputContainer:
        """FFmpeg cannot interrupt a device, so a thread opens it, and is left behind if it hangs."""

        def opening() -> Iterator[InputContainer]:
            yield open_camera(self.location, self._settings)

        self.name = self.location if self.location.startswith("camera") else f"camera {self.location}"
        late = threading.Event()
        timer = threading.Timer(TIMEOUT, late.set)
        timer.start()
        try:
            with closing(in_thread(opening(), "open", late)) as opened:
                for container in opened:
                    return container
        finally:
            timer.cancel()
        raise self._silent()

    def _silent(self) -> AirlightError:
        return Absent(f"{self.name} did not answer in {TIMEOUT:g} s; check that it is on and in reach")

    def _packets(self) -> Iterator[av.Packet | None]:
        if not self.live:
            yield from super()._packets()
            return
        while monotonic() - self.heard < TIMEOUT:
            try:
                for packet in self.container.demux(self.video, *self.tracks):
                    is_repeat = self.in_bursts and self.repeats.note(packet)
                    if packet.size and packet.stream is self.video:
                        self.heard = monotonic()
                        yield packet  # Even a repeat is decoded, since new frames may refer to it.
                    elif packet.size and not is_repeat:
                        yield packet
            except IndexError:  # PyAV 18, at the end of a stream in which a track has appeared.
                return
            except av.BlockingIOError:  # AVFoundation's way to say that the next frame is not ready.
                sleep(0.002)
                continue
            except av.FFmpegError as error:
                self.fault = reason(error)
            return

    def timing(self, frame: av.VideoFrame, timeline: Timeline) -> tuple[Fraction, Fraction]:
        """A live clock may step back, which its reader must see."""
        if self.live and frame.best_effort_timestamp is not None:
            timeline = Timeline(self.tick)
        return super().timing(frame, timeline)

    def is_repeat(self, frame: Frame) -> bool:
        return self.in_bursts and self.repeats.was_played(round((frame.timestamp + self.origin) / self.tick))

    def _report_damage(self) -> None:
        if not self.live:
            super()._report_damage()
