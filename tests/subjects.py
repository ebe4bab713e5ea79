"""For each stage that may be confined, a small picture that it changes."""

import cv2
import numpy as np

from tests.scenes import dive_pair, hazy_pair
from tests.shadow_scenes import scene

SHAPE = 180, 240
# With options that make each act, whatever is left for its detector to see.
STAGES = {
    "brighten": "brighten:force=true",
    "dehaze": "dehaze:force=true",
    "denoise": "denoise:strength=1",
    "dereflect": "dereflect:method=projection",
    "deshadow": "deshadow:strength=1",
    "fuse": "fuse:strength=1",
    "tonemap": "tonemap:strength=1",
    "underwater": "underwater:force=true",
}


def sized(picture):
    return cv2.resize(np.float32(picture), SHAPE[::-1], interpolation=cv2.INTER_AREA)


def subject(stage):
    clear = sized(hazy_pair()[1])
    noisy = np.float32(clear + np.random.default_rng(0).normal(0, 0.05, clear.shape)).clip(0, 1)
    others = {"dehaze": hazy_pair()[0], "deshadow": scene()[0], "tonemap": 0.7 * clear**2}
    others |= {"brighten": 0.3 * clear, "underwater": dive_pair()[0]}
    return sized(others.get(stage, noisy))
