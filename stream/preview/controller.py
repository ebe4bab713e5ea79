"""The preview's state, which all viewers share: its source, chain, recording and export."""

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
from stream.media.locations import is_file_name, is_folder
from stream.media.opening import open_source
from stream.media.settings import InputSettings
from stream.preview.editor import Editor
from stream.preview.engine import Engine, Rendered
from stream.preview.export import Export
from stream.preview.feed import Capture, Feed, LiveFeed
from stream.preview.library import Library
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
            raise AirlightError(f"{folder} is not a folder; make it first, or choose another with --folder")
        self._location, self._settings, self._folder = location, job.settings, folder
        self.editor = Editor(job.stages, job.settings.guide is not None, job.settings.mask is not None)
        self.library = Library(location) if is_folder(location) else None
        self.latest: Rendered | None = None
        self.on_frame: Callable[[], object] = lambda: None  # Called on the stages' thread.
        self._clip: int | None = None  # Its number in the library.
        self._recorder: Recorder | None = None
        self._export: Export | None = None
        self._written: frozenset[Path] = frozenset()  # Even within the library, these are no input.
        self._notices, self._no_repeats = Notices(), NoRepeats()
        with ExitStack() as stack:
            log.addHandler(self._notices)
            stack.callback(log.removeHandler, self._notices)
            log.addFilter(self._no_repeats)
            stack.callback(log.removeFilter, self._no_repeats)
            self._stages = _loadable_stages()
            self.feed = self._first_feed(self.library) if self.library else self._feed_for(location)
            stack.callback(lambda: self.feed.close())
            self.engine = Engine(self.editor, job.settings, self._publish, lambda: self.feed.is_moving)
            stack.callback(self.engine.close)
            stack.callback(self._record, False)
            stack.callback(self._end_export)
            self.feed.start(self._deliver)
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()

    def introduction(self) -> dict[str, Any]:
        """What a page needs once."""
        return {
            "source": self._source_name(),
            "stages": self._stages,
            "presets": preset_notes(),
            "view": self._settings.show,
            "clips": self.library.names if self.library else [],
            "exports": self._is_file,
        }

    def status(self) -> dict[str, Any]:
        recorder, export = self._recorder, self._export
        busy_since, latest = self.engine.busy_since, self.latest
        whole = latest and (latest.capture.frame if latest.is_reduced else latest.after)
        return self.feed.status() | {
            "source": self._source_name(),
            "clip": self._clip,
            "busy": busy_since is not None and monotonic() - busy_since > BUSY_SECONDS,
            "size": latest and (latest.after.width, latest.after.height),
            "shape": whole and (max(round(whole.width * self.feed.source.pixel_aspect), 1), whole.height),
            "reduced": bool(latest and latest.is_reduced),
            "settling": bool(latest and latest.is_settling),
            "recording": recorder.seconds if recorder and recorder.running else None,
            "export": export and export.status(),
            "notices": self._notices.current(),
        }

    def obey(self, command: object) -> None:
        """Carry out what a page asks. Ending a recording or an export waits for the encoder."""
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
            case {"do": "step", "forward": bool(forward)} if isinstance(self.feed, Player):
                self.feed.step(forward)
            case {"do": "open", "index": int(index)} if self.library:
                self._open(self.library, index)
            case {"do": "export", "all": bool(everything)}:
                self._begin_export(everything)
            case {"do": "end export"}:
                self._end_export()
            case _:
                raise AirlightError("the preview does not understand that request; reload the page")
        if not self.feed.is_moving:
            self.engine.refresh()

    def config(self) -> str:
        """The chain that is on screen."""
        stages = self.editor.stages()
        if not stages:
            raise AirlightError("there is nothing to save; add a stage, or switch one on")
        return config_text(stages, self._settings.model_dump(exclude_unset=True, exclude={"show"}))

    @property
    def _is_file(self) -> bool:
        location = self.feed.source.location
        return is_file_name(location) and Path(location).is_file()

    def _source_name(self) -> str:
        source = self.feed.source
        return Path(source.name).name if is_file_name(source.location) else source.name

    def _feed_for(self, location: str) -> Feed:
        settings = self._settings
        source = open_source(
            location, InputSettings(fps=settings.fps, size=settings.size, insecure=settings.insecure)
        )
        return (LiveFeed if isinstance(source, LiveSource) else Player)(source, settings)

    def _first_feed(self, library: Library) -> Feed:
        """A bad file does not keep the rest from being seen."""
        for index, location in enumerate(library.locations):
            try:
                self._clip = index
                return self._feed_for(location)
            except AirlightError as error:
                log.warning("%s", error)
        raise AirlightError(f"no file in {self._location} can be opened; choose another folder")

    def _open(self, library: Library, index: int) -> None:
        feed = self._feed_for(library.location(index))
        self._record(False)
        self.feed.close()
        self._no_repeats.forget()
        self.feed, self._clip = feed, index
        feed.start(self._deliver)

    def _begin_export(self, everything: bool) -> None:
        if self._export and self._export.running:
            raise AirlightError("an export is under way; wait for it, or cancel it")
        if not (self.library if everything else self._is_file):
            raise AirlightError("only files can be exported; record this source instead")
        if isinstance(self.feed, Player):
            self.feed.pause(True)  # The export needs the processor more.
        location = self._location if everything else self.feed.source.location
        self._export = Export(
            location, Job(self.editor.stages(), self._settings), self._folder, self._written
        )
        self._written |= {self._export.path.resolve()}

    def _end_export(self) -> None:
        """Cancel it, or else forget how it ended."""
        if self._export and self._export.running:
            self._export.cancel()
        else:
            self._export = None

    def _record(self, on: bool) -> None:
        recorder = self._recorder
        if on and self.feed.source.is_still:
            raise AirlightError("a still picture cannot be recorded; take a snapshot instead")
        if on and not (recorder and recorder.running):
            self._recorder = Recorder(self._folder, self.feed.source, self._settings)
            self._written |= {self._recorder.path.resolve()}
        elif recorder and not on:
            self._recorder = None
            recorder.close()
        self.engine.keeps_size = self._recorder is not None

    def _deliver(self, item: Capture | av.Packet) -> None:
        if isinstance(item, Capture):
            self.engine.offer(item)
        elif recorder := self._recorder:
            recorder.add_sound(item)

    def _publish(self, rendered: Rendered) -> None:
        self.latest = rendered
        self.on_frame()
        if (recorder := self._recorder) and not (rendered.is_repeat or rendered.is_reduced):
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
