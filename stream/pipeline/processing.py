"""A source's frames through a job's stages: source → queue → stage → queue → stage."""

import threading
from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import av

from stream.frames.frame import Frame
from stream.jobs.job import Job
from stream.media.locations import is_camera
from stream.media.opening import open_source
from stream.media.secondary_input import Secondaries
from stream.media.settings import InputSettings, Settings
from stream.media.skimming import can_reread
from stream.media.source import Item, Source, exact
from stream.pipeline.chain import Chain, run_stage
from stream.pipeline.lookahead import Forecasts, Lookahead
from stream.pipeline.plan import Plan
from stream.pipeline.preparing import prepared_items
from stream.pipeline.rehearsal import rehearsal
from stream.pipeline.views import view
from stream.stages.stage import Stage
from stream.system.errors import AirlightError, log, muted
from stream.system.threads import in_thread

BETWEEN_STAGES = 2  # Frames that may wait there. They can be float RGB, so fewer than elsewhere.


class _Work(NamedTuple):
    original: Frame
    frame: Frame  # As the stages so far have left it.
    forecasts: Forecasts
    is_run_in: bool


Flow = Generator[_Work | av.Packet, None, None]


def processed(
    source: Source,
    job: Job,
    stop: threading.Event | None = None,
    plan: Plan | None = None,
    lookahead: Lookahead | None = None,
) -> Generator[Item, None, None]:
    """The source's frames after the job's stages, with its other tracks' packets in their places.

    A source that starts midway gives what the whole would give there. Each of our own stages has a thread.
    A chain with a user's has one in all, as they may share things.
    """
    plan = plan or Plan.of(job.stages, job.settings, can_reread(source))
    source.stop, source.run_in = stop, plan.run_in
    apart = all(stage.is_built_in for stage in job.stages)
    with ExitStack() as stack:
        if lookahead is None:
            lookahead = Lookahead(source, job, plan, source.start - plan.run_in, stop)
            stack.callback(lookahead.close)
        items = _analysed(source, job, lookahead, stop)
        for n, stage in enumerate(job.stages):
            items = _through(
                n, stage, in_thread(items, "stages", stop, BETWEEN_STAGES) if n and apart else items
            )
            if n + 1 == plan.warmed:
                items = _after_run_in(items)
        for item in stack.enter_context(closing(items)):
            yield view(job.settings.show, item.original, item.frame) if isinstance(item, _Work) else item


def _analysed(source: Source, job: Job, lookahead: Lookahead, stop: threading.Event | None) -> Flow:
    chain, is_first = Chain(job.stages), True

    def work(frame: Frame, is_run_in: bool) -> _Work:
        return _Work(frame, chain.analyse(frame), lookahead.at(frame.timestamp), is_run_in)

    with ExitStack() as stack:
        secondaries = stack.enter_context(closing(Secondaries(source, job.settings, stop)))
        _check_rate(source, job.settings, [secondary.rate for secondary in secondaries.inputs.values()])
        earlier = in_thread(_earlier_chapters(job, source.start - source.run_in, stop), "decode", stop)
        for frame in stack.enter_context(closing(earlier)):
            yield work(frame, is_run_in=True)
        decoded = in_thread(prepared_items(source, job.settings), "decode", stop)
        for item in stack.enter_context(closing(decoded)):
            if not isinstance(item, Frame):
                yield item
                continue
            frame = secondaries.paired(item)
            if is_first:
                is_first = False
                stack.enter_context(rehearsal(job.stages, frame))
            yield work(frame, is_run_in=0 <= frame.timestamp < source.start and not frame.is_still)


def _earlier_chapters(
    job: Job, since: Fraction, stop: threading.Event | None
) -> Generator[Frame, None, None]:
    """The part of a run-in that lies before the file's start. Their own runs report any faults."""
    earlier = sorted((x for x in job.chapters if x.offset < 0), key=lambda chapter: chapter.offset)
    for chapter, end in zip(earlier, [*(x.offset for x in earlier[1:]), Fraction(0)], strict=False):
        if end <= since:
            continue
        settings: InputSettings = chapter.settings.model_copy(
            update={"start": max(float(since - chapter.offset), 0), "duration": None}
        )
        with (
            muted(),
            suppress(AirlightError),
            closing(open_source(chapter.location, settings)) as source,
            closing(Secondaries(source, settings, stop)) as secondaries,
            closing(prepared_items(source, settings)) as items,
        ):
            for frame in (item for item in items if isinstance(item, Frame)):
                if frame.timestamp + chapter.offset < end:
                    yield replace(secondaries.paired(frame), timestamp=frame.timestamp + chapter.offset)


def _check_rate(source: Source, settings: Settings, other_rates: list[Fraction]) -> None:
    is_timed = not (source.is_still or is_camera(source.location))
    if is_timed and settings.fps and exact(settings.fps) not in (source.rate, *other_rates):
        log.warning("--fps is ignored, since %s has its own timing", source.name)


def _through(place: int, stage: Stage, items: Flow) -> Flow:
    with closing(items):
        for item in items:
            if isinstance(item, _Work):
                forecast = item.forecasts[place] if place < len(item.forecasts) else None
                item = item._replace(frame=run_stage(stage, item.frame, forecast))
            yield item


def _after_run_in(items: Flow) -> Flow:
    """For all that follows, the first frame after the run-in starts a shot."""
    is_first = True
    with closing(items):
        for item in items:
            if not isinstance(item, _Work):
                yield item
            elif not item.is_run_in:
                yield (
                    item._replace(frame=replace(item.frame, starts_shot=True, motion=None))
                    if is_first
                    else item
                )
                is_first = False
