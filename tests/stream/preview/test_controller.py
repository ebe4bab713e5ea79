import json
import random
from contextlib import closing, suppress

import cv2
import numpy as np
import pytest

from stream.frames.bgr import to_bgr
from stream.frames.colour import Colour
from stream.frames.display import as_sdr
from stream.frames.picture import Picture
from stream.jobs import config
from stream.system.errors import AirlightError
from tests import tools
from tests.cameras import MjpegCamera, RtspCamera, wait_until
from tests.previews import GATE
from tests.scenes import hazy_pair


def grey(controller):
    return round(controller.latest.after.to_array().mean())


def test_a_slow_stage_gets_the_newest_frame_next(preview, ramp):
    controller, numbers = preview(ramp), []
    GATE.clear()
    controller.obey({"do": "set", "id": 1, "option": "mode", "value": "stuck"})
    wait_until(lambda: controller.status()["busy"])
    controller.on_frame = lambda: numbers.append(controller.latest.capture.number)
    reached = round(25 * controller.status()["position"])
    GATE.set()
    wait_until(lambda: len(numbers) > 1)
    assert numbers[1] >= reached > numbers[0] + 1


@pytest.mark.parametrize("role", ["guide", "mask"])
def test_a_second_video_follows_seeks_and_the_loop(preview, ramp, role):
    controller = preview(ramp, [f"paint:mode={role}"], **{role: ramp})
    controller.obey({"do": "pause", "on": True})
    for seconds, level in ((6, 150), (2, 50), (1e9, 249)):
        controller.obey({"do": "seek", "to": seconds})
        wait_until(lambda level=level: grey(controller) == level)
    controller.obey({"do": "pause", "on": False})
    looped = wait_until(lambda: (latest := controller.latest).after.time < 5 and latest)
    assert looped.after.to_array().mean() == pytest.approx(25 * looped.after.time, abs=1)


def test_a_short_guide_is_done_without_and_warns_once_however_often_it_loops(preview, clips, caplog):
    clip, guide = (clips.make(f"{d}.mkv", f"-f lavfi -i color=white:s=32x32:d={d}") for d in (0.3, 0.08))
    controller = preview(clip, ["paint:mode=guide"], guide=guide)
    wait_until(lambda: controller.latest.capture.number > 16 and grey(controller) > 250)
    wait_until(lambda: abs(grey(controller) - 51) < 3)
    assert caplog.text.count("carrying on without it") == 1


def test_a_camera_guides_a_file_and_its_password_stays_out_of_the_config(preview, ramp):
    with closing(MjpegCamera()) as camera:
        controller = preview(ramp, ["paint:mode=guide"], guide=f"{camera.url}?pwd=hunter2")
        assert wait_until(lambda: controller.latest.after.guide).live
        camera.flowing = False
        wait_until(lambda: controller.latest.after.guide is None)
        assert "hunter2" not in json.dumps(
            [controller.config(), controller.status(), controller.introduction()]
        )


def test_each_recording_of_a_camera_has_its_sound(preview, tmp_path):
    with closing(RtspCamera()) as camera:
        controller = preview(camera.url("sound"))
        for _ in range(2):
            controller.obey({"do": "record", "on": True})
            wait_until(lambda: controller.status()["recording"] > 0.6)
            controller.obey({"do": "record", "on": False})
    recordings = list(tmp_path.glob("airlight-*.mp4"))
    assert len(recordings) == 2
    for path in recordings:
        assert tools.sound(path).std() > 0.3 and tools.frame_times(path)[0] < 0.2


def test_the_page_cannot_name_a_file(preview, ramp, tmp_path, monkeypatch):
    controller = preview(ramp, [f"paint:notes={tmp_path / 'mine.txt'}"])
    assert controller.editor.slots[0].describe()["values"]["notes"] == "mine.txt"
    preset = tmp_path / "sly.toml"
    preset.write_text(
        '[[stage]]\nname = "paint"\nlevel = 1\nnotes = "other.txt"\n[input]\nmask = "other.png"\n'
    )
    for command in (
        *(
            {"do": "set", "id": 1, "option": key, "value": "other.txt"}
            for key in ("notes", "NOTES", " notes")
        ),
        {"do": "add", "stage": "paint:notes=other.txt"},
        {"do": "preset", "name": str(preset)},
    ):
        with pytest.raises(AirlightError):
            controller.obey(command)
    monkeypatch.setattr(config, "PRESET_FOLDER", tmp_path)
    controller.obey({"do": "preset", "name": "sly"})
    assert "level = 1" in controller.config() and "other" not in controller.config()


def test_a_stage_that_needs_a_guide_says_so(preview, ramp):
    with pytest.raises(AirlightError, match="--guide"):
        preview(ramp, ["paint:mode=guide"])
    with pytest.raises(AirlightError, match="--guide"):
        preview(ramp).obey({"do": "set", "id": 1, "option": "mode", "value": "guide"})


def test_the_stream_outlives_any_edits(preview, ramp):
    controller, rng = preview(ramp), random.Random(1)
    values = [
        None,
        -1,
        0.5,
        10**400,
        float("nan"),
        float("inf"),
        "",
        "broken",
        "flat",
        True,
        [0.1, 0.2],
        [[]],
        {},
    ]
    for _ in range(600):
        command = {
            "do": rng.choice(["add", "remove", "move", "bypass", "set", "set", "set", "seek", "pause"]),
            "id": rng.choice([0, *(slot.id for slot in controller.editor.slots)]),
            "stage": "paint",
            "option": rng.choice(["level", "mode", "invert", "spot", "tint", "_stage"]),
            **{key: rng.choice(values) for key in ("value", "to", "place", "on")},
        }
        with suppress(AirlightError):
            controller.obey(command)
        json.dumps(
            [controller.status(), *(slot.describe() for slot in controller.editor.slots)], allow_nan=False
        )
    last = controller.latest.capture.number
    controller.obey({"do": "pause", "on": False})
    wait_until(lambda: controller.latest.capture.number > last + 3)


@pytest.mark.parametrize(
    "colour",
    [
        Colour("yuv", 8, False, "bt709", (2, 2)),
        Colour("yuv", 8, True, "smpte170m", (2, 1)),
        Colour("yuv", 10, False, "bt2020nc", (2, 2)),
        Colour("yuv", 10, False, "bt2020nc", (2, 2), "bt2020", "smpte2084"),
        Colour("grey", 8),
        Colour("grey", 16),
        Colour("rgb", 16),
        Colour("rgb", 32, transfer="linear"),
    ],
)
@pytest.mark.parametrize("size", [(123, 82), (30, 20)])
def test_the_browser_gets_the_colours_of_the_exact_conversion(colour, size):
    picture = Picture(Picture(cv2.GaussianBlur(hazy_pair(123)[1], (0, 0), 4), colour).planes, colour)
    exact = cv2.resize(as_sdr(picture).as_rgb(8), size, interpolation=cv2.INTER_AREA)
    error = np.abs(to_bgr(picture, *size)[..., ::-1] - exact.astype(float)).mean()
    assert error < 2
