"""Running the tuned chain on whole files, as `airlight run` would."""

import re
import threading
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from stream.batch.folder import FolderRun
from stream.batch.folder_plan import output_suffix, places
from stream.batch.runner import InProcess
from stream.jobs.job import Job
from stream.pipeline.report import Progress, Report, Result
from stream.preview.outcomes import Outcome, Outcomes, State, collected_warnings
from stream.preview.recorder import dated_name, free_path
from stream.running import run_job
from stream.system.errors import AirlightError, log, muted, reason

EXPORTED, RECORDED = re.compile(r"(.*)-airlight(-\d+)?"), re.compile(r"airlight-\d{8}-\d{6}(-\d+)?")


class Export:
    """Starts at once, on a thread of its own. It writes into `folder`, under a name that is still free."""

    def __init__(self, location: str, job: Job, folder: Path, outcomes: Outcomes) -> None:
        self._location, self._outcomes, self._is_folder = location, outcomes, Path(location).is_dir()
        if self._is_folder:
            self.path = free_path(folder, dated_name(), "")
        else:
            suffix = output_suffix(Path(location), job.settings.ext)
            self.path = free_path(folder, f"{_plain_stem(Path(location))}-airlight", suffix)
        self._progress, self._cancelled = Progress(location, 0, None), threading.Event()
        self._count, self._states = 1, Counter[State]()
        self._summary: dict[str, str] | None = None
        # Nothing here is ever resumed, so segments would only be litter.
        job = job.with_settings(show="result", segment=0, ext=job.settings.ext if self._is_folder else None)
        self._thread = threading.Thread(target=self._work, args=(job,), name="export", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._summary is None

    def status(self) -> dict[str, Any]:
        progress, number = self._progress, min(self._states.total() + 1, self._count)
        share = min(progress.frames / progress.total, 1) if progress.total else None
        text = Path(progress.input).name + f" ({number} of {self._count})" * self._is_folder
        return self._summary or {"state": "running", "text": text, "share": share}

    def cancel(self) -> None:
        """Files that are finished stay. Waits for the encoder."""
        self._cancelled.set()
        self._thread.join()

    def _work(self, job: Job) -> None:
        with collected_warnings() as warnings:
            try:
                state, text = self._concluded(
                    *(self._folder if self._is_folder else self._file)(job, warnings)
                )
            except Exception as error:
                state, text = "failed", str(error) if isinstance(error, AirlightError) else reason(error)
                self._note_result(warnings, Result(self._location, error=text))
            log.info("%s", text)
        self._summary = {"state": state, "text": text}

    def _file(self, job: Job, warnings: list[str]) -> tuple[Report, int]:
        output = str(self.path.absolute())
        report = run_job(job, [self._location], output, self._note_progress, self._cancelled)
        self._note_result(warnings, report.files[0])
        return report, 0

    def _folder(self, job: Job, warnings: list[str]) -> tuple[Report, int]:
        """With the number of its own earlier outputs that were left out."""
        with muted():
            own = _earlier_outputs(list(places([self._location], None, lambda _: None)), self.path.parent)
        run = FolderRun([self._location], str(self.path.absolute()), job, own, any_twins=True)
        self._count, run.on_result = run.count, partial(self._note_result, warnings)
        return Report(tuple(run.run(InProcess(self._cancelled), self._note_progress))), len(own)

    def _note_progress(self, progress: Progress) -> None:
        self._progress = progress

    def _note_result(self, warnings: list[str], result: Result) -> None:
        notes, warnings[:] = list(dict.fromkeys(filter(None, (result.error, *warnings)))), []
        if result.interrupted and result.output:
            Path(result.output).unlink()
        state: State = "warning" if notes else "done"
        state = "failed" if result.error else "cancelled" if result.interrupted else state
        self._states[state] += 1
        output = None if result.interrupted else result.output
        self._outcomes.add(Outcome(Path(result.input).name, output, state, notes))

    def _concluded(self, report: Report, left_out: int) -> tuple[State, str]:
        warned = self._states["warning"]
        done = self._states["done"] + warned
        files = f"{done} of {_plural(self._count, 'file')} in {self.path.name}"
        if self._cancelled.is_set() and done < self._count:
            return "cancelled", f"export cancelled; {f'{files} stay' if done else 'nothing was kept'}"
        parts = [f"exported {files if self._is_folder else self.path.name}"]
        parts += [f"{len(report.failed)} failed"] * bool(report.failed)
        parts += [f"{warned} with warnings" if self._is_folder else "see its warnings"] * bool(warned)
        parts += [f"left out {_plural(left_out, 'earlier export')}"] * bool(left_out)
        text = "; ".join([*parts, *map(str, report.changes)])
        return "failed" if report.failed else "warning" if warned else "done", text


def _earlier_outputs(files: Sequence[Path], folder: Path) -> set[Path]:
    """By their names, since an earlier preview may have written them. An export alone is a source."""
    stems = set(map(_plain_stem, files))
    exports = {x for x in files if (found := EXPORTED.fullmatch(x.stem)) and found[1] in stems}
    recordings = {x for x in files if RECORDED.fullmatch(x.stem) and x.parent.samefile(folder)}
    return exports if len(exports | recordings) == len(files) else exports | recordings


def _plain_stem(path: Path) -> str:
    return path.stem.replace("%", "")  # Or it might be taken for a sequence's.


def _plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
