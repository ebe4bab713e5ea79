"""A run says what each stage did."""

import json

import numpy as np
import pytest
from PIL import Image

import airlight
from stream.pipeline.report import combined
from tests import tools
from tests.scenes import hazy_pair

GREY = "-f lavfi -i color=gray:s=64x36:r=10:d=4 -c:v libx264 -g 5"


def brighten_the_last_second(frame):
    return frame.rgb + np.float32(0.1) if frame.time >= 3 else frame


@pytest.mark.parametrize("segment", [0, 1.5])
def test_share_and_levels_are_those_of_the_frames_that_changed(clips, tmp_path, segment):
    stages = ["dehaze:strength=0,smoothing=0", brighten_the_last_second]
    idle, working = airlight.run(
        clips.make("in.mp4", GREY), tmp_path / "out.mp4", stages, segment=segment
    ).changes
    assert str(idle) == "dehaze changed nothing (its strength is 0)"
    assert (working.share, working.advice) == (0.25, None)
    assert working.levels == pytest.approx(25.5, abs=0.5)


@pytest.mark.parametrize(("plane", "step", "levels"), [(0, 1, 0), (0, 10, 11.6), (2, 10, 11.4)])
def test_a_change_of_one_native_plane_is_measured(clips, tmp_path, plane, step, levels):
    def shift(frame):
        return frame.with_planes([x + step * (n == plane) for n, x in enumerate(frame.planes)])

    [change] = airlight.run(clips.make("in.mp4", GREY), tmp_path / "out.mp4", shift, duration=0.2).changes
    assert change.levels == pytest.approx(levels, abs=0.1)


def test_files_count_by_their_frames():
    parts = [(10, 1.0, 8.0), (30, 0.0, 0.0), (60, 0.5, 4.0)]
    [total] = combined([(n, (airlight.Change("a", *facts),)) for n, *facts in parts] + [(50, ())])
    assert (total.share, total.levels) == pytest.approx((0.4, 5))


def test_the_command_names_the_option_that_forces_an_idle_stage(tmp_path):
    clear = tmp_path / "clear.png"
    Image.fromarray(np.uint8(255 * hazy_pair()[1])).save(clear)
    said = tools.airlight("run", clear, "-o", tmp_path / "same.png").stderr.splitlines()[-1]
    assert "dehaze changed nothing" in said and "force=true" in said
    done = tools.airlight("run", clear, "-o", tmp_path / "forced.png", "-s", "dehaze:force=true", "--json")
    summary = json.loads(done.stdout)
    [change] = summary["changes"]
    before, after = (np.float32(Image.open(path)) for path in (clear, tmp_path / "forced.png"))
    assert change["share"] == 1 and change["levels"] == pytest.approx(np.abs(after - before).mean(), rel=0.15)
    assert summary["files"][0]["changes"] == [change]
