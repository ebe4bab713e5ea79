"""One input, from its source to its sink."""

import threading
from contextlib import closing
from time import perf_counter

from stream.frames.frame import Frame
from stream.jobs.job import Job
from stream.media.opening import open_sink
from stream.media.sink import Sink
from stream.media.source import Source
from stream.pipeline.changes import Tally
from stream.pipeline.processing import processed
from stream.pipeline.report import OnProgress, Progress, Result
from stream.system.errors import redact
from stream.system.threads import in_thread


def run_source(
    source: Source, output: str, job: Job, progress: OnProgress | None, stop: threading.Event
) -> Result:
    with closing(open_sink(output, source, job.settings)) as sink:
        return run_into(source, sink, job, progress, stop)


def run_into(
    source: Source, sink: Sink, job: Job, progress: OnProgress | None, stop: threading.Event
) -> Result:
    """Setting `stop`, like Ctrl-C, ends the run early with a playable output."""
    began, tally = perf_counter(), Tally(job.stages)
    try:
        with closing(in_thread(processed(source, job, stop), "stages", stop)) as items:
            for item in items:
                sink.write(item)
                if isinstance(item, Frame):
                    tally.add(item)
                    if progress:
                        progress(Progress(source.name, tally.frames, source.expected_frames))
    except KeyboardInterrupt:
        sink.finish(complete=False)
        raise
    interrupted = stop.is_set()
    written = sink.finish(complete=not interrupted)
    seconds = perf_counter() - began
    facts = tally.frames, seconds, source.damaged_frames, interrupted
    return Result(
        source.name, written and redact(written), *facts, changes=tally.changes(), decisions=tally.decisions()
    )
