"""Source → queue → stages → queue → sink, for one input."""

import threading
from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from fractions import Fraction
from time import perf_counter

import av

from stream.frames.frame import Frame
from stream.jobs.job import Job
from stream.media.locations import is_camera
from stream.media.opening import open_sink
from stream.media.secondary_input import SecondaryInput
from stream.media.settings import Settings
from stream.media.source import Item, Source, exact
from stream.pipeline.chain import Chain, run_stage
from stream.pipeline.changes import Tally
from stream.pipeline.rehearsal import rehearsal
from stream.pipeline.report import OnProgress, Progress, Result
from stream.pipeline.scaling import scaled_items
from stream.pipeline.views import view
from stream.stages.stage import Stage
from stream.system.errors import log, redact
from stream.system.threads import in_thread

BETWEEN_STAGES = 2  # Frames that may wait there. They can be float RGB, so fewer than elsewhere.
Flow = Generator[tuple[Frame, Frame] | av.Packet, None, None]  # Each frame as it came, and as it is now.


def run_source(
    source: Source, output: str, job: Job, progress: OnProgress | None, stop: threading.Event
) -> Result:
    """Setting `stop`, like Ctrl-C, ends the run early with a playable output."""
    began, tally = perf_counter(), Tally(job.stages)
    with closing(open_sink(output, source, job.settings)) as sink:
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
    return Result(source.name, written and redact(written), *facts, changes=tally.changes())


def processed(source: Source, job: Job, stop: threading.Event | None = None) -> Generator[Item, None, None]:
    """The source's frames after the job's stages, with its other tracks' packets in their places.

    Each of our own stages has a thread. A chain with a user's has one in all, as they may share things.
    """
    chain, source.stop = Chain(job.stages), stop
    apart = all(stage.is_built_in for stage in chain.stages)
    items = _analysed(source, job.settings, chain, stop)
    for n, stage in enumerate(chain.stages):
        items = _through(stage, in_thread(items, "stages", stop, BETWEEN_STAGES) if n and apart else items)
    with closing(items):
        for item in items:
            yield view(job.settings.show, *item) if isinstance(item, tuple) else item


def _analysed(source: Source, settings: Settings, chain: Chain, stop: threading.Event | None) -> Flow:
    with ExitStack() as stack:
        secondaries = {
            role: stack.enter_context(closing(SecondaryInput(role, location, source, settings, stop)))
            for role, location in (("guide", settings.guide), ("mask", settings.mask))
            if location is not None
        }
        _check_rate(source, settings, [secondary.rate for secondary in secondaries.values()])
        decoded = in_thread(scaled_items(source, settings.scale), "decode", stop)
        is_first = True
        for item in stack.enter_context(closing(decoded)):
            if isinstance(item, Frame):
                paired = {role: secondary.at(item.timestamp) for role, secondary in secondaries.items()}
                frame = replace(item, guide=paired.get("guide"), mask=paired.get("mask")) if paired else item
                if is_first:
                    is_first = False
                    stack.enter_context(rehearsal(chain.stages, frame))
                yield frame, chain.analyse(frame)
            else:
                yield item


def _check_rate(source: Source, settings: Settings, other_rates: list[Fraction]) -> None:
    is_timed = not (source.is_still or is_camera(source.location))
    if is_timed and settings.fps and exact(settings.fps) not in (source.rate, *other_rates):
        log.warning("--fps is ignored, since %s has its own timing", source.name)


def _through(stage: Stage, items: Flow) -> Flow:
    with closing(items):
        for item in items:
            yield (item[0], run_stage(stage, item[1])) if isinstance(item, tuple) else item
