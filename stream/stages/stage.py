"""What a stage is."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np

from stream.frames.frame import Frame
from stream.system.options import Options


class Stage(Options):
    """One step of a chain. The first line of a subclass's docstring is its help.

    Declare each option as a pydantic field with a default, a range and a description. Keep state in
    attributes that start with an underscore, and set them in `reset`. Options may change between
    frames, so read them in `process`.
    """

    name: ClassVar[str] = "stage"
    maps: ClassVar[tuple[str, ...]] = ()  # The names that it passes to `Frame.with_maps`.

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()

    def model_post_init(self, context: Any, /) -> None:
        self.reset()

    def __reduce__(self) -> tuple[Any, ...]:
        """A stage travels to a worker as its options, without its state."""
        return partial(type(self), **self.given()), ()

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("stream.stages.") and not isinstance(self, UserStage)

    @property
    def needs_guide(self) -> bool:
        return False

    @property
    def is_confined(self) -> bool:
        return getattr(self, "confine", None) in ("inside", "outside")

    @property
    def when_idle(self) -> str | None:
        """What to tell a user for whom it has changed nothing."""
        return None

    @property
    def memory(self) -> float:
        """Seconds of footage after which its output no longer depends on what came before.

        A stage with state must state this for long files to be split.
        """
        return 0.0 if type(self).reset is Stage.reset else math.inf

    def process(self, frame: Frame) -> Frame:
        raise NotImplementedError(f"{type(self).__name__} must define process(frame)")

    def reset(self) -> None:
        """Forget earlier frames. Called when the stage is made, and before each new shot."""


@runtime_checkable
class Processor(Protocol):
    """Any object with this method can stand in a chain. Its `reset()` is called if it has one."""

    def process(self, frame: Frame) -> Frame | np.ndarray: ...


StageLike = str | Processor | Callable[[Frame], Frame | np.ndarray]


class UserStage(Stage):
    """A user's function or object, made to look like any other stage."""

    _target: Any = None

    @classmethod
    def wrap(cls, target: Processor | Callable[[Frame], Frame | np.ndarray]) -> Stage:
        stage = type(getattr(target, "__name__", type(target).__name__), (cls,), {"__module__": __name__})()
        stage._target = target
        return stage

    def __reduce__(self) -> tuple[Any, ...]:
        return UserStage.wrap, (self._target,)

    def process(self, frame: Frame) -> Frame:
        result = getattr(self._target, "process", self._target)(frame)
        if not isinstance(result, np.ndarray):
            return result
        return frame.with_rgb(Frame.from_array(result).rgb)

    def reset(self) -> None:
        if hasattr(self._target, "reset"):
            self._target.reset()
