"""A run that has a camera, a URL, a server or several outputs."""

import threading
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

from stream.jobs.job import Job
from stream.media.opening import awaited_source
from stream.pipeline.one_pass import run_into
from stream.pipeline.report import OnProgress, Result
from stream.service.branches import check_outputs
from stream.service.metrics import run_metrics
from stream.service.outputs import Outputs
from stream.system.errors import log, redact
from stream.system.memory import trimming_heap


def run_service(
    input: str, locations: list[str], job: Job, progress: OnProgress | None, stop: threading.Event
) -> Result:
    settings, server = job.settings, None
    check_outputs(locations, settings)
    with trimming_heap(), ExitStack() as stack:
        if settings.serve is not None:
            from stream.service.server import Server  # aiohttp is slow to import.

            server = stack.enter_context(closing(Server(settings)))
            log.info("serving %s", server.address, extra={"shows_token": True})
        source = awaited_source(input, settings, stop)
        if source is None:
            return Result(redact(input), interrupted=True)
        stack.enter_context(closing(source))
        if settings.segment:
            why = "a live source is split by --rotate" if source.live else "this run is done in one pass"
            log.warning("--segment is ignored, since %s", why)
        outputs = stack.enter_context(closing(Outputs(locations, source, settings, server, stop)))
        if server:
            server.metrics = partial(run_metrics, source, outputs)
        result = run_into(source, outputs, job, progress, stop)
    return replace(result, other_outputs=tuple(map(redact, outputs.written[1:])), error=outputs.failure)
