"""The preview's state, which all viewers share: its source, chain, recording and export."""

import secrets
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from time import monotonic, sleep
from typing import Any

import av

from stream.batch.folder_plan import output_suffix
from stream.jobs.config import preset_notes
from stream.jobs.job import Job
from stream.media.live.source import LiveSource
from stream.media.locations import is_file_name, is_folder
from stream.media.opening import open_source
from stream.media.settings import InputSettings
from stream.media.stills.writing import encode_still
from stream.media.writing.containers import CONTAINERS
from stream.pipeline.preparing import announced_log
from stream.preview.editor import Editor
from stream.preview.engine import Engine, Rendered
from stream.preview.export import Export
from stream.preview.feed import Capture, Feed, LiveFeed
from stream.preview.library import Library
from stream.preview.notices import NoRepeats, Notices
from stream.preview.outcomes import Outcomes
from stream.preview.player import Player
from stream.preview.recorder import Recorder, recording_extension
from stream.stages.catalogue import describe
from stream.stages.registry import stage_class, stage_names
from stream.system.errors import AirlightError, log
from stream.system.threads import POLL_SECONDS

BUSY_SECONDS = 0.8  # A frame that takes longer is explained on the page.
SNAPSHOT_SECONDS = 30


class Controller:
    def __init__(self, location: str, job: Job, folder: Path) -> None:
        if not folder.is_dir():
            raise AirlightError(f"{folder} is not a folder; make it first, or choose another with --folder")
        self._location, self._folder = location, folder
        self._session = secrets.token_hex(4)  # Tells a page that this is another preview than it knew.
        self.editor, self.outcomes = Editor(job), Outcomes()
        self.library = Library(location) if is_folder(location) else None
        self.latest: Rendered | None = None
        self.on_frame: Callable[[], object] = lambda: None  # Called on the stages' thread.
        self._clip: int | None = None  # Its number in the library.
        self._recorder: Recorder | None = None
        self._export: Export | None = None
        self._maps: set[str] = set()  # Those that the chain has made since it was last edited.
        self._notices, self._no_repeats = Notices(), NoRepeats()
        with ExitStack() as stack:
            log.addHandler(self._notices)
            stack.callback(log.removeHandler, self._notices)
            log.addFilter(self._no_repeats)
            stack.callback(log.removeFilter, self._no_repeats)
            self._stages = _loadable_stages()
            self.feed = self._first_feed(self.library) if self.library else self._feed_for(location)
            stack.callback(lambda: self.feed.close())
            self.engine = Engine(self.editor, self._publish, lambda: self.feed.is_moving)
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
            "session": self._session,
            "source": self._source_name(),
            "stages": self._stages,
            "presets": preset_notes(),
            "view": self.editor.settings.show,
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
            "maps": latest and [x for slot in latest.slots for x in slot.stage.maps if x in self._maps],
            "log": latest and latest.before.colour.log and latest.before.colour.log.name,
            "format": latest and self._format(latest),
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
            case {"do": "choose", "name": str(name), "label": str(label)}:
                self.editor.choose(name, label)
            case {"do": "restore", "stages": list(stages), "labels": dict(labels)}:
                self.editor.restore(stages, labels)
            case {"do": "undo"}:
                self.editor.undo()
            case {"do": "redo"}:
                self.editor.redo()
            case {"do": "clear outcomes"}:
                self.outcomes.clear()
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
        if (text := self.editor.config()) is None:
            raise AirlightError("there is nothing to save; add a stage, or switch one on")
        return text

    def snapshot(self) -> bytes:
        """A PNG of the frame that was last asked for, as a run has it."""
        deadline = monotonic() + SNAPSHOT_SECONDS
        while self._is_behind:
            if monotonic() > deadline:
                raise AirlightError("the stages are still at work on that frame; try again in a moment")
            sleep(POLL_SECONDS / 4)
        if (latest := self.latest) is None:
            raise AirlightError("there is no picture to keep")
        return encode_still(self.engine.exactly(latest), "png", self.feed.source.pixel_aspect)

    @property
    def _is_behind(self) -> bool:
        """Whether a seek, a step or an edit has still to reach `latest`."""
        feed, latest = self.feed, self.latest
        if feed.is_seeking:
            return True
        return (
            bool(latest and latest.capture.take is not feed.take)
            if feed.is_moving
            else not self.engine.is_current
        )

    @property
    def _is_file(self) -> bool:
        location = self.feed.source.location
        return is_file_name(location) and Path(location).is_file()

    def _source_name(self) -> str:
        source = self.feed.source
        return Path(source.name).name if is_file_name(source.location) else source.name

    def _format(self, latest: Rendered) -> str:
        """That of an export, or of a recording where there is none."""
        settings = self.editor.settings
        ext = output_suffix(Path(self.feed.source.location), settings.ext)[1:] if self._is_file else None
        kind = CONTAINERS.get(ext := ext or recording_extension(settings))
        codec = kind and (settings.codec or kind.codec_for(latest.after.colour.depth))
        return f"{codec} in .{ext}" if codec else f".{ext}"

    def _feed_for(self, location: str) -> Feed:
        settings = self.editor.settings
        source = open_source(
            location, InputSettings(fps=settings.fps, size=settings.size, insecure=settings.insecure)
        )
        announced_log(source, settings)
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
        self.engine.forget()
        self.feed, self._clip, self.latest = feed, index, None
        feed.start(self._deliver)

    def _begin_export(self, everything: bool) -> None:
        if self._export and self._export.running:
            raise AirlightError("an export is under way; wait for it, or cancel it")
        if not (self.library if everything else self._is_file):
            raise AirlightError("only files can be exported; record this source instead")
        if isinstance(self.feed, Player):
            self.feed.pause(True)  # The export needs the processor more.
        location = self._location if everything else self.feed.source.location
        job = Job(self.editor.stages(), self.editor.settings)
        self._export = Export(location, job, self._folder, self.outcomes)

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
            self._recorder = Recorder(self._folder, self.feed.source, self.editor.settings, self.outcomes)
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
        if rendered.capture.source.location != self.feed.source.location:
            return  # It was under way when another file was opened.
        known = self._maps if self.latest and self.latest.slots is rendered.slots else set()
        self._maps, self.latest = known | rendered.after.maps.keys(), rendered
        self.on_frame()
        if (recorder := self._recorder) and not (rendered.is_repeat or rendered.is_reduced):
            recorder.add_frame(rendered)


def _loadable_stages() -> dict[str, str]:
    """What each does. One broken plug-in does not cost the others."""
    stages = {}
    for name in stage_names():
        try:
            stages[name] = describe(stage_class(name)).help
        except AirlightError as error:
            log.warning("%s", error)
    return stages
