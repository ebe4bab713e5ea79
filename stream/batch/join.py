"""Joining encoded segments, with sound and subtitles taken once from the source."""

import heapq
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av

from stream.batch.fingerprint import unchanged_inputs
from stream.batch.segment import opening_frame
from stream.batch.segment_store import Piece, SegmentStore
from stream.frames.frame import Frame
from stream.jobs.job import Job
from stream.media.reading.video_source import VideoSource
from stream.media.writing.containers import Container
from stream.media.writing.destination import writing
from stream.media.writing.video_encoder import VideoEncoder
from stream.media.writing.video_sink import VideoSink
from stream.system.errors import AirlightError

MOST_REORDERED = 32


@dataclass(frozen=True)
class Join:
    """A task. It goes on when asked to stop, since it is what makes the output playable.

    With no pieces it only tries the header, so that a format's refusal comes before the work.
    """

    input: str
    output: str
    container: Container
    job: Job
    store: SegmentStore
    pieces: dict[Path, Piece]
    complete: bool

    def __call__(self, count: Callable[[int], object], stop: threading.Event) -> str | None:
        output, job = Path(self.output), self.job
        if self.store.ledger.owns(output):  # This task has run before, on a worker that then died.
            job = job.with_settings(overwrite=True)
        settings, is_unchanged = job.settings, unchanged_inputs(Path(self.input), job)
        with closing(VideoSource(self.input, settings)) as head:
            first = opening_frame(head, self.job)
        with closing(VideoSource(self.input, settings)) as source:
            source.take_over(head)
            with (
                closing(VideoSink(self.output, self.container, source, settings)) as sink,
                writing(self.output),
            ):
                if not self.pieces:
                    sink.start(first)
                    return None
                self._copy(source, sink, first)
                if not is_unchanged():
                    raise AirlightError(f"{self.input} changed during the run; run the command again")
                written = sink.finish(self.complete)
                if written:
                    self.store.ledger.note(Path(written), None)
                return written

    def _copy(self, source: VideoSource, sink: VideoSink, first: Frame) -> None:
        # The sink opens an encoder that is never fed, and so writes just the header that one pass would.
        encoder = sink.start(first)
        shift, others = sink.shift, source.track_packets()
        waiting = next(others, None)
        with av.open(f"file:{next(iter(self.pieces))}", "r") as segment:
            delay = segment.streams.video[0].codec_context.reorder_depth
        last_duration = round([*self.pieces.values()][-1].last_duration / encoder.time_base)
        for packet in _with_decode_times(_ending(self._video(encoder, shift), last_duration, encoder), delay):
            reached = (packet.pts or 0) * packet.time_base + shift + source.origin
            while waiting is not None and (waiting.pts or 0) * waiting.time_base <= reached:
                sink.write(waiting)
                waiting = next(others, None)
            sink.mux_video([packet])
        while waiting is not None and self.complete:
            sink.write(waiting)
            waiting = next(others, None)

    def _video(self, encoder: VideoEncoder, shift: Fraction) -> Iterator[av.Packet]:
        for path, piece in self.pieces.items():
            frames, is_ours = 0, True
            with suppress(av.InvalidDataError), av.open(f"file:{path}", "r") as segment:
                track = segment.streams.video[0]
                header = encoder.stream.codec_context.extradata  # Some encoders give one only in packets.
                is_ours = not header or track.codec_context.extradata == header
                for packet in _retimed(segment.demux(track), piece, shift, encoder) if is_ours else ():
                    frames += 1
                    yield packet
            if frames != piece.frames:
                path.unlink()  # Only now, since Windows deletes no file that is open.
                fault = (
                    f"has {frames} of its {piece.frames} frames"
                    if is_ours
                    else "came from another build of the encoder"
                )
                fix = "run" if is_ours else "give all workers the same PyAV and run"
                raise AirlightError(f"part of {self.output} {fault} and was dropped; {fix} the command again")


def _retimed(
    packets: Iterable[av.Packet], piece: Piece, shift: Fraction, encoder: VideoEncoder
) -> Iterator[av.Packet]:
    unit, rate, offset = encoder.time_base, encoder.rate, None
    for packet in packets:
        if packet.size and packet.pts is not None:
            time = packet.pts * packet.time_base
            offset = piece.first - shift - time if offset is None else offset
            packet.pts, packet.duration = round((time + offset) / unit), max(round(1 / rate / unit), 1)
            packet.time_base = unit
            yield packet


def _ending(packets: Iterable[av.Packet], last_duration: int, encoder: VideoEncoder) -> Iterator[av.Packet]:
    """Segments store no durations, and only the last frame's cannot be told from the timestamps."""
    tail: deque[av.Packet] = deque()
    for packet in packets:
        tail.append(packet)
        if len(tail) > MOST_REORDERED:
            yield tail.popleft()
    max(tail, key=lambda packet: packet.pts or 0).duration = last_duration
    yield from encoder.as_last(list(tail))


def _with_decode_times(packets: Iterable[av.Packet], delay: int) -> Iterator[av.Packet]:
    """Each packet is decoded when the frame `delay` places earlier is shown, across the joins too."""
    pending: list[int] | None = None
    for packet in packets:
        assert packet.pts is not None
        if pending is None:
            pending = [packet.pts - n * (packet.duration or 1) for n in range(delay, 0, -1)]
        packet.dts = heapq.heappushpop(pending, packet.pts)
        yield packet
