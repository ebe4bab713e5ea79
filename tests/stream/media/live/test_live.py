import logging
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from fractions import Fraction
from functools import partial
from http.server import SimpleHTTPRequestHandler
from itertools import islice

import numpy as np
import pytest

import airlight
from stream.frames.frame import Frame
from stream.media.live import clock as live_clock
from stream.media.live import connection
from stream.media.live import source as live_source
from stream.media.opening import open_source
from stream.media.settings import InputSettings
from tests import tools
from tests.cameras import PASSWORD, MjpegCamera, RtspCamera, free_port, running, serve, wait_until


@pytest.fixture
def rtsp():
    with closing(RtspCamera()) as camera:
        yield camera


@pytest.fixture
def mjpeg():
    with closing(MjpegCamera()) as camera:
        yield camera


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]


def test_a_recording_goes_on_with_its_sound_when_the_camera_restarts_in_another_size(rtsp, clips, caplog):
    stop, seen = threading.Event(), []

    def restart():
        rtsp.close()
        wait_until(lambda: warnings(caplog))
        rtsp.start(width=320)

    def note(frame):
        seen.append(frame)
        if len(seen) == 30:
            threading.Thread(target=restart).start()
        if warnings(caplog) and frame.time > seen[29].time + 3 and len(seen) > 80:
            stop.set()
        return frame

    output = clips.folder / "out.mp4"
    airlight.run(rtsp.url("sound"), output, note, stop=stop)
    assert all(frame.live and frame.width == 160 for frame in seen)
    times, heard = tools.frame_times(output), tools.frame_times(output, "a:0")
    assert len(times) >= 70 and times[0] < 0.2 and np.all(np.diff(times) > 0)
    assert np.diff(times).max() > 0.25, "the outage keeps its length"
    assert abs(heard[-1] - times[-1]) < 1.5 and tools.sound(output)[-4000:-1000].std() > 0.3
    assert "lost rtsp://admin:***@" in warnings(caplog)[0] and PASSWORD not in caplog.text


@pytest.mark.parametrize("ext", ["mp4", "mkv", "ts"])
def test_a_recording_survives_a_kill(rtsp, clips, ext):
    output = clips.folder / f"out.{ext}"

    def frames_on_disk():
        try:
            return len(tools.frame_times(output))
        except (subprocess.CalledProcessError, KeyError):
            return 0

    with running(*tools.COMMAND, "run", rtsp.url("sound"), "-o", output):
        wait_until(lambda: output.exists() and output.stat().st_size > 8000 and frames_on_disk() >= 20)
    assert len(tools.shown(output)) >= 20 and tools.sound(output).std() > 0.3
    assert [path.name for path in clips.folder.iterdir() if path.suffix != ".lock"] == [output.name]


def test_an_older_file_is_replaced_only_when_the_recording_is_closed(mjpeg, clips):
    output = clips.folder / "out.mp4"
    output.write_text("older")
    with running(*tools.COMMAND, "run", mjpeg.url, "-o", output, "--overwrite") as process:
        partial_file = clips.folder / "out.partial.mp4"
        wait_until(lambda: partial_file.exists() and partial_file.stat().st_size > 1000)
        assert output.read_text() == "older"
        process.send_signal(signal.SIGINT)
        process.wait(30)
    assert [path.name for path in clips.folder.iterdir()] == ["out.mp4"]
    assert int(tools.streams(output)[0]["nb_frames"]) == len(tools.shown(output)), "an ordinary, indexed MP4"


def test_a_wrong_password_is_named_but_not_shown(rtsp, tmp_path):
    done = tools.airlight("run", rtsp.url(password="wr0ng"), "-o", tmp_path / "out.mp4")
    tools.assert_one_line(done, "admin:***@", "password")
    assert "wr0ng" not in done.stderr and not list(tmp_path.iterdir())


