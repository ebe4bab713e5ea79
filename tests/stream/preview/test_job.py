"""From a folder to finished files: switching, stepping, keeping up and exporting."""

import threading
import time
from fractions import Fraction

import numpy as np
import pytest

from airlight import AirlightError, Frame, Stage
from stream.preview.governor import Governor
from tests import tools
from tests.cameras import wait_until
from tests.previews import GATE


def test_steps_go_by_one_frame_however_unevenly_they_come(preview, clips):
    uneven = r"-f lavfi -i testsrc2=s=64x36:r=25:d=4 -vf 'select=lt(mod(n\,10)\,3)' -fps_mode vfr -c:v ffv1"
    source = clips.make("uneven.mkv", uneven)
    controller, times = preview(source), tools.frame_times(source)
    controller.obey({"do": "pause", "on": True})
    controller.obey({"do": "seek", "to": times[4] - 0.01})
    for forward, index in [(None, 4), (True, 5), (True, 6), (False, 5), (False, 4), (False, 3), (False, 2)]:
        if forward is not None:
            controller.obey({"do": "step", "forward": forward})
        wait_until(lambda index=index: controller.latest.after.time == pytest.approx(times[index], abs=1e-3))
    assert controller.status()["state"] == "paused"


def test_the_size_follows_the_cost_and_does_not_hunt():
    governor, frame = Governor(), Frame.from_array(np.zeros((1080, 1920), np.uint8))
    frame = Frame(frame.picture, duration=Fraction(1, 25))

    def factors(full_cost, frames=12):
        return [
            governor.note(frame, full_cost * governor.factor**2) or governor.factor for _ in range(frames)
        ]

    assert set(factors(5, frames=1) + factors(0.06)) == {1}
    assert set(factors(0.3)[4:]) == {1 / 3}
    assert set(factors(50)[4:]) == {1 / 4}
    assert factors(0.01)[-1] == 1


class Slow(Stage):
    def process(self, frame):
        time.sleep(0.3 * (frame.width / 960) ** 2)
        return frame


def test_a_slow_chain_plays_small_but_pauses_and_snaps_at_full_size(preview, clips):
    controller = preview(clips.make("in.mp4", f"-f lavfi -i testsrc2=s=960x540:d=2 {tools.H264}"), [Slow()])
    wait_until(lambda: controller.status()["reduced"])
    assert (controller.status()["size"], controller.status()["shape"]) == ((480, 270), (960, 540))
    assert controller.engine.exactly(controller.latest).width == 960
    controller.obey({"do": "pause", "on": True})
    wait_until(lambda: controller.status()["size"] == (960, 540) and not controller.latest.before.live)


def test_a_bad_file_or_number_leaves_the_open_one_playing(preview, clips):
    folder = clips.make("card/b.mp4").parent
    (folder / "a.mp4").write_text("not a video")
    controller = preview(folder)
    for index in (0, -1, 2, "../b.mp4"):
        with pytest.raises(AirlightError):
            controller.obey({"do": "open", "index": index})
    assert (controller.status()["clip"], controller.status()["state"]) == (1, "playing")


def test_an_export_never_replaces_a_file_and_a_cancelled_one_leaves_none(preview, clips, tmp_path):
    controller = preview(clips.make("in.mp4"))
    (tmp_path / "in-airlight.mp4").write_text("mine")
    controller.obey({"do": "export", "all": False, "name": "../chosen.mp4"})
    wait_until(lambda: controller.status()["export"]["state"] == "done")
    assert len(tools.frame_times(tmp_path / "in-airlight-2.mp4")) == 25
    before = set(tmp_path.rglob("*"))
    GATE.clear()
    controller.obey({"do": "set", "id": 1, "option": "mode", "value": "stuck"})
    controller.obey({"do": "export", "all": False})
    with pytest.raises(AirlightError, match="under way"):
        controller.obey({"do": "export", "all": False})
    threading.Timer(0.5, GATE.set).start()
    controller.obey({"do": "end export"})
    assert controller.status()["export"]["state"] == "cancelled"
    assert set(tmp_path.rglob("*")) == before and (tmp_path / "in-airlight.mp4").read_text() == "mine"


def test_an_export_into_the_folder_is_not_exported_again(preview, clips, tmp_path):
    controller = preview(clips.make("in.mp4").parent)
    for everything in (False, True):
        controller.obey({"do": "export", "all": everything})
        wait_until(lambda: controller.status()["export"]["state"] == "done")
    assert [path.name for path in tmp_path.glob("airlight-*/*.mp4")] == ["in.mp4"]


def test_a_failed_export_says_why(preview, clips):
    controller = preview(clips.make("in.mp4"), codec="no-such-codec")
    with pytest.raises(AirlightError, match="only files"):
        controller.obey({"do": "export", "all": True})
    controller.obey({"do": "export", "all": False})
    wait_until(lambda: controller.status()["export"]["state"] == "failed")
    assert "no-such-codec" in controller.status()["export"]["text"]
