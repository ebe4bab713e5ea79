"""Sending to a URL, with the system's ffmpeg as the receiver."""

import socket
import threading
import traceback
from contextlib import closing, contextmanager

import numpy as np
import psutil
import pytest

import airlight
from tests import tools
from tests.cameras import MjpegCamera, free_port, running, wait_until

LISTEN = {
    "rtsp": ("-rtsp_flags", "listen", "-rtsp_transport", "tcp"),
    "rtmp": ("-listen", 1),
    "http": ("-listen", 1),
    "tcp": ("-listen", 1),
    "udp": ("-timeout", 3_000_000, "-localaddr", "127.0.0.1"),
}


@contextmanager
def receiver(url, output):
    listen = LISTEN[url.partition(":")[0]]
    with running("ffmpeg", "-v", "fatal", "-nostdin", *listen, "-i", url, "-c", "copy", output) as process:
        wait_until(psutil.Process(process.pid).net_connections)
        yield process


@pytest.mark.parametrize("scheme", LISTEN)
def test_picture_and_sound_arrive(clips, scheme):
    clip = clips.make("in.mp4", f"{tools.VIDEO} {tools.AUDIO} {tools.H264}")
    url = f"{scheme}://127.0.0.1:{free_port()}" + "/live/s3cret" * (scheme in ("rtsp", "rtmp", "http"))
    with receiver(url, clips.folder / "got.mkv") as process:
        [result] = airlight.run(clip, url, []).files
        process.wait(30)
    got, sent = tools.shown(clips.folder / "got.mkv"), tools.shown(clip)
    assert len(got) >= 23 and np.abs(got[:10] - sent[:10]).mean() < 4
    assert tools.sound(clips.folder / "got.mkv").std() > 0.05
    assert result.seconds > 0.9, "a file is sent at its own pace"
    assert result.output == (url.replace("s3cret", "***") if scheme == "rtmp" else url)


def test_a_camera_outlasts_a_receiver_that_restarts(clips, caplog):
    stop, received = threading.Event(), clips.folder / "got.ts"
    with closing(MjpegCamera()) as camera, socket.create_server(("127.0.0.1", 0)) as server:
        url = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        sender = threading.Thread(target=lambda: airlight.run(camera.url, url, [], stop=stop), daemon=True)
        sender.start()
        server.settimeout(30)
        for _ in range(2):
            with server.accept()[0] as link, link.makefile("rb") as data:
                received.write_bytes(data.read(188 * 60))
        stop.set()
        sender.join()
    assert len(tools.shown(received)) > 5, "the second connection starts with a keyframe"
    assert "reconnecting" in caplog.text


def test_an_absent_receiver_or_unknown_scheme_gets_one_line(clips):
    clip = clips.make("in.mp4")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        url = f"rtsp://me:s3cret@127.0.0.1:{reserved.getsockname()[1]}/a"
        with pytest.raises(
            airlight.AirlightError, match=r"me:\*\*\*@.*refused.*receiver is running"
        ) as caught:
            airlight.run(clip, url, [])
        assert "s3cret" not in "".join(traceback.format_exception(caught.value))
        with pytest.raises(airlight.AirlightError, match="did you mean 'rtsp'"):
            airlight.run(clip, url.replace("rtsp", "rtspx"), [])
