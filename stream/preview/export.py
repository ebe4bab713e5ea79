"""Running the tuned chain on whole files, as `airlight run` would."""

import threading
from collections.abc import Collection
from pathlib import Path
from typing import Any

from stream.batch.folder_plan import output_suffix
from stream.jobs.job import Job
from stream.pipeline.report import Progress, Report
from stream.preview.recorder import dated_name, free_path
from stream.running import run_job
from stream.system.errors import AirlightError, log, reason


class Export:
    """Starts at once, on a thread of its own. It writes into `folder`, under a name that is still free."""

    def __init__(self, location: str, job: Job, folder: Path, skipped: Collection[Path]) -> None:
        self._skipped = skipped
        self._is_folder = Path(location).is_dir()
        if self._is_folder:
            self.path = free_path(folder, dated_name(), "")
        else:
            stem = Path(location).stem.replace("%", "")  # Or it might be taken for a sequence's.
            self.path = free_path(folder, f"{stem}-airlight", output_suffix(Path(location), job.settings.ext))
        self._progress, self._cancelled = Progress(location, 0, None), threading.Event()
        self._outcome: dict[str, str] | None = None
        # Nothing here is ever resumed, so segments would only be litter.
        job = job.with_settings(show="result", segment=0, ext=job.settings.ext if self._is_folder else None)
        self._thread = threading.Thread(target=self._work, args=(location, job), name="export", daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._outcome is None

    def status(self) -> dict[str, Any]:
        progress = self._progress
        share = min(progress.frames / progress.total, 1) if progress.total else None
        return self._outcome or {"state": "running", "text": Path(progress.input).name, "share": share}

    def cancel(self) -> None:
        """Files that are finished stay. Waits for the encoder."""
        self._cancelled.set()
        self._thread.join()

    def _work(self, location: str, job: Job) -> None:
        try:
            output = str(self.path.absolute())
            report = run_job(job, [location], output, self._note, self._cancelled, self._skipped)
            state, text = self._concluded(report)
        except Exception as error:
            state, text = "failed", str(error) if isinstance(error, AirlightError) else reason(error)
        self._outcome = {"state": state, "text": text}
        log.info("%s", text, extra={"is_on_page": True})

    def _note(self, progress: Progress) -> None:
        self._progress = progress

    def _concluded(self, report: Report) -> tuple[str, str]:
        for result in report.files:
            if result.interrupted and result.output:
                Path(result.output).unlink()
        done = sum(bool(result.output) and not result.interrupted for result in report.files)
        files = f"{done} file{'s' * (done != 1)} in {self.path.name}"
        if self._cancelled.is_set() and (self._is_folder or not done):
            return "cancelled", f"export cancelled; {f'{files} stay' if done else 'nothing was kept'}"
        parts = [f"exported {files if self._is_folder else self.path.name}", *map(str, report.changes)]
        if report.failed:
            parts.append(f"{len(report.failed)} failed, such as {report.failed[0].error}")
        return "failed" if report.failed else "done", "; ".join(parts)
