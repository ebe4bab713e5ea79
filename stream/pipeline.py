"""Source → queue → stages → queue → sink, for one input."""

import threading
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from time import perf_counter

from stream.chain import Chain
from stream.errors import redact
from stream.frame import Frame
from stream.job import Job
from stream.media.companion import Companion
from stream.media.opening import open_sink, open_source
from stream.media.source import Item, Source
from stream.report import OnProgress, Progress, Result
from stream.threads import in_thread
from stream.views import view


def run_file(
    input: str, output: str, job: Job, progress: OnProgress | None = None, stop: threading.Event | None = None
) -> Result:
    """Setting `stop`, like Ctrl-C, ends the run early with a playable output."""
    began, frames, stop = perf_counter(), 0, stop or threading.Event()
    job.require_guide(job.settings.guide is not None)
    with (
        closing(open_source(input, job.settings)) as source,
        closing(open_sink(output, source, job.settings)) as sink,
    ):
        try:
            with closing(in_thread(processed(source, job, stop), "stages", stop)) as items:
                for item in items:
                    sink.write(item)
                    if isinstance(item, Frame):
                        frames += 1
                        if progress:
                            progress(Progress(source.name, frames, source.expected_frames))
        except KeyboardInterrupt:
            sink.finish(complete=False)
            raise
        interrupted = stop.is_set()
        written = sink.finish(complete=not interrupted)
    seconds = perf_counter() - began
    return Result(
        source.name, written and redact(written), frames, seconds, source.damaged_frames, interrupted
    )


def processed(source: Source, job: Job, stop: threading.Event | None = None) -> Generator[Item, None, None]:
    """The source's frames after the job's stages, with its other tracks' packets in their places."""
    chain, settings, source.stop = Chain(job.stages), job.settings, stop
    with ExitStack() as stack:
        companions = {
            role: stack.enter_context(closing(Companion(role, location, source, settings, stop)))
            for role, location in (("guide", settings.guide), ("mask", settings.mask))
            if location is not None
        }
        for item in stack.enter_context(closing(in_thread(source.items(), "decode", stop))):
            if not isinstance(item, Frame):
                yield item
                continue
            paired = {role: companion.at(item.timestamp) for role, companion in companions.items()}
            frame = replace(item, guide=paired.get("guide"), mask=paired.get("mask")) if paired else item
            yield view(settings.show, frame, chain.process(frame))