def test_a_server_that_never_answers_times_out(monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for scheme in ("rtsp", "http"):
            with pytest.raises(airlight.AirlightError, match="did not answer"):
                open_source(f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/a", InputSettings())


def test_a_slow_reader_loses_the_oldest_frames(mjpeg):
    with closing(open_source(mjpeg.url, InputSettings())) as source:
        items = source.items()
        next(items)
        wait_until(lambda: source.dropped_frames > 20)
        level = next(items).to_array().mean()
        assert level > 20


def test_a_stall_is_noticed_and_unstamped_frames_are_timed_as_they_come(mjpeg, monkeypatch, caplog):
    monkeypatch.setattr(live_source, "STALL_SECONDS", 0.5)
    with closing(open_source(mjpeg.url, InputSettings())) as source:
        items = source.items()
        times = [frame.time for frame in islice(items, 3)]
        mjpeg.flowing = False
        assert "no picture" in wait_until(lambda: source.trouble)
        mjpeg.flowing = True
        times += [frame.time for frame in islice(items, 20)]
        assert source.trouble is None
    assert np.diff(times).max() > 0.5 and np.diff(times).min() > 0


def test_a_duration_ends_the_run_even_while_the_camera_is_away(clips):
    camera = MjpegCamera()
    closer = threading.Thread(target=camera.close)
    report = airlight.run(
        camera.url,
        clips.folder / "out.mkv",
        [],
        duration=1,
        progress=lambda p: p.frames == 3 and closer.start(),
    )
    assert 3 <= report.frames == len(tools.shown(clips.folder / "out.mkv"))


@pytest.fixture
def site(clips):
    class Files(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    with serve(partial(Files, directory=clips.folder)) as server:
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.mark.parametrize("name", ["clip.mkv", "clip.ts", "clip.h264", "clip.m3u8"])
def test_a_file_on_the_web_is_read_whole_and_once(clips, site, name):
    clips.make(name)
    frames = list(airlight.frames(f"{site}/{name}", []))
    assert len(frames) == 25 and not any(frame.live for frame in frames)


def test_a_live_playlist_is_played_out_not_dropped_in_bursts(clips, site):
    clips.make("live.m3u8", f"{tools.VIDEO} {tools.H264} -hls_flags omit_endlist")
    frames = list(airlight.frames(f"{site}/live.m3u8", [], duration=0.8))
    assert len(frames) == 20 and all(frame.live for frame in frames)


def test_a_live_guide_that_stalls_is_done_without_and_warns_once(mjpeg, caplog):
    with closing(MjpegCamera()) as main, closing(airlight.frames(main.url, [], guide=mjpeg.url)) as frames:
        for flowing in (True, False, True, False):
            mjpeg.flowing = flowing
            assert any(isinstance(frame.guide, Frame) == flowing for frame in islice(frames, 1000))
    assert [text for text in warnings(caplog) if "guide" in text] == warnings(caplog)[:1]
    assert "stalled" in warnings(caplog)[0]


def test_a_negative_offset_delays_a_live_guide(mjpeg):
    """Both streams come from one counter, which each advances fifty times a second."""
    with closing(airlight.frames(mjpeg.url, [], guide=mjpeg.url, guide_offset=-0.4)) as frames:
        late = islice((frame for frame in frames if frame.time > 0.8 and frame.guide), 15)
        lags = [(frame.to_array().mean() - frame.guide.to_array().mean()) % 256 for frame in late]
    assert 15 < np.median(lags) < 50


def test_the_clock_rises_and_keeps_to_the_wall_whatever_the_camera_says(monkeypatch):
    rng, wall, stamp = np.random.default_rng(3), 0.0, Fraction(1000)
    monkeypatch.setattr(live_clock, "monotonic", lambda: wall)
    clock, times = live_clock.LiveClock(), []
    for _ in range(500):
        wall += 0.04
        stamp += Fraction(1, 25) + int(rng.choice([0, 3600, -3600], p=[0.96, 0.02, 0.02]))
        times.append(clock.place(stamp))
        assert clock.moment(times[-1]) == pytest.approx(wall)
    assert times == [Fraction(n, 25) for n in range(500)]


def test_a_port_is_listened_on_again_after_its_sender_pauses(clips, monkeypatch, caplog):
    monkeypatch.setattr(live_source, "STALL_SECONDS", 0.5)
    clip = clips.make("in.ts", f"{tools.VIDEO} {tools.AUDIO} {tools.H264} -g 5 -c:a aac")
    url, output, stop = f"udp://127.0.0.1:{free_port()}", clips.folder / "out.mp4", threading.Event()
    send = (
        "ffmpeg",
        "-v",
        "fatal",
        "-nostdin",
        "-re",
        "-stream_loop",
        60,
        "-i",
        clip,
        "-c",
        "copy",
        "-f",
        "mpegts",
        url,
    )
    counts = []

    def send_with_a_pause():
        with running(*send):
            wait_until(lambda: counts)
        before = wait_until(lambda: warnings(caplog) and len(counts))
        with running(*send):
            wait_until(lambda: len(counts) > before + 30)
            stop.set()

    with ThreadPoolExecutor() as pool:
        sender = pool.submit(send_with_a_pause)
        sender.add_done_callback(lambda _: stop.set())
        airlight.run(f"{url}?localaddr=127.0.0.1", output, [], stop=stop, progress=counts.append)
    sender.result()
    assert abs(tools.frame_times(output, "a:0")[-1] - tools.frame_times(output)[-1]) < 1
    assert tools.sound(output)[-2000:].std() > 0.05
