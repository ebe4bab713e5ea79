"""Random chains on random formats, sizes and contents, with numba's bounds checks on.

Bounds checks must be set before numba loads, so the cases run in a process of their own:
    NUMBA_BOUNDSCHECK=1 python -m tests.stream.pipeline.test_any_chain FIRST_SEED LAST_SEED
"""

import os
import subprocess
import sys
import warnings
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from airlight import Chain, Frame
from filters.colour.log import PUBLISHED
from stream.frames.colour import Colour
from stream.frames.picture import Picture
from stream.stages.catalogue import catalogue
from stream.stages.registry import make_stage
from tests.scenes import hazy_pair

SEEDS, STAGES = 150, catalogue()
SIDES = (2, 2, 3, 4, 5, 7, 16, 31, 33, 64, 97, 250)
COLOURS = (
    Colour("yuv", 8, False, "bt709", (2, 2)),
    Colour("yuv", 8, True, "smpte170m", (2, 1)),
    Colour("yuv", 12, False, "bt709", (1, 1)),
    Colour("yuv", 10, False, "bt2020nc", (2, 2), "bt2020", "smpte2084"),
    Colour("yuv", 10, False, "bt2020nc", (2, 2), "bt2020", "arib-std-b67"),
    Colour("yuv", 10, True, "bt709", (2, 2), log=PUBLISHED["slog3"]),
    Colour("grey", 16, log=PUBLISHED["protune"]),
    Colour("rgb", 32, log=PUBLISHED["clog3"]),
    Colour("grey", 8),
    Colour("grey", 16),
    Colour("rgb", 8),
    Colour("rgb", 16),
    Colour("rgb", 32),
    Colour("rgb", 32, transfer="linear"),
)


def pick(rng, items):
    return items[rng.integers(len(items))]


def random_picture(rng, size, colour):
    content = pick(rng, ("black", "white", "flat", "noise", "scene", "scene"))
    if content == "scene":
        rgb = cv2.resize(hazy_pair()[rng.integers(2)], size[::-1])
    elif content == "noise":
        rgb = rng.random((*size, 3), np.float32)
    else:
        rgb = np.full((*size, 3), {"black": 0, "white": 1, "flat": rng.random(3)}[content], np.float32)
    planes = Picture(rgb * (1000 if colour.transfer == "linear" else 1), colour).planes
    # Read-only and padded, as a decoder's are.
    planes = tuple(np.pad(plane, ((0, 0), (0, 3)))[:, :-3] for plane in planes)
    for plane in planes:
        plane.flags.writeable = False
    return Picture(planes, colour)


def random_value(rng, option):
    if option.choices:
        return pick(rng, option.choices)
    if option.kind == "boolean":
        return bool(rng.integers(2))
    if option.kind in ("point", "colour"):
        return [pick(rng, (0, 1, rng.random())) for _ in range(2 if option.kind == "point" else 3)]
    value = pick(rng, (option.minimum, option.maximum, rng.uniform(option.minimum, option.maximum)))
    return round(value) if option.kind == "integer" else value


def random_case(seed):
    rng = np.random.default_rng(seed)
    stages = []
    for stage in (pick(rng, STAGES) for _ in range(rng.integers(1, 4))):
        chosen = [option for option in stage.options if option.kind != "path" and rng.random() < 0.4]
        stages.append((stage.name, {option.name: random_value(rng, option) for option in chosen}))
        stages[-1][1].update({"file": Path(__file__).with_name("look.cube")} if stage.name == "lut" else {})
    size, colour = (pick(rng, SIDES), pick(rng, SIDES)), pick(rng, COLOURS)

    def secondary(chance):
        own_size = size if rng.random() < 0.5 else (pick(rng, SIDES), pick(rng, SIDES))
        return Frame(random_picture(rng, own_size, pick(rng, COLOURS))) if rng.random() < chance else None

    first = Frame(
        random_picture(rng, size, colour), duration=Fraction(1, 3), guide=secondary(0.9), mask=secondary(0.3)
    )
    frames = [
        first,
        replace(first, timestamp=Fraction(1, 3)),
        replace(first, timestamp=Fraction(2, 3), guide=None),
    ]
    return stages, [*frames, replace(first, timestamp=Fraction(1), picture=random_picture(rng, size, colour))]


def check(seed):
    outputs = []
    for _ in range(2):
        stages, frames = random_case(seed)
        print(seed, stages, frames[0].planes[0].shape, frames[0].colour, flush=True)
        chain = Chain(make_stage(*stage) for stage in stages)
        results = [chain.process(frame) for frame in frames]
        for result in results:
            assert (result.height, result.width) == (frames[0].height, frames[0].width)
            assert all(np.isfinite(array).all() for array in (result.rgb, *result.maps.values()))
            assert result.colour == results[0].colour
        outputs.append([plane.tobytes() for result in results for plane in result.planes])
    assert outputs[0] == outputs[1]


def test_any_chain_on_any_input():
    command = [sys.executable, "-m", "tests.stream.pipeline.test_any_chain", "0", str(SEEDS)]
    variables = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-500:] + done.stderr
    assert len(done.stdout.splitlines()) == 2 * SEEDS


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)  # NaN that is later clipped away still counts.
    for number in range(int(sys.argv[1]), int(sys.argv[2])):
        check(number)
