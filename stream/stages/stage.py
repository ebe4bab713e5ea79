"""What a stage is."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np

from stream.frames.frame import Frame
from stream.frames.verdict import Values
from stream.stages.shots.judge import Judge
from stream.system.options import Options

USUAL_SHOT_SECONDS = 10.0


class Stage(Options):
    """One step of a chain. The first line of a subclass's docstring is its help.

    Declare each option as a pydantic field with a default, a range and a description. Keep state in
    attributes that start with an underscore, and set them in `reset`. Options may change between
    frames, so read them in `process`.

    Example:
        >>> class Darken(airlight.Stage):
        ...     gain: float = 0.5
        ...
        ...     def process(self, frame):
        ...         return frame.with_rgb(self.gain * frame.rgb)
        >>> result = airlight.process(photo, Darken(gain=0.8))
    """

    name: ClassVar[str] = "stage"
    maps: ClassVar[tuple[str, ...]] = ()  # The names that it passes to `Frame.with_maps`.
    origin: ClassVar[str | None] = None  # As `file.py:Name`, if that is where it was loaded from.

    _shot_judge: Judge | None = None

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" not in vars(cls):
            cls.name = cls.__name__.lower()

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """A built-in stage's docstring lists its options, from their declarations."""
        summary, mark, example = inspect.cleandoc(cls.__doc__ or "").partition("\nExample:")
        if mark and cls.__module__.startswith("stream.stages."):
            options = (f"    {key}={x.default!r}: {x.description}.\n" for key, x in cls.model_fields.items())
            cls.__doc__ = f"{summary}\nArgs:\n{''.join(options)}{mark}{example}"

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
    def uses_guide(self) -> bool:
        """Whether it reads a guide, if there is one."""
        return self.needs_guide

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

        A stage with state must give this, `shot_seconds` included, for a run that starts midway to match.
        """
        return self.shot_seconds if type(self).reset is Stage.reset else math.inf

    @property
    def shot_seconds(self) -> float:
        """How far to either side of a frame `decide_shot` looks, up to 30. 0 judges each frame alone."""
        return USUAL_SHOT_SECONDS if self.takes_samples and not self.is_built_in else 0.0

    @property
    def shot_ranks(self) -> tuple[float, float]:
        """The quantiles between which `decide_shot` averages. The rest are outliers."""
        return 0.25, 0.75

    @property
    def shot_follows_conditions(self) -> bool:
        """Whether `decide_shot` leaves out the samples that were taken in other light or air."""
        return True

    @property
    def takes_samples(self) -> bool:
        """Whether copies of it may be run on samples. A user's stage agrees by defining `measure_shot`."""
        return self.is_built_in or not type(self).measure_shot.__module__.startswith("stream.stages.")

    @property
    def shot_judge(self) -> Judge:
        if self._shot_judge is None:
            self._shot_judge = Judge()
        return self._shot_judge

    @shot_judge.setter
    def shot_judge(self, judge: Judge) -> None:
        self._shot_judge = judge

    def process(self, frame: Frame) -> Frame:
        """The frame after this stage, or the same frame if it has nothing to do."""
        raise NotImplementedError(f"{type(self).__name__} must define process(frame)")

    def reset(self) -> None:
        """Forget earlier frames. Called when the stage is made, and before each new shot."""
        self._shot_judge = None

    def measure_shot(self, frame: Frame) -> Values:
        """Named numbers that one frame says about its shot, or none if it says nothing.

        For a file, this is called on a copy of the stage, on another thread, with small frames from ahead.
        """
        return {}

    def decide_shot(self, frame: Frame) -> Values:
        """For `process`: each number of `measure_shot`, pooled over the shot around this frame."""
        return self.shot_judge.decide(self, frame).values

    def describe_shot(self, values: Values) -> str:
        """A word or two for those numbers, such as "deep fog", for reports and the preview."""
        return ""

    def shot_chance(self, values: Values, name: str) -> float:
        """The probability that one sample's numbers give to a name from `describe_shot`."""
        return float(self.describe_shot(values) == name)


@runtime_checkable
class Processor(Protocol):
    """Any object with this method can stand in a chain. Its `reset()` is called if it has one."""

    def process(self, frame: Frame) -> Frame | np.ndarray: ...


StageLike = str | Processor | Callable[[Frame], Frame | np.ndarray]


class UserStage(Stage):
    """A user's function or object, made to look like any other stage."""

    target: ClassVar[Any]  # Each has a subclass of its own, so that a copy made from its options has it too.

    @classmethod
    def wrap(cls, target: Any) -> Stage:
        kind: Any = type(getattr(target, "__name__", type(target).__name__), (cls,), {"__module__": __name__})
        kind.target, kind.__doc__ = staticmethod(target), getattr(target, "__doc__", None)
        return kind()

    def __reduce__(self) -> tuple[Any, ...]:
        return UserStage.wrap, (self.target,)

    def model_post_init(self, context: Any, /) -> None:
        """The target is the user's to make, and is reset only when a shot starts."""

    def process(self, frame: Frame) -> Frame:
        result = getattr(self.target, "process", self.target)(frame)
        if not isinstance(result, np.ndarray):
            return result
        return frame.with_rgb(Frame.from_array(result).rgb)

    def reset(self) -> None:
        if hasattr(self.target, "reset"):
            self.target.reset()
