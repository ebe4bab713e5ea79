"""Files that continue each other are treated as one recording."""

from fractions import Fraction

import numpy as np
import pytest
from skimage import data

import airlight
from stream.batch.recordings import Recordings
from stream.media.settings import InputSettings
from tests import tools
from tests.shots import RATE, X264, approach, filmed, lit

pytestmark = pytest.mark.needs("ffmpeg")


def stamped(second):
    return X264 if second is None else f"{X264} -metadata creation_time=2024-05-01T10:00:{second:02}Z"


@pytest.mark.parametrize("settings", [{}, {"workers": 2}], ids=["here", "workers"])
def test_chapters_come_out_as_the_undivided_recording_does(tmp_path, settings):
    pictures, stages, lossless = list(approach(12)), ["denoise", "dehaze"], "-c:v ffv1 -pix_fmt yuv420p"
    parts = {"GX010007": pictures[:90], "GX020007": pictures[90:100], "GX030007": pictures[100:]}
    for name, part in parts.items():
        filmed(tmp_path / f"card/{name}.mkv", part, lossless)
    airlight.run(filmed(tmp_path / "whole.mkv", pictures, lossless), tmp_path / "whole.y4m", stages)
    airlight.run(tmp_path / "card", tmp_path / "out", stages, ext="y4m", **settings)
    joined = np.concatenate([tools.shown(tmp_path / f"out/{name}.y4m") for name in parts])
    assert np.abs(joined - tools.shown(tmp_path / "whole.y4m")).mean((1, 2, 3)).max() < 1


@pytest.mark.parametrize(
    "names",
    [
        ("GOPR0012", "GP010012", "GP020012"),
        ("clip_9", "clip_10", "clip_11"),
        ("2024_0501_100000_001F", "2024_0501_100002_003F", "2024_0501_100004_005F"),
    ],
)
def test_parts_are_put_in_the_cameras_order(tmp_path, names):
    files = [filmed(tmp_path / f"{name}.mp4", lit([1] * 2 * RATE)) for name in names]
    others = [
        filmed(tmp_path / f"{name}.mp4", lit([1] * RATE)) for name in ("GOPR0013", "2024_0501_100002_004R")
    ]
    recordings = Recordings(sorted(files + others), InputSettings())
    assert recordings.around(files[1], Fraction(9)) == {files[0]: -2, files[2]: 2}
    assert recordings.around(files[0], Fraction(9)) == {files[1]: 2, files[2]: 4}
    assert recordings.around(files[2], Fraction(1)) == {files[1]: -2}


@pytest.mark.parametrize(
    ("stamps", "second", "joins"),
    [
        ((0, 5), lit([1] * RATE), True),
        ((0, 0), lit([1] * RATE), True),
        ((0, 6), lit([1] * RATE, data.coffee()[::-1, ::-1]), True),
        ((0, 40), lit([1] * RATE), False),
        ((0, 5), lit([0.3] * RATE), False),
        ((None, None), lit([1] * RATE, data.coffee()[::-1, ::-1]), False),
    ],
    ids=["on time", "one stamp", "moved on in a gap", "later", "other light", "other view"],
)
def test_the_clocks_and_the_pictures_must_bear_a_join_out(tmp_path, stamps, second, joins):
    first = filmed(tmp_path / "1.mp4", lit([1] * 5 * RATE), stamped(stamps[0]))
    files = [first, filmed(tmp_path / "2.mp4", second, stamped(stamps[1]))]
    assert bool(Recordings(files, InputSettings()).around(first, Fraction(9))) == joins


def test_a_broken_neighbour_fails_alone(tmp_path):
    for n in 1, 3:
        filmed(tmp_path / f"card/{n}.mp4", lit([1] * RATE))
    (tmp_path / "card/2.mp4").write_bytes(b"not a video")
    report = airlight.run(tmp_path / "card", tmp_path / "out")
    assert [result.frames for result in report.files] == [RATE, 0, RATE]
