"""Driven by the declarations: an option changes the result wherever it is said to apply, and nowhere else."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import combinations, product

import cv2
import numpy as np
import pytest

from airlight import Chain, Frame
from stream.frames.picture import Picture
from stream.stages.catalogue import describe
from stream.stages.linearise.response_file import encode_response
from stream.stages.registry import BUILT_IN, stage_class
from tests.light import PQ10, SDR, room, shot
from tests.scenes import dive_pair, hazy_pair
from tests.shadow_scenes import figure, ground, shaded

SIZE, FRAMES, TICK = (144, 96), 5, Fraction(1, 5)
STAGES = [name for name in BUILT_IN if name != "lut"]  # It does nothing without a file.
FILES = {
    "coefficients": json.dumps({"version": 1, "theta": [0.3, 0.7, -0.5]}).encode(),
    "response": encode_response(np.tile(np.linspace(0, 1, 256), (3, 1))),
}


def sized(rgb):
    return cv2.resize(np.float32(rgb), SIZE, interpolation=cv2.INTER_AREA)


@cache
def footage(stage):
    """A clip that the stage has to change, and in which what it estimates drifts."""
    rng, (hazy, clear) = np.random.default_rng(0), map(sized, hazy_pair(airlight=(0.9, 0.8, 0.6)))
    mask = Frame.from_array(np.pad(np.ones((1, 1), np.float32), ((0, 0), (0, 1))))
    frames, tick = [], 4 * TICK if stage == "deshadow" else TICK  # Its keyframes are further apart.
    for n in range(FRAMES):
        drift, guide = n / (FRAMES - 1), clear**0.8
        if stage == "dehaze":
            rgb = clear + (0.75 + 0.25 * drift) * (hazy - clear) if n < FRAMES - 1 else clear[::-1, ::-1]
        elif stage in ("brighten", "underwater"):  # The second shot is one that the detector passes.
            rgb = 0.3 * clear if stage == "brighten" else sized(dive_pair()[0])
            rgb = rgb if n < FRAMES - 1 else 0.75 * clear[::-1, ::-1]
        elif stage == "deshadow":
            shadows = (figure(clear.shape, x, size=0.7, softness=soft) for x, soft in ((0.25, 1), (0.7, 5)))
            rgb = shaded(ground(*SIZE[::-1]), (1 - 0.1 * drift) * sum(shadows))
        elif stage == "dereflect":
            rgb = np.hypot(0.6 * clear, (0.2 + 0.3 * drift) * figure(clear.shape)[..., None])
        elif stage == "balance":
            rgb = clear * (0.9, 0.7, 0.45)
        elif stage == "tonemap":
            rgb = shot(room(SIZE[0], 4) * (1 - 0.6 * drift)).rgb
        else:
            rgb = 0.6 * hazy + rng.normal(0, 0.03 + 0.03 * drift, hazy.shape)
        if stage in ("fuse", "dereflect"):
            guide = np.roll(guide, 3, axis=1)
        picture = Picture(Picture(np.float32(rgb).clip(0, 1), SDR).planes, SDR)
        frames.append(Frame(picture, n * tick, tick, guide=Frame.from_array(guide)))
    return frames, mask


@lru_cache(maxsize=32)
def result(stage, options):
    frames, mask = footage(stage)
    chain = Chain([stage_class(stage)(**dict(options))])
    mask = mask if "confine" in dict(options) else None
    return np.array([chain.process(replace(frame, mask=mask)).rgb for frame in frames])


def values(option, folder):
    """The default, and some others."""
    if option.choices:
        return option.choices
    if option.kind == "path":
        (folder / option.name).write_bytes(FILES[option.name])
        return None, folder / option.name
    if option.name == "analysis_size":  # Any more than the clip's own size is alike.
        return option.default, option.minimum
    if option.kind in ("number", "integer"):
        start = option.minimum if option.default is None else option.default
        far = option.maximum if option.maximum - start > 4 * (start - option.minimum) else option.minimum
        other = start + 0.6 * (far - start)
        return option.default, (round(other) if option.kind == "integer" else other)
    return option.default, {"boolean": not option.default, "point": (0.25, 0.5), "colour": (0.6, 0.7, 0.9)}[
        option.kind
    ]


def cases():
    """Each option under each method or mode, and under each value of whatever else it depends on."""
    for name in STAGES:
        options = {option.name: option for option in describe(stage_class(name)).options}
        switch = next((key for key in ("mode", "method") if key in options), None)
        options.pop("optional", None)  # It only lets a job run with no guide.
        for key in "detector", "encoder":  # They need a download, and have tests of their own.
            options.pop(key, None)
        for option in options.values():
            keys = sorted({switch, *option.when} - {None, option.name})
            for chosen in product(*(options[key].choices or (True, False) for key in keys)):
                context = tuple(zip(keys, chosen, strict=True))
                if not stage_class(name)(**dict(context)).unused():
                    yield pytest.param(
                        name, option, context, id="-".join([name, option.name, *map(str, chosen)])
                    )


@pytest.mark.parametrize(("stage", "option", "context"), list(cases()))
def test_an_option_acts_exactly_where_it_applies(stage, option, context, tmp_path):
    tried = values(option, tmp_path)
    results = {
        x: result(stage, context if x == option.default else (*context, (option.name, x))) for x in tried
    }
    applies = not stage_class(stage)(**dict(context)).unmet(option.name)
    for first, second in combinations(tried, 2):
        difference = 255 * np.abs(results[first] - results[second]).max()
        if not applies:
            assert difference == 0, (first, second)
        elif (stage, first) != ("fuse", "auto") and (option.name, first) != (
            "align",
            "auto",
        ):  # It is another.
            assert difference > 0.9, (first, second)


@pytest.mark.parametrize(("stage", "colour"), [*((name, SDR) for name in STAGES), ("tonemap", PQ10)])
def test_the_number_of_cores_does_not_change_the_result(stage, colour):
    def tall(frame):
        return replace(frame, picture=Picture(frame.picture.resized(530, 400).rgb, colour))

    def played(threads):
        cv2.setNumThreads(threads)
        chain = Chain([stage])
        return [chain.process(tall(frame)).rgb for frame in footage(stage)[0][-2:]]

    usual = cv2.getNumThreads()
    try:
        assert np.abs(np.subtract(played(1), played(8))).mean() < 0.05 / 255
    finally:
        cv2.setNumThreads(usual)
