"""`align=auto`: the motion classifier says whether the guide is misplaced, and what mends it."""

from collections.abc import Callable

import numpy as np

from stream.frames.frame import Frame
from stream.stages.common.guide import REGISTRATION_SIZE, Align, FittedGuide, registration
from stream.stages.common.ticker import Ticker

TRIAL_INTERVAL = 2.0  # Seconds between trials.
SUSPECT = 0.3  # The share of the picture that must look moved before video pays for a trial.
WORTHWHILE = 0.02  # And the share that a registration must mend.
# Dense flow is costly, and at half its size is still finer than the copy on which it is judged.
TRIAL_SIZES: dict[Align, int] = {"local": REGISTRATION_SIZE // 2, "global": REGISTRATION_SIZE}


class Aligner:
    def __init__(self) -> None:
        self._ticker = Ticker(TRIAL_INTERVAL)
        self._choice: Align = "off"

    def choose(
        self, frame: Frame, guide: Frame, moved: Callable[[FittedGuide], float]
    ) -> tuple[Align, np.ndarray | None]:
        """`moved` gives the share of the picture in which a guide looks misplaced.

        The choice comes with its trial's shifts, if it was made on this frame.
        """
        if not self._ticker.due(frame.time):
            return self._choice, None
        self._choice, found, least = "off", None, moved(FittedGuide(guide.picture))
        for align, size in TRIAL_SIZES.items():
            if least < SUSPECT and (not frame.is_still or align == "global"):
                break
            shifts = registration(frame, guide, align, size)
            share = least if shifts is None else moved(FittedGuide(guide.picture, shifts))
            if share < least - WORTHWHILE:
                self._choice, found, least = align, shifts, share
        return self._choice, found
