"""One stage of the chain on the page."""

from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from stream.pipeline.changes import advice
from stream.stages.catalogue import describe
from stream.stages.stage import Stage


@dataclass(frozen=True)
class Slot:
    id: int
    stage: Stage  # Only holds options, and is never changed. The engine runs a copy.
    bypassed: bool = False
    fault: str | None = None  # Why it is skipped until it is next edited.

    @property
    def active(self) -> bool:
        return not (self.bypassed or self.fault)

    def fresh_stage(self) -> Stage:
        """A copy to run, without the options that its card hides."""
        stage = self.stage
        return type(stage)(**{key: value for key, value in stage.given().items() if not stage.unmet(key)})

    def describe(self) -> dict[str, Any]:
        values = self.stage.model_dump(mode="json")
        for key in self.stage.path_options():
            values[key] = getattr(getattr(self.stage, key), "name", None)
        facts = {"id": self.id, "name": self.stage.name, "bypassed": self.bypassed, "fault": self.fault}
        hidden = [key for key in values if self.stage.unmet(key)]
        declared = _declaration(type(self.stage))
        return facts | {
            "declared": declared,
            "values": values,
            "hidden": hidden,
            "advice": advice(self.stage),
        }

    def memo(self) -> dict[str, Any]:
        """What `Editor.restore` needs to make it again."""
        options = self.stage.model_dump(mode="json", exclude_unset=True, exclude=self.stage.path_options())
        return {"name": self.stage.name, "options": options, "bypassed": self.bypassed}


@cache
def _declaration(kind: type[Stage]) -> dict[str, Any]:
    return asdict(describe(kind))
