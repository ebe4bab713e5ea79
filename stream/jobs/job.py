"""A chain and its settings, checked before any file is opened."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from stream.jobs.chapter import Chapter
from stream.jobs.config import Config, load_config
from stream.media.locations import is_file_name
from stream.media.log_footage import chosen_log
from stream.media.settings import Settings, is_cube
from stream.stages.registry import as_stage, parse_stage
from stream.stages.stage import Stage, StageLike
from stream.stages.stage_files import FILE_STAGE
from stream.system.errors import AirlightError, suggest

DEFAULT_STAGE = "dehaze"
Stages = StageLike | Iterable[StageLike] | None


@dataclass(frozen=True)
class Job:
    stages: list[Stage]
    settings: Settings
    chapters: tuple[Chapter, ...] = ()  # The files before and after the input, if it is part of a recording.

    @classmethod
    def build(cls, stages: Stages, config: str | Path | None, settings: Mapping[str, Any]) -> Self:
        """`settings` and `stages` override the config: a stage that it has takes the options given."""
        saved = Config() if config is None else load_config(config)
        chain = list(saved.stages)
        for stage in _listed(stages, default=[] if chain else [DEFAULT_STAGE]):
            is_named = isinstance(stage, str) and not FILE_STAGE.fullmatch(stage.strip())
            name, options = parse_stage(str(stage)) if is_named else ("", {})
            twin = next((n for n, known in enumerate(saved.stages) if known.name == name), None)
            if twin is None:
                chain.append(as_stage(stage))
            else:
                merged: dict[str, Any] = chain[twin].given() | options
                chain[twin] = type(chain[twin])(**merged)
        given = {key: value for key, value in settings.items() if value is not None}
        job = cls(chain, Settings(**saved.settings | given))
        job._check_view()
        chosen_log(job.settings.log, None)  # Reads its table, if it names one.
        return job

    def with_settings(self, **changes: Any) -> Self:
        return replace(self, settings=self.settings.model_copy(update=changes))

    def with_absolute_paths(self) -> Self:
        """For workers, whose current folder is not ours."""
        stages = []
        for stage in self.stages:
            paths = {key: path.absolute() for key in stage.path_options() if (path := getattr(stage, key))}
            stages.append(stage.model_copy(update=paths) if paths else stage)
        table = self.settings.log if is_cube(self.settings.log) else None
        files = {"guide": self.settings.guide, "mask": self.settings.mask, "log": table}
        moved = {role: str(Path(x).absolute()) for role, x in files.items() if x and is_file_name(x)}
        return replace(self, stages=stages).with_settings(**moved)

    def require_secondaries(self, guide: object, mask: object) -> None:
        for stage in self.stages:
            if stage.needs_guide and guide is None:
                raise AirlightError(f"the stage '{stage.name}' needs a second picture; give one with --guide")
            if stage.is_confined and mask is None:
                raise AirlightError(f"the stage '{stage.name}' is confined to a mask; give one with --mask")

    def _check_view(self) -> None:
        views = {"result", "compare", *(name for stage in self.stages for name in stage.maps)}
        if self.settings.show not in views:
            raise AirlightError(
                f"this chain cannot show '{self.settings.show}'; {suggest(self.settings.show, views)}"
            )


def _listed(stages: Stages, default: list[StageLike]) -> list[StageLike]:
    if stages is None:
        return default
    return list(stages) if isinstance(stages, Iterable) and not isinstance(stages, str | Stage) else [stages]
