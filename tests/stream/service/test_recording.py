"""Recordings of a camera that misbehaves, on a disk that fills."""

import errno
import os
import re
import resource
import shutil
import subprocess
import time
from contextlib import closing
from datetime import datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler

import numpy as np
import pytest

import airlight
from stream.media.settings import Retention, retention
from stream.media.writing.video_sink import VideoSink
from stream.service.archive import Archive
from tests import tools
from tests.cameras import free_port, serve, wait_until
from tests.senders import RATE, TsCamera, numbers_in


def beeps_after_flashes(path):
    """In seconds, for each flash. Samples are run together as a browser does, whatever their stamps say."""
    flashes = tools.frame_times(path)[numbers_in(path) % RATE == 0]
    loud = np.abs(tools.sound(path)) > 0.4
    onsets = np.flatnonzero(np.diff(np.flatnonzero(loud), prepend=-8000) > 2000)
    beeps = np.flatnonzero(loud)[onsets] / 8000 + tools.frame_times(path, "a:0")[0]
    return np.array([min(beeps - flash, key=abs) for flash in flashes[1:-1]])


@pytest.mark.parametrize("rate", [48000, 44100])
def test_sound_is_in_step_after_an_outage_whatever_its_new_rate(camera, service, clips, rate):
    run = service(camera.url, output := clips.folder / "out.mp4")
    run.play(50)
    camera.is_on, camera.sound_rate = False, rate
    time.sleep(2.4)
    camera.is_on = True
    run.play(110)
    run.stop()
    assert np.diff(tools.frame_times(output)).max() > 2
    assert len(tools.sound(output)) / 8000 == pytest.approx(tools.frame_times(output)[-1], abs=0.4)
    assert np.median(np.abs(beeps_after_flashes(output)[-3:])) < 0.07


@pytest.mark.parametrize("steps", [[30], [-3], [3000, -20, 40]])
def test_a_step_of_the_cameras_clock_costs_no_frame_and_no_sync(camera, service, clips, caplog, steps):
    run = service(camera.url, output := clips.folder / "out.mp4")
    for step in steps:
        run.play(60)
        camera.clock += step
    run.play(90)
    run.stop()
    times = tools.frame_times(output)
    assert set(np.diff(numbers_in(output))) == {1} and np.diff(times) == pytest.approx(1 / RATE, abs=0.002)
    assert len(tools.sound(output)) / 8000 == pytest.approx(times[-1], abs=0.4)
    assert np.abs(beeps_after_flashes(output)).max() < 0.07
    assert f"was set by {steps[0]:+.1f} s" in caplog.text


def test_a_playlist_that_stops_growing_is_recorded_once(clips, service, caplog):
    class Files(SimpleHTTPRequestHandler):
        def log_message(self, _, line, *__):
            asked.append(line)

    how = f"{tools.AUDIO} {tools.H264} -g 5 -hls_time 0.4 -hls_flags omit_endlist"
    clips.make("live.m3u8", f"{tools.VIDEO} {how}")
    asked = []
    with serve(partial(Files, directory=clips.folder)) as site:
        run = service(f"http://127.0.0.1:{site.server_port}/live.m3u8", clips.folder / "out.mp4")
        wait_until(lambda: sum("live1.ts" in str(line) for line in asked) >= 3)
        assert 20 <= run.stop().frames <= 25 and caplog.text.count("lost") == 1
        site.shutdown()


@pytest.mark.parametrize("ext", ["mp4", "mkv", "ts"])
def test_rotated_files_are_whole_and_nothing_falls_between_them(camera, clips, ext):
    began = datetime.now()
    [result] = airlight.run(camera.url, clips.folder / f"gate.{ext}", [], rotate=1, duration=3.5).files
    files = sorted(clips.folder.glob("gate-*"), key=lambda path: path.stat().st_mtime_ns)
    assert all(re.fullmatch(rf"gate-\d{{8}}-\d{{6}}(-\d)?\.{ext}", path.name) for path in files)
    assert abs(datetime.strptime(files[0].name[5:20], "%Y%m%d-%H%M%S") - began) < timedelta(seconds=30)
    numbers = [numbers_in(path) for path in files]
    assert [len(x) for x in numbers[:3]] == [RATE] * 3 and sum(map(len, numbers)) == result.frames
    assert set(np.diff(np.concatenate(numbers))) == {1}
    packets = sum(
        len(tools.probe(path, "-select_streams", "a", "-show_packets")["packets"]) for path in files[:3]
    )
    assert packets == pytest.approx(3 * 48000 / 1024, abs=3)


def test_a_file_is_closed_during_an_outage_and_keep_spares_other_files(camera, service, clips):
    (theirs := clips.folder / "gate-20200101-000000.mp4").write_text("theirs")
    run = service(camera.url, clips.folder / "gate.mp4", rotate=1, keep="1kB")
    run.play(90)
    camera.is_on = False
    wait_until(lambda: list(clips.folder.glob("gate-*")) == [theirs])
    run.stop()


def written(archive, when, size=1000, age=0):
    archive.note(path := archive.new_path(when))
    path.write_bytes(bytes(size))
    os.utime(path, (0, time.time() - age))
    archive.note(path, is_closed=True)
    return path


