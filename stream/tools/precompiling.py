"""Filling the cache of kernels. numba learns their types only by running, so each stage is run on samples."""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np

from filters.colour.log import PUBLISHED
from filters.colour.transfer import HLG
from filters.lut.cube import Cube
from filters.planes.bands import thread_count
from stream.frames.colour import Colour
from stream.frames.display import through_cube
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.pipeline.chain import Chain
from stream.stages.registry import BUILT_IN
from stream.system.errors import AirlightError, suggest
from stream.tools.demo import foggy_landscape

SIZE = 960, 540  # Large enough to be shrunk as real footage is.
VIDEO = Colour("yuv", 8, False, "bt709", (2, 2))
DEEP = replace(VIDEO, depth=10)
LOGS = [replace(colour, log=PUBLISHED["protune"]) for colour in (VIDEO, DEEP)]
# Options under which a stage acts on the sample, whatever it finds there.
BUSY = {
    "balance": "temperature=4000",
    "brighten": "force=true",
    "dehaze": "force=true",
    "dereflect": "analysis_size=240",
    "tonemap": "exposure=0.5",
    "underwater": "force=true",
}


def precompile(names: Sequence[str] | None, on_ready: Callable[[str], object]) -> None:
    """For 8-bit and deeper video, and for 8-bit photos. Rarer formats and methods compile on first use."""
    for name in names or ():
        if name not in BUILT_IN:
            raise AirlightError(f"there is no built-in stage '{name}'; {suggest(name, BUILT_IN)}")
    chosen = list(dict.fromkeys(names or BUILT_IN))
    # numba compiles one kernel at a time in a process.
    with ProcessPoolExecutor(min(thread_count(), len(chosen)), multiprocessing.get_context("spawn")) as pool:
        for name in pool.map(_run_on_samples, chosen):
            on_ready(name)


def _run_on_samples(name: str) -> str:
    colours = [VIDEO, DEEP, Colour("rgb")]
    colours += {"dehaze": LOGS, "tonemap": [replace(DEEP, transfer=HLG), LOGS[0]]}.get(name, [])
    for colour in colours:
        chain = Chain([] if name == "lut" else f"{name}:{BUSY.get(name, '')}")
        for frame in _samples(colour):
            chain.process(frame)
            if name == "lut":
                through_cube(frame.picture, Cube.of_curves(np.eye(2, 3), np.array([[0.0] * 3, [1.0] * 3])))
    return name


def _samples(colour: Colour) -> Iterator[Frame]:
    """Dim, noisy and with a mask, so that every stage has work."""
    clean = 0.5 * cv2.resize(next(iter(foggy_landscape(1))), SIZE)
    shadow = np.pad(np.ones((180, 320), np.float32), ((180, 180), (320, 320)))
    mask, rng = Frame.from_array(shadow), np.random.default_rng(0)
    duration = Fraction(0 if colour.model == "rgb" else 1, 30)
    for n in range(2 if duration else 1):
        noisy = clean * (1 - 0.5 * shadow[..., None]) + 0.02 * rng.standard_normal(clean.shape, np.float32)
        picture, guide = (Picture(Picture(rgb, colour).planes, colour) for rgb in (noisy, clean))
        yield Frame(picture, n * duration, duration, guide=Frame(guide), mask=mask)
