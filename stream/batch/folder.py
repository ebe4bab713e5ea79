"""Many files in, a folder out: each file on its own, and a bad one does not stop the rest."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from stream.batch.fingerprint import fingerprint
from stream.batch.folder_plan import check_folder, places, plan
from stream.batch.frame_counter import FrameCounter
from stream.batch.ledger import Ledger
from stream.batch.looks import look
from stream.batch.one_file import run_in_segments, run_whole
from stream.batch.recordings import Recordings
from stream.batch.runner import Runner
from stream.batch.splitting import split_points
from stream.jobs.chapter import Chapter
from stream.jobs.job import Job
from stream.jobs.unused import warn_of_unused
from stream.media.locations import RAW_STILLS, STILL_EXTENSIONS, extension, file_location, is_folder
from stream.media.reading.demuxer import Demuxer
from stream.media.secondary_input import StemIndex
from stream.media.settings import InputSettings
from stream.media.skimming import is_stored
from stream.media.source import check_readable, raw_photo
from stream.media.writing.destination import writing
from stream.pipeline.plan import Plan
from stream.pipeline.report import OnProgress, Result
from stream.system.errors import AirlightError, log, muted, reason


class FolderRun:
    """Making one checks the folders; `run` does the work. `skipped` are files to do without."""

    def __init__(
        self,
        inputs: list[str],
        output: str,
        job: Job,
        skipped: Collection[Path] = (),
        any_twins: bool = False,
    ) -> None:
        self._job = job
        self._unreadable: list[Result] = []
        check_folder(inputs, output)
        found = places(inputs, Path(output), self._note_unreadable)
        self._places = {source: place for source, place in found.items() if source not in skipped}
        self._targets = plan(self._places, Path(output), job.settings.ext, any_twins)
        self.count = len(self._targets)
        self.on_result: Callable[[Result], object] = lambda _: None  # Called as each file ends.
        folders = {"guide": job.settings.guide, "mask": job.settings.mask}
        self._secondaries = {
            role: StemIndex(role, Path(x)) for role, x in folders.items() if x and is_folder(x)
        }
        self._recordings = Recordings(self._targets, job.settings)
        warn_of_unused(job, list(map(file_location, self._targets)), list(map(str, self._targets.values())))
        with writing(output):
            Path(output).mkdir(parents=True, exist_ok=True)
        self._ledger = Ledger(Path(output), Path(output))

    def most_tasks(self, slots: int) -> int:
        """How many of that many workers would have work."""
        if len(self._targets) >= slots:
            return slots
        with muted():
            return sum(1 + len(self._split_points(source, self._job, slots)) for source in self._targets)

    def run(self, runner: Runner, progress: OnProgress | None) -> list[Result]:
        lengths = {
            source: _expected_frames(source, self._job.settings) for source in self._targets if progress
        }
        work = partial(self._attempt, runner, FrameCounter(progress, sum(lengths.values())), lengths)
        if runner.slots == 1:
            results = list(filter(None, map(work, self._targets)))
        else:
            with ThreadPoolExecutor(runner.slots) as pool:
                try:
                    results = list(filter(None, pool.map(work, self._targets)))
                except KeyboardInterrupt:
                    runner.stop.set()
                    raise
        self._warn_of_two_looks(results)
        return self._unreadable + results

    def _warn_of_two_looks(self, results: list[Result]) -> None:
        kept = [Path(result.output) for result in results if result.skipped and result.output]
        older = [output for output in kept if self._ledger.look(output) != look(self._job)]
        if older and any(result.frames for result in results):
            log.warning(
                "%d outputs, such as %s, have another release's look; delete them to have all alike",
                len(older),
                older[0],
            )

    def _note_unreadable(self, error: OSError) -> None:
        message = f"cannot read {error.filename}: {reason(error)}; check its permissions"
        log.error("%s", message)
        self._unreadable.append(Result(str(error.filename), error=message))

    def _attempt(
        self, runner: Runner, counter: FrameCounter, lengths: dict[Path, int], source: Path
    ) -> Result | None:
        if runner.stop.is_set():
            return None
        try:
            result = self._convert(source, runner, counter)
        except Exception as error:
            message = str(error) if isinstance(error, AirlightError) else reason(error)
            message = message if source.name in message else f"{source}: {message}"
            log.error("%s", message)
            result = Result(str(source), error=message)
        if result.skipped or result.error:
            counter.count(str(source), "whole", lengths.get(source, 0))
        self.on_result(result)
        return result

    def _convert(self, source: Path, runner: Runner, counter: FrameCounter) -> Result:
        check_readable(source)
        if extension(source) in RAW_STILLS:
            raise raw_photo(source)
        target, job = self._targets[source], self._job_for(source)
        digest = fingerprint(source, job)
        if self._ledger.is_complete(target, digest):
            return Result(str(source), str(target), skipped=True)
        job = replace(job, chapters=self._chapters_around(source, job))
        if self._ledger.owns(target):
            job = job.with_settings(overwrite=True)
        with writing(target.parent):
            target.parent.mkdir(parents=True, exist_ok=True)
        # With a file for every worker, splitting short ones would only add warm-ups.
        slots = runner.slots if len(self._targets) < runner.slots else 1
        if points := self._split_points(source, job, slots):
            result = run_in_segments(source, target, job, points, runner, counter)
        else:
            result = run_whole(source, target, job, runner, counter)
        if result.output and (result.interrupted or result.output == str(target)):
            self._ledger.note(Path(result.output), None if result.interrupted else digest, look(job))
        if result.output and not result.interrupted:
            self._ledger.remove_partials(target)
        return result

    def _split_points(self, source: Path, job: Job, slots: int) -> list[Fraction]:
        if extension(source) not in STILL_EXTENSIONS:
            # A bad file's own run reports it.
            with suppress(AirlightError), closing(Demuxer(str(source), job.settings)) as video:
                return split_points(video, str(self._targets[source]), job, slots)
        return []

    def _job_for(self, source: Path) -> Job:
        matched = {role: str(index.match(self._places[source])) for role, index in self._secondaries.items()}
        return self._job.with_settings(**matched)

    def _chapters_around(self, source: Path, job: Job) -> tuple[Chapter, ...]:
        if not all(map(is_stored, filter(None, (job.settings.guide, job.settings.mask)))):
            return ()
        needs, chapters = Plan.of(job.stages, job.settings, can_reread=True), []
        for file, offset in self._recordings.around(source, needs.reach + needs.run_in).items():
            with suppress(AirlightError):  # It has no guide or mask, which its own run reports.
                settings = self._job_for(file).with_absolute_paths().settings
                chapters.append(Chapter(str(file.absolute()), settings, offset))
        return tuple(chapters)


def _expected_frames(source: Path, settings: InputSettings) -> int:
    if extension(source) not in STILL_EXTENSIONS:
        with suppress(AirlightError), closing(Demuxer(str(source), settings)) as video:
            return video.expected_frames or 1
    return 1
