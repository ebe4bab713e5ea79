import random
import string

import pytest

from stream.system.errors import AirlightError, redact


@pytest.mark.parametrize(
    "url",
    [
        "rtsp://admin:{}@cam.local:554/stream",
        "rtsp://me@example.org:{}@[::1]/stream",
        "http://cam.local/video.cgi?user=admin&pwd={}&size=1",
        "http://cam.local/video.cgi?loginuse=admin&loginpas={}",
        "rtsp://cam.local:554/user=admin&password={}&channel=1",
        "https://cam.local/live.m3u8?access_token={}",
        "rtmp://cam.local/live/{}",
    ],
)
def test_a_password_is_hidden_wherever_cameras_take_it(url):
    for wording in ("{}", "cannot open {}: refused; check it", "lost '{}', twice"):
        assert str(AirlightError(wording.format(url.format("hunter2")))) == wording.format(url.format("***"))


def test_a_password_may_hold_anything():
    rng = random.Random(5)
    for _ in range(500):
        password = "x" + "".join(rng.choices(string.punctuation + string.digits + " äß", k=rng.randrange(12)))
        assert (
            redact(f"lost rtsp://admin:{password}@cam:554/a (refused)")
            == "lost rtsp://admin:***@cam:554/a (refused)"
        )


@pytest.mark.parametrize(
    "text",
    [
        "http://cam.local:8080/a.mp4 is not logo@2x.png",
        "rtsp://admin@cam.local:554/stream?channel=1",
        "write tonemap:key=0.2,strength=1",
        "http://[::1]:8750/",
    ],
)
def test_other_text_is_left_alone(text):
    assert redact(text) == text
