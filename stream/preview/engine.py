"""Running the edited chain on the newest frame."""

import copy
import threading
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from time import monotonic

from pydantic import PrivateAttr

from stream.frames.frame import Frame
from stream.pipeline.chain import Chain
from stream.pipeline.scaling import scaled
from stream.preview.editor import Editor, Slot
from stream.preview.feed import Capture
from stream.preview.governor import Governor
from stream.stages.stage import Stage
from stream.system.errors import AirlightError, log, redact
from stream.system.threads import JOIN_SECONDS


@dataclass(frozen=True, eq=False)
class Rendered:
    capture: Capture
    before: Frame  # As the stages were given it.
    after: Frame
    seconds: dict[int, float]  # By slot.
    changes: dict[int, float]  # Likewise, in levels.
    is_repeat: bool  # The last frame again, after an edit or a pause.
    images: dict[object, bytes] = field(default_factory=dict)  # Shared among viewers.

    @property
    def is_reduced(self) -> bool:
        return self.before.width < self.capture.frame.width


class Engine:
    """A frame that comes while the stages are busy replaces the one that was waiting."""

    def __init__(
        self, editor: Editor, publish: Callable[[Rendered], None], is_moving: Callable[[], bool]
    ) -> None:
        self._editor, self._publish, self._is_moving = editor, publish, is_moving
        self._governor = Governor()
        self.keeps_size = False  # However slow that is.
        self._chain = Chain([])
        self._slots: tuple[Slot, ...] = ()
        self._running: dict[int, _Running] = {}
        self._newest: Capture | None = None
        self._closed = False
        self._woken = threading.Event()
        self.busy_since: float | None = None
        self._thread = threading.Thread(target=self._work, name="stages", daemon=True)
        self._thread.start()

    def offer(self, capture: Capture) -> None:
        self._newest = capture
        self._woken.set()

    def refresh(self) -> None:
        """Show an edit on the last frame, for when no other is on its way."""
        self._woken.set()

    def close(self) -> None:
        self._closed = True
        self._woken.set()
        self._thread.join(JOIN_SECONDS)

    def exactly(self, rendered: Rendered) -> Frame:
        """The result at full size, worked out afresh on the caller's thread if it was shown smaller."""
        if not rendered.is_reduced:
            return rendered.after
        return Chain(self._editor.stages()).process(replace(rendered.capture.frame, live=False))

    def _work(self) -> None:
        last: Rendered | None = None
        while self._woken.wait() and not self._closed:
            self._woken.clear()
            capture, edited, moving = self._newest, self._follow_edits(), self._is_moving()
            if capture is None:
                continue
            is_repeat = last is not None and capture is last.capture
            # A frame that was rushed and then stays on screen is done again, in full.
            if last and is_repeat and not edited and (moving or not last.before.live):
                continue
            frame = replace(capture.frame, live=capture.frame.live and moving and not is_repeat)
            is_governed = frame.live and not self.keeps_size
            before = scaled(frame, self._governor.factor) if is_governed else frame
            goes_on = last and capture.take == last.capture.take and before.width == last.before.width
            if is_repeat or not goes_on:  # Smoothed estimates would ignore an edit, since no time has passed.
                self._chain.reset()
            self.busy_since = monotonic()
            after = self._chain.process(before)
            self.busy_since = None
            if is_governed:
                self._governor.note(frame, sum(self._chain.seconds))
            seconds, changes = (
                dict(zip(self._running, x, strict=True)) for x in (self._chain.seconds, after.changes)
            )
            self._publish(last := Rendered(capture, before, after, seconds, changes, is_repeat))

    def _follow_edits(self) -> bool:
        slots = self._editor.slots
        if slots is self._slots:
            return False
        running = {}
        for slot in (slot for slot in slots if slot.active):
            running[slot.id] = self._running.get(slot.id) or _Running()
            running[slot.id].follow(slot, self._editor)
        if list(running) != list(self._running):
            self._chain = Chain(running.values())
        self._slots, self._running = slots, running
        return True


class _Running(Stage):
    """A slot's stage with its state. If it fails, the frame passes and the slot says why."""

    _stage: Stage | None = None
    _fail: Callable[[str], None] = PrivateAttr(init=False)

    def follow(self, slot: Slot, editor: Editor) -> None:
        self._fail = partial(editor.fail, slot)
        self._stage = self._stage or copy.copy(slot.stage)
        # All at once: the options were checked together, and need not be valid one at a time.
        vars(self._stage).update(dict(slot.stage))
        self._stage.model_fields_set.clear()
        self._stage.model_fields_set.update(slot.stage.model_fields_set)

    def process(self, frame: Frame) -> Frame:
        assert self._stage is not None
        try:
            if frame.starts_shot:
                self._stage.reset()
            result = self._stage.process(frame)
            if not isinstance(result, Frame):
                raise TypeError(f"it returned {type(result).__name__}, not a frame")
        except Exception as error:
            fault = redact(
                str(error) if isinstance(error, AirlightError) else f"{type(error).__name__}: {error}"
            )
            log.warning("the stage '%s' failed and is skipped (%s)", self._stage.name, fault)
            self._fail(fault)
            return frame
        return result
