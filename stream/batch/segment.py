"""Encoding one stretch of a long file."""

import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av

from stream.batch.segment_store import Piece, SegmentStore
from stream.frames.frame import Frame
from stream.jobs.job import Job
from stream.media.reading.video_source import VideoSource
from stream.media.writing.containers import Container
from stream.media.writing.destination import writing
from stream.media.writing.video_encoder import VideoEncoder
from stream.pipeline.changes import Tally
from stream.pipeline.plan import Plan
from stream.pipeline.processing import processed
from stream.system.threads import in_thread

NEIGHBOURS = 2  # Frames read beyond each end, for the deinterlacer and for motion.


def opening_frame(source: VideoSource, job: Job) -> Frame:
    """A frame in the output's format. All encoders are set up from it, so that their packets can join."""
    with closing(processed(source, job, plan=Plan())) as items:
        return next(item for item in items if isinstance(item, Frame))


@dataclass(frozen=True)
class EncodeSegment:
    """A task. `begin` and `end` are None at the ends of the job."""

    input: str
    store: SegmentStore
    index: int
    container: Container
    job: Job
    begin: Fraction | None
    end: Fraction | None

    def __call__(self, count: Callable[[int], object], stop: threading.Event) -> Piece | None:
        if piece := self.store.finished(self.index):  # By a worker that died before it could say so.
            return piece
        draft = self.store.new_draft(self.index)
        try:
            with writing(draft.parent):
                piece = self._encode(draft, count, stop)
                return piece and self.store.keep(self.index, draft, piece)
        finally:
            draft.unlink(missing_ok=True)

    def _encode(self, draft: Path, count: Callable[[int], object], stop: threading.Event) -> Piece | None:
        tally, first, last_duration = Tally(self.job.stages), Fraction(0), Fraction(0)
        # NUT keeps exact times for every codec but ProRes and DNxHR.
        muxer = "mov" if (self.job.settings.codec or "").startswith(("prores", "dnx")) else "nut"
        with av.open(f"file:{draft}", "w", muxer) as output, closing(self._open()) as source:
            with closing(VideoSource(self.input, self.job.settings)) as head:
                encoder = VideoEncoder(
                    output, self.container, opening_frame(head, self.job), head, self.job.settings
                )
                source.geometry = head.geometry
            with closing(in_thread(processed(source, self.job, stop), "stages", stop)) as items:
                for frame in items:
                    if isinstance(frame, Frame) and self._holds(frame.timestamp):
                        first, last_duration = first if tally.frames else frame.timestamp, frame.duration
                        output.mux(encoder.encode(frame, frame.timestamp - first))
                        tally.add(frame)
                        count(tally.frames)
            complete = not stop.is_set()
            if tally.frames:
                output.mux(encoder.flush())
            elif complete:
                draft.touch()  # Nothing here can be decoded, and that is its result.
            else:
                return None
        size, damaged = draft.stat().st_size, source.damaged_frames
        return Piece(
            tally.frames, first, last_duration, damaged, size, complete, tally.changes(), tally.decisions()
        )

    def _holds(self, time: Fraction) -> bool:
        return (self.begin is None or time >= self.begin) and (self.end is None or time < self.end)

    def _open(self) -> VideoSource:
        source = VideoSource(self.input, self.job.settings)
        source.tracks, source.is_stretch = [], True
        margin = NEIGHBOURS / source.rate
        if self.begin is not None:
            source.start = max(source.start, self.begin - margin)
            source.damage.counts_from = self.begin
        if self.end is not None:
            source.end = min(self.end + margin, source.end or self.end + margin)
        return source
