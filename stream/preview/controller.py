"""Holds and changes the preview's state, which all viewers share: its source, chain and recording."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from time import monotonic
from typing import Any

import av

from stream.jobs.config import config_text, preset_notes
from stream.jobs.job import Job
from stream.media.live.source import LiveSource
from stream.media.locations import is_file_name
from stream.media.opening import open_source
from stream.media.settings import InputSettings
from stream.preview.editor import Editor
from stream.preview.engine import Engine, Rendered
from stream.preview.feed import Capture, LiveFeed
from stream.preview.notices import NoRepeats, Notices
from stream.preview.player import Player
from stream.preview.recorder import Recorder
from stream.stages.catalogue import describe
from stream.stages.registry import stage_class, stage_names
from stream.system.errors import AirlightError, log

BUSY_SECONDS = 0.8  # A frame that takes longer is explained on the page.


class Controller:
    def __init__(self, location: str, job: Job, folder: Path) -> None:
        if not folder.is_dir():
            raise AirlightError(f"{folder} is not a folder; make it first, or choose another for recordings")
        if is_file_name(location) and Path(location).is_dir():
            raise AirlightError(f"{location} is a folder; preview one of its files")
        self._settings, self._folder = job.settings, folder
        self.editor = Editor(job.stages, has_guide=job.settings.guide is not None)
        self.latest: Rendered | None = None
        self.on_frame: Callable[[], object] = lambda: None  # Called on the stages' thread.
        self._recorder: Recorder | None = None
        self._notices = Notices()
        with ExitStack() as stack:
            log.addHandler(self._notices)
            stack.callback(log.removeHandler, self._notices)
            log.addFilter(no_repeats := NoRepeats())
            stack.callback(log.removeFilter, no_repeats)
            self._stages = _loadable_stages()
            source = open_source(location, InputSettings(fps=job.settings.fps, size=job.settings.size))
            self.feed = (LiveFeed if isinstance(source, LiveSource) else Player)(source, job.settings)
            stack.callback(self.feed.close)
            self._engine = Engine(self.editor, self._publish)
            stack.callback(self._engine.close)
            stack.callback(self._record, False)
            self.feed.start(self._deliver)
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    def introduction(self) -> dict[str, Any]:
        """What does not change while the preview runs."""
        source = self.feed.source
        name = Path(source.name).name if is_file_name(source.location) else source.name
        return {
            "source": name,
            "stages": self._stages,
            "presets": preset_notes(),
            "view": self._settings.show,
        }

    def status(self) -> dict[str, Any]:
        recorder, busy_since, latest = self._recorder, self._engine.busy_since, self.latest
        return self.feed.status() | {
            "busy": busy_since is not None and monotonic() - busy_since > BUSY_SECONDS,
            "size": latest and (latest.after.width, latest.after.height),
            "recording": recorder.seconds if recorder and recorder.running else None,
            "notices": self._notices.current(),
        }

    def obey(self, command: object) -> None:
        """Carry out what a page asks. Ending a recording waits for the encoder."""
        match command:
            case {"do": "add", "stage": str(name)}:
                self.editor.add(name)
            case {"do": "remove", "id": int(id)}:
                self.editor.remove(id)
            case {"do": "move", "id": int(id), "place": int(place)}:
                self.editor.move(id, place)
            case {"do": "bypass", "id": int(id), "on": bool(on)}:
                self.editor.bypass(id, on)
            case {"do": "set", "id": int(id), "option": str(key), "value": value}:
                self.editor.set_option(id, key, value)
            case {"do": "preset", "name": str(name)}:
                self.editor.load_preset(name)
            case {"do": "record", "on": bool(on)}:
                self._record(on)
            case {"do": "pause", "on": bool(on)} if isinstance(self.feed, Player):
                self.feed.pause(on)
            case {"do": "seek", "to": int(seconds) | float(seconds)} if isinstance(self.feed, Player):
                self.feed.seek(seconds)
            case _:
                raise AirlightError("the preview does not understand that request; reload the page")
        if self.feed.status()["state"] not in ("live", "playing"):
            self._engine.refresh()

    def config(self) -> str:
        """The chain that is on screen."""
        stages = [slot.stage for slot in self.editor.slots if slot.active]
        if not stages:
            raise AirlightError("there is nothing to save; add a stage, or switch one on")
        return config_text(stages, self._settings.model_dump(exclude_unset=True, exclude={"show"}))

    def _record(self, on: bool) -> None:
        recorder = self._recorder
        if on and self.feed.source.is_still:
            raise AirlightError("a still picture cannot be recorded; take a snapshot instead")
        if on and not (recorder and recorder.running):
            self._recorder = Recorder(self._folder, self.feed.source, self._settings)
        elif recorder and not on:
            self._recorder = None
            recorder.close()

    def _deliver(self, item: Capture | av.Packet) -> None:
        if isinstance(item, Capture):
            self._engine.offer(item)
        elif recorder := self._recorder:
            recorder.add_sound(item)

    def _publish(self, rendered: Rendered) -> None:
        self.latest = rendered
        self.on_frame()
        if (recorder := self._recorder) and not rendered.is_repeat:
            recorder.add_frame(rendered)


def _loadable_stages() -> list[dict[str, Any]]:
    """One broken plug-in does not cost the others."""
    stages = []
    for name in stage_names():
        try:
            stages.append(asdict(describe(stage_class(name))))
        except AirlightError as error:
            log.warning("%s", error)
    return stages