def test_keep_outlasts_a_restart_and_deletes_only_what_is_as_it_was_written(tmp_path):
    noon = datetime(2027, 1, 5, 12)
    with closing(Archive(tmp_path / "gate.mp4", Retention())) as archive:
        old, edited, recent, new = (
            written(archive, noon + timedelta(days=n), age=(3 - n) * 86400) for n in range(4)
        )
        with pytest.raises(airlight.AirlightError, match="another run"):
            Archive(tmp_path / "gate.mp4", Retention())
    edited.write_text("a clip that somebody has trimmed")
    Archive(tmp_path / "gate.mp4", retention("36h")).close()
    assert [path.exists() for path in (old, edited, recent, new)] == [False, True, True, True]
    Archive(tmp_path / "gate.mp4", retention("1.5kB")).close()
    assert sorted(tmp_path.glob("gate*")) == [edited, new]


def test_a_version_1_list_of_recordings(tmp_path):
    (path := tmp_path / "gate-20270105-143000.mp4").write_text("video")
    os.utime(path, ns=(0, 2_000_000_000))
    line = '\n{"version": 1, "name": "gate-20270105-143000.mp4", "stamp": [5, 2000000000]}'
    (tmp_path / ".airlight-020d26ff68fc.recordings").write_text(line + line[:30])
    Archive(tmp_path / "gate.mp4", retention("7d")).close()
    assert not path.exists()


def test_no_name_is_used_again_when_the_clock_goes_back(tmp_path):
    noon = datetime(2027, 1, 5, 12)
    with closing(Archive(tmp_path / "gate.mp4", retention("1.5kB"))) as archive:
        first, _ = (written(archive, noon + timedelta(minutes=n)) for n in (0, 10))
        archive.prune()
    with closing(Archive(tmp_path / "gate.mp4", Retention())) as archive:
        assert not first.exists() and archive.new_path(noon).name == "gate-20270105-120000-2.mp4"


# Each holds at least two fragments, since the first may be only a few frames long.
@pytest.mark.parametrize("limit", [16_000, 18_300, 20_200, 26_000])
def test_a_recording_plays_when_its_disk_has_filled(camera, clips, limit):
    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    output = clips.folder / "out.mp4"
    done = tools.airlight("run", camera.url, "-o", output, "-s", "dehaze:strength=0", preexec_fn=cap)
    tools.assert_one_line(done, "cannot write")
    judged = subprocess.run(["ffmpeg", "-v", "error", "-i", output, "-f", "null", "-"], capture_output=True)
    assert not judged.stderr and len(numbers_in(output)) > 5


@pytest.mark.parametrize("room", [0, 30, 300])
def test_a_recording_plays_when_its_disk_fills_as_it_is_closed(camera, clips, monkeypatch, room):
    def fail(self, container):
        container.close()
        index = output.read_bytes().rindex(b"moov") - 4
        os.truncate(output, index + room)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(VideoSink, "_write_trailer", fail)
    with pytest.raises(airlight.AirlightError, match="no space"):
        airlight.run(camera.url, output := clips.folder / "out.mp4", [], duration=1.5)
    assert len(numbers_in(output)) > 30


def test_with_keep_a_full_disk_is_given_room_and_the_recording_goes_on(
    camera, service, clips, monkeypatch, caplog
):
    real = VideoSink._mux_one

    def mux_one(self, packet):
        if len(list(clips.folder.glob("gate-*"))) > 3 and first.exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        real(self, packet)

    run = service(camera.url, clips.folder / "gate.mp4", rotate=1, keep="7d")
    run.play(50)
    first = min(clips.folder.glob("gate-*"), key=lambda path: path.stat().st_mtime_ns)
    monkeypatch.setattr(VideoSink, "_mux_one", mux_one)
    wait_until(lambda: "deleting the oldest" in caplog.text)
    before = camera.sent
    run.play(60)
    assert not first.exists() and numbers_in(run.stop().output).max() > before


def test_with_keep_room_is_made_before_the_disk_is_full(tmp_path, monkeypatch):
    monkeypatch.setattr(
        shutil, "disk_usage", lambda _: (20_000, 0, 3500 - 1000 * len(list(tmp_path.glob("g*"))))
    )
    with closing(Archive(tmp_path / "gate.mp4", retention("7d"))) as archive:
        files = [written(archive, datetime(2027, 1, 1 + n)) for n in range(3)]
        archive.make_room()
    assert sorted(tmp_path.glob("g*")) == files[1:]


def test_a_camera_that_is_absent_at_the_start_is_waited_for(service, clips, caplog):
    port = free_port()
    run = service(f"http://127.0.0.1:{port}/live.ts", clips.folder / "out.mp4", wait=True, segment=5)
    wait_until(lambda: "waiting for it" in caplog.text)
    time.sleep(1)
    with closing(TsCamera(port)):
        run.play(10)
        assert run.stop().frames == len(numbers_in(clips.folder / "out.mp4"))
    assert caplog.text.count("waiting for it") == 1 and "split by --rotate" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o old.mp4 --wait", "exists"),
        ("-o a.mp4 -o ./a.mp4", "given twice"),
        ("-o a.mp4 --keep 7d", "add --rotate"),
        ("-o a.mp4 --rotate 5 --keep 7", "such as 7d"),
        ("-o a.y4m --rotate 5", "record to .mp4"),
        ("-o /dev/video10", "OBS"),
        ("--serve eighty", "write a port"),
        ("--serve 0 --token-file old.mp4", "holds no token"),
    ],
)
def test_a_mistake_is_named_before_any_waiting(tmp_path, arguments, words):
    (tmp_path / "old.mp4").write_text("old")
    url = f"http://127.0.0.1:{free_port()}/"
    tools.assert_one_line(tools.airlight("run", url, *arguments.split(), cwd=tmp_path), words)
