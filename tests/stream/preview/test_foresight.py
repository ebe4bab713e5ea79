"""The preview shows what a whole run shows, however a frame was reached."""

import numpy as np
import pytest

import airlight
from tests.cameras import wait_until
from tests.shots import RATE, approach, filmed

pytestmark = pytest.mark.needs("ffmpeg")
CHAIN = ["denoise", "dehaze", "tonemap:shadows=2"]


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return filmed(tmp_path_factory.mktemp("approach") / "in.mp4", approach(12))


def difference(frame, whole):
    return 255 * np.abs(frame.rgb - whole[round(frame.time * RATE)].rgb).mean()


def settled(controller, time, after=None):
    def ready():
        latest = controller.latest
        is_final = not (latest.is_settling or latest.before.live)
        return is_final and latest.after.time == time and latest.slots is not after and latest

    return wait_until(ready)


def test_a_paused_frame_is_the_runs_after_a_seek_a_step_and_an_edit(preview, clip):
    controller, whole = preview(clip, CHAIN), list(airlight.frames(clip, CHAIN))
    controller.obey({"do": "pause", "on": True})
    for time in 11.5, 2.0, 10.5:
        controller.obey({"do": "seek", "to": time})
        assert difference(settled(controller, time).after, whole) < 0.3
    controller.obey({"do": "step", "forward": False})
    shown = settled(controller, 10.4)
    assert difference(shown.after, whole) < 0.3
    controller.obey({"do": "set", "id": 2, "option": "strength", "value": 0.5})
    edited = settled(controller, 10.4, after=shown.slots).after
    assert difference(edited, list(airlight.frames(clip, [CHAIN[0], "dehaze:strength=0.5", CHAIN[2]]))) < 0.3
    assert difference(edited, whole) > 3


def test_playing_on_from_a_seek_keeps_the_shots_verdict_and_a_snapshot_is_exact(preview, clip):
    controller, whole, shown = preview(clip, ["dehaze"]), list(airlight.frames(clip)), []
    controller.obey({"do": "pause", "on": True})
    controller.obey({"do": "seek", "to": 10})
    settled(controller, 10)
    controller.on_frame = lambda: shown.append(controller.latest)
    controller.obey({"do": "pause", "on": False})
    playing = wait_until(lambda: [x for x in shown if x.before.live and x.after.time > 11])[0]
    assert difference(playing.before, whole) > 12
    assert max(difference(x.after, whole) for x in [playing, *shown[:3]]) < 6
    assert difference(controller.engine.exactly(playing), whole) < 0.3
