"""The chain as the page edits it. Nothing that comes in here may name a file."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from stream.jobs.config import load_config, presets
from stream.pipeline.changes import advice
from stream.stages.registry import stage_class
from stream.stages.stage import Stage
from stream.system.errors import AirlightError, suggest

MOST_STAGES = 16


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
        return facts | {"values": values, "hidden": hidden, "advice": advice(self.stage)}


class Editor:
    """Each edit is checked, then swaps in a new `slots`; so a frame sees all of an edit or none of it."""

    def __init__(self, stages: Iterable[Stage], has_guide: bool, has_mask: bool = False) -> None:
        self._ids, self._has_guide, self._has_mask = count(1), has_guide, has_mask
        self._editing = threading.Lock()
        self.slots = tuple(Slot(next(self._ids), self._checked(stage)) for stage in stages)

    def stages(self) -> list[Stage]:
        """Fresh copies of those that are on."""
        return [slot.fresh_stage() for slot in self.slots if slot.active]

    def add(self, name: str) -> None:
        if len(self.slots) >= MOST_STAGES:
            raise AirlightError(f"the preview holds {MOST_STAGES} stages at most; remove one first")
        slot = Slot(next(self._ids), self._checked(stage_class(name)()))
        with self._editing:
            self.slots += (slot,)

    def remove(self, id: int) -> None:
        with self._editing:
            self.slots = tuple(slot for slot in self.slots if slot.id != id)

    def move(self, id: int, place: int) -> None:
        with self._editing:
            moved, others = self._find(id), [slot for slot in self.slots if slot.id != id]
            others.insert(max(0, min(place, len(others))), moved)
            self.slots = tuple(others)

    def bypass(self, id: int, bypassed: bool) -> None:
        self._change(self._find(id), bypassed=bypassed, fault=None)

    def set_option(self, id: int, key: str, value: Any) -> None:
        """None puts the option back to its default."""
        slot = self._find(id)
        kind = type(slot.stage)
        if key not in kind.model_fields:
            raise AirlightError(f"{kind.name} has no option '{key}'; {suggest(key, kind.model_fields)}")
        if key in kind.path_options():
            raise AirlightError(f"'{key}' names a file, which the page may not choose; set it with -s")
        options = slot.stage.given() | {key: value}
        if value is None:
            del options[key]
        self._change(slot, stage=self._checked(kind(**options)), fault=None)

    def load_preset(self, name: str) -> None:
        """Takes only its stages, without any files that they name."""
        if name not in presets():
            raise AirlightError(f"there is no preset '{name}'; {suggest(name, presets())}")
        slots = []
        for stage in load_config(presets()[name]).stages:
            options = {key: value for key, value in stage.given().items() if key not in stage.path_options()}
            slots.append(Slot(next(self._ids), self._checked(type(stage)(**options))))
        with self._editing:
            self.slots = tuple(slots)

    def fail(self, slot: Slot, fault: str) -> None:
        """Called by the engine. An edit made since `slot` was read gets its own chance."""
        with self._editing:
            self.slots = tuple(replace(s, fault=fault) if s is slot else s for s in self.slots)

    def _find(self, id: int) -> Slot:
        for slot in self.slots:
            if slot.id == id:
                return slot
        raise AirlightError("that stage is no longer in the chain")

    def _change(self, slot: Slot, **changes: Any) -> None:
        with self._editing:
            self.slots = tuple(replace(s, **changes) if s.id == slot.id else s for s in self.slots)

    def _checked(self, stage: Stage) -> Stage:
        if stage.needs_guide and not self._has_guide:
            raise AirlightError(
                f"the stage '{stage.name}' needs a second picture; start the preview with --guide"
            )
        if stage.is_confined and not self._has_mask:
            raise AirlightError(
                f"the stage '{stage.name}' has no mask to keep to; start the preview with --mask"
            )
        return stage
