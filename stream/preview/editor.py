"""The chain and its settings as the page edits them. Nothing that comes in here may name a file."""

import threading
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count
from time import monotonic
from typing import Any, NamedTuple

from stream.jobs.config import config_text, load_config, presets
from stream.jobs.job import Job
from stream.media.settings import Settings
from stream.preview import choices
from stream.preview.slot import Slot
from stream.stages.registry import stage_class
from stream.stages.stage import Stage
from stream.system.errors import AirlightError, log, suggest

MOST_STAGES, MOST_UNDONE = 16, 200
DRAG_SECONDS = 0.7  # Changes to one option that follow each other more closely are one edit.


class Tuning(NamedTuple):
    slots: tuple[Slot, ...]
    settings: Settings


class Editor:
    """Each edit is checked, then swaps in a new `tuning`; so a frame sees all of an edit or none of it."""

    def __init__(self, job: Job) -> None:
        self._ids, self._first = count(1), job
        self._editing = threading.Lock()
        self.tuning = Tuning(tuple(map(self._new_slot, job.stages)), job.settings)
        self._past: deque[Tuning] = deque(maxlen=MOST_UNDONE)
        self._undone: list[Tuning] = []
        self._dragged: object = None  # The option that was set last, and until when it may be dragged.
        self._drag_ends = 0.0

    @property
    def slots(self) -> tuple[Slot, ...]:
        return self.tuning.slots

    @property
    def settings(self) -> Settings:
        return self.tuning.settings

    def stages(self) -> list[Stage]:
        """Fresh copies of those that are on."""
        return [slot.fresh_stage() for slot in self.slots if slot.active]

    def config(self) -> str | None:
        """None if no stage is on."""
        stages, settings = self.stages(), self.settings.model_dump(exclude_unset=True, exclude={"show"})
        return config_text(stages, settings) if stages else None

    def describe(self) -> dict[str, Any]:
        """For the page, which keeps the `memo` and the `config` in case the preview stops."""
        menus = choices.described(self.settings, self._first.settings)
        labels = {name: menu["chosen"] for name, menu in menus.items()}
        return {
            "slots": [slot.describe() for slot in self.slots],
            "menus": menus,
            "can": {"undo": bool(self._past), "redo": bool(self._undone)},
            "memo": {"stages": [slot.memo() for slot in self.slots], "labels": labels},
            "config": self.config(),
        }

    def add(self, name: str) -> None:
        self._commit((*self.slots, self._new_slot(stage_class(name)())))

    def remove(self, id: int) -> None:
        self._commit(slot for slot in self.slots if slot.id != id)

    def move(self, id: int, place: int) -> None:
        moved, others = self._find(id), [slot for slot in self.slots if slot.id != id]
        others.insert(max(0, min(place, len(others))), moved)
        self._commit(others)

    def bypass(self, id: int, bypassed: bool) -> None:
        self._commit(self._with(self._find(id), bypassed=bypassed))

    def set_option(self, id: int, key: str, value: Any) -> None:
        """None puts the option back to its default."""
        slot = self._find(id)
        kind = type(slot.stage)
        _check_keys(kind, [key])
        options = slot.stage.given() | {key: value}
        if value is None:
            del options[key]
        is_slid = isinstance(value, int | float | list) and not isinstance(value, bool)
        self._commit(self._with(slot, stage=self._checked(kind(**options))), dragged=is_slid and (id, key))

    def choose(self, name: str, label: str) -> None:
        self._commit(self.slots, choices.chosen(self.settings, self._first.settings, name, label))

    def load_preset(self, name: str) -> None:
        """Takes its stages, without any files that they name, and its format and quality."""
        if name not in presets():
            raise AirlightError(f"there is no preset '{name}'; {suggest(name, presets())}")
        preset = load_config(presets()[name])
        stages = (
            type(x)(**x.model_dump(exclude_unset=True, exclude=x.path_options())) for x in preset.stages
        )
        encoding = {key: preset.settings.get(key) for key in choices.ENCODING}
        self._commit(map(self._new_slot, stages), self.settings.model_copy(update=encoding))

    def restore(self, stages: list[Any], labels: Mapping[str, Any]) -> None:
        """From the `memo` of an earlier preview. What this one cannot have is named, and left out."""
        slots, settings, unclaimed = [], self.settings, list(self._first.stages)
        for memo in stages:
            try:
                slots.append(self._restored(memo, unclaimed))
            except AirlightError as error:
                log.warning("a stage is not restored: %s", error)
        for name, label in labels.items():
            try:
                settings = choices.chosen(settings, self._first.settings, name, str(label))
            except AirlightError as error:
                log.warning("the %s is not restored: %s", name, error)
        self._commit(slots, settings)

    def undo(self) -> None:
        with self._editing:
            if self._past:
                self._undone.append(self.tuning)
                self.tuning, self._dragged = self._past.pop(), None

    def redo(self) -> None:
        with self._editing:
            if self._undone:
                self._past.append(self.tuning)
                self.tuning, self._dragged = self._undone.pop(), None

    def fail(self, slot: Slot, fault: str) -> None:
        """Called by the engine. An edit made since `slot` was read gets its own chance."""
        with self._editing:
            slots = tuple(replace(s, fault=fault) if s is slot else s for s in self.slots)
            self.tuning = self.tuning._replace(slots=slots)

    def _commit(
        self, slots: Iterable[Slot], settings: Settings | None = None, dragged: object = None
    ) -> None:
        tuning = Tuning(tuple(slots), settings or self.settings)
        if len(tuning.slots) > max(MOST_STAGES, len(self.slots)):
            raise AirlightError(f"the preview holds {MOST_STAGES} stages at most; remove one first")
        with self._editing:
            if tuning.settings == self.settings and _summary(tuning) == _summary(self.tuning):
                return
            if not (dragged and dragged == self._dragged and monotonic() < self._drag_ends):
                self._past.append(self.tuning)
            self.tuning, self._undone = tuning, []
            self._dragged, self._drag_ends = dragged, monotonic() + DRAG_SECONDS

    def _restored(self, memo: object, unclaimed: list[Stage]) -> Slot:
        """Files, and stages from a user's file, come from a namesake on this preview's command line."""
        match memo:
            case {"name": str(name), "options": dict(options), "bypassed": bool(bypassed)}:
                place = next((n for n, stage in enumerate(unclaimed) if stage.name == name), None)
                model = stage_class(name)() if place is None else unclaimed.pop(place)
                _check_keys(type(model), options)
                files = {key: value for key, value in model.given().items() if key in model.path_options()}
                return replace(self._new_slot(type(model)(**options, **files)), bypassed=bypassed)
        raise AirlightError("it cannot be read")

    def _new_slot(self, stage: Stage) -> Slot:
        return Slot(next(self._ids), self._checked(stage))

    def _find(self, id: int) -> Slot:
        for slot in self.slots:
            if slot.id == id:
                return slot
        raise AirlightError("that stage is no longer in the chain")

    def _with(self, slot: Slot, **changes: Any) -> list[Slot]:
        return [replace(s, fault=None, **changes) if s.id == slot.id else s for s in self.slots]

    def _checked(self, stage: Stage) -> Stage:
        if stage.needs_guide and self._first.settings.guide is None:
            raise AirlightError(
                f"the stage '{stage.name}' needs a second picture; start the preview with --guide"
            )
        if stage.is_confined and self._first.settings.mask is None:
            raise AirlightError(
                f"the stage '{stage.name}' has no mask to keep to; start the preview with --mask"
            )
        return stage


def _check_keys(kind: type[Stage], keys: Iterable[str]) -> None:
    for key in keys:
        if key not in kind.model_fields:
            raise AirlightError(f"{kind.name} has no option '{key}'; {suggest(key, kind.model_fields)}")
        if key in kind.path_options():
            raise AirlightError(f"'{key}' names a file, which the page may not choose; set it with -s")


def _summary(tuning: Tuning) -> object:
    return [(slot.id, slot.bypassed, slot.fault, slot.stage.given()) for slot in tuning.slots]
