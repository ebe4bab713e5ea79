import os
import threading
from pathlib import Path

import numpy as np
import pytest
from pydantic import Field

import airlight
from stream.media.settings import Settings
from stream.running import RunKeywords
from tests import tools
from tests.scenes import hazy_pair, psnr
from tests.tools import frame_times, shown


class Dim(airlight.Stage):
    """Darken."""

    gain: float = Field(default=0.5, ge=0, le=1)

    def process(self, frame):
        return frame.with_rgb(frame.rgb * self.gain)


def test_every_setting_is_a_keyword():
    assert {*RunKeywords.__annotations__, "source", "to"} == set(
        Settings.model_fields
    )  # Those are arguments.


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32, np.float64])
@pytest.mark.parametrize("channels", [(), (1,), (3,), (4,)])
def test_an_array_keeps_its_type_and_shape(dtype, channels):
    white = np.iinfo(dtype).max if np.issubdtype(dtype, np.integer) else 1
    image = (np.random.default_rng(0).random((31, 45, *channels)) * white).astype(dtype)
    np.testing.assert_allclose(airlight.process(image, "dehaze:strength=0"), image, atol=1e-6)
    result = airlight.process(image, Dim(gain=0.25))
    assert (result.dtype, result.shape) == (image.dtype, image.shape)
    expected = image * ((0.25, 0.25, 0.25, 1) if channels == (4,) else 0.25)
    np.testing.assert_allclose(result, expected, atol=0.501 if white > 1 else 1e-6)


def test_the_default_chain_removes_haze():
    hazy, clear = hazy_pair()
    assert psnr(airlight.process(hazy), clear) > psnr(hazy, clear) + 5


def test_functions_and_objects_are_stages(clips):
    class Counter:
        resets = 0

        def process(self, frame):
            return frame

        def reset(self):
            self.resets += 1

    counter, source = Counter(), clips.make("in.mp4")
    output = clips.folder / "out.mp4"
    report = airlight.run(source, output, [counter, lambda frame: 1 - frame.rgb], crf=10)
    assert (report.frames, counter.resets) == (25, 1)
    assert np.abs(shown(output) - (255 - shown(source))).mean() < 3


def test_frames_come_with_their_times_and_leave_no_thread_behind(clips):
    source, threads = clips.make("in.mp4"), threading.active_count()
    assert [frame.time for frame in airlight.frames(source)] == pytest.approx(frame_times(source))
    frames = airlight.frames(source, start=0.4)
    assert next(frames).time == 0.4
    frames.close()
    assert threading.active_count() == threads


def test_a_failing_stage_is_named_and_leaves_no_file(clips):
    def fragile(frame):
        return frame if frame.time < 0.5 else 1 / 0

    source = clips.make("in.mp4")
    with pytest.raises(airlight.AirlightError, match=r"'fragile' failed at 0\.52 s \(ZeroDivisionError"):
        airlight.run(source, clips.folder / "out.mp4", fragile)
    assert list(clips.folder.iterdir()) == [source]


def test_options_are_checked_when_set():
    stage = Dim()
    with pytest.raises(airlight.AirlightError, match="dim: gain cannot be 2"):
        stage.gain = 2
    assert stage.gain == 0.5


def test_a_package_adds_a_stage_by_entry_point(tmp_path):
    (tmp_path / "plug.py").write_text(
        "import airlight\nclass Glow(airlight.Stage):\n    'Shine.'\n    size: int = 3\n"
    )
    info = tmp_path / "plug-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: plug\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[airlight.stages]\nglow = plug:Glow\n")
    listing = tools.airlight("stages", "glow", env=os.environ | {"PYTHONPATH": str(tmp_path)}).stdout
    assert "glow: Shine." in listing and "default 3" in listing


def test_a_guide_pairs_by_time_across_rates_and_warns_once_when_it_ends(clips, caplog):
    source = clips.make("in.mp4")
    guide = clips.make("guide.mp4", f"-f lavfi -i testsrc2=s=64x48:r=10:d=0.7 {tools.H264}")
    frames = list(airlight.frames(source, [], guide=guide, guide_offset=0.2))
    paired = [frame for frame in frames if frame.time <= 0.44]
    assert max(abs(frame.guide.time - frame.time - 0.2) for frame in paired) <= 0.05
    assert frames[-1].guide is None
    assert caplog.text.count("carrying on without it") == 1


def test_a_path_object_is_a_file_whatever_its_name(clips, monkeypatch):
    clips.make("in.mp4").rename(clips.folder / "camera")
    monkeypatch.chdir(clips.folder)
    assert airlight.run(Path("camera"), "out.mp4", [], mask=Path("camera")).frames == 25
