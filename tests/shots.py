"""Shots with a known course, and a user's stage whose verdict can be read off its output."""

import shlex
import subprocess

import cv2
import numpy as np
from skimage import data

import airlight
from tests.scenes import hazy_pair

RATE, SIZE = 10, (192, 128)
X264 = "-c:v libx264 -preset veryfast -crf 10 -pix_fmt yuv420p -sc_threshold 0"


class Level(airlight.Stage):
    """Paint the frame with the shot's mean level."""

    seconds: float = 6.0

    @property
    def shot_seconds(self):
        return self.seconds

    def measure_shot(self, frame):
        return {"level": frame.small.mean()}

    def describe_shot(self, values):
        return "light" if values["level"] > 0.3 else "dark"

    def process(self, frame):
        return frame.with_rgb(np.full_like(frame.rgb, self.decide_shot(frame)["level"]))


def levels(source, stages=None, **settings):
    return np.array([frame.rgb.mean() for frame in airlight.frames(source, stages or Level(), **settings)])


def lit(gains, picture=None):
    """One view, whose mean level is 0.4 times each gain."""
    picture = cv2.resize(data.coffee() if picture is None else picture, SIZE, interpolation=cv2.INTER_AREA)
    picture = picture / 255 / 2 + 0.2
    return [picture * 0.4 / picture.mean() * gain for gain in gains]


def approach(seconds):
    """The camera closes in on the nearest part of a hazy scene, which alone passes for clear. With noise."""
    hazy, rng = hazy_pair(480, 0.45)[0], np.random.default_rng(0)
    for zoom in np.interp(np.linspace(0, 1, seconds * RATE), (0, 0.5, 0.85, 1), (1, 0.75, 0.35, 0.28)):
        view = hazy[-round(zoom * 320) :, : round(zoom * 480)]
        yield cv2.resize(view, SIZE, interpolation=cv2.INTER_AREA) + rng.normal(0, 0.015, (*SIZE[::-1], 3))


def filmed(path, pictures, options=f"{X264} -g 20"):
    raw = b"".join(np.uint8(255 * picture.clip(0, 1) + 0.5).tobytes() for picture in pictures)
    source = f"ffmpeg -v error -f rawvideo -pix_fmt rgb24 -s {SIZE[0]}x{SIZE[1]} -r {RATE} -i -"
    path.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run([*shlex.split(f"{source} {options}"), path], input=raw, check=True)
    return path
