"""Several outputs of one run."""

import gc
import os
import time
from fractions import Fraction

import numpy as np
import psutil
import pytest

import airlight
from airlight import Frame
from stream.jobs.config import config_text, load_config
from stream.media.settings import Settings
from stream.media.source import Source
from stream.media.writing.containers import MP4
from stream.media.writing.video_encoder import VideoEncoder
from stream.service import lane, outputs
from tests import tools
from tests.cameras import free_port, wait_until
from tests.mp4 import with_telemetry
from tests.senders import numbers_in
from tests.stream.media.live.test_stream_output import receiver


@pytest.mark.parametrize("codec", [None, "hevc"])
def test_a_file_goes_to_several_outputs_through_one_pass_and_one_encoder(clips, monkeypatch, codec):
    source, seen, encoded = (
        clips.make("in.mov", f"{tools.VIDEO} {tools.AUDIO} {tools.H264} -c:a pcm_alaw"),
        [],
        [],
    )
    real = VideoEncoder.encode
    monkeypatch.setattr(VideoEncoder, "encode", lambda *arguments: encoded.append(1) or real(*arguments))
    paths = [clips.folder / name for name in ("a.mp4", "b.mkv", "c.ts")]
    [result] = airlight.run(source, paths, lambda frame: seen.append(1) or frame, codec=codec).files
    assert [result.output, *result.other_outputs] == list(map(str, paths)) and len(seen) == len(encoded) == 25
    for path in paths:
        assert np.abs(tools.shown(path) - tools.shown(source)).mean() < 4
        assert np.diff(tools.frame_times(path)) == pytest.approx(0.04, abs=1e-3)
        assert len(tools.sound(path)) == pytest.approx(8000, abs=500) and tools.sound(path).std() > 0.05


def test_outputs_of_unlike_kinds_each_get_their_own(clips):
    source = with_telemetry(clips.make("plain.mp4"), clips.folder / "in.mp4", b"camm")
    names = "a.webm", "b.y4m", "c.mp4", "d.avi", "e/%02d.png"
    done = tools.airlight(
        "run", source, "-s", "dehaze:strength=0", *(f"-o{x}" for x in names), cwd=clips.folder
    )
    assert "wrote a.webm, b.y4m, c.mp4, d.avi and e/%02d.png: 25 frames" in done.stderr
    assert [len(tools.shown(clips.folder / name)) for name in names] == [25] * 5
    assert tools.streams(clips.folder / "c.mp4", "d")[0]["codec_tag_string"] == "camm"


def test_an_output_that_fails_leaves_the_others_whole_and_the_exit_code_says_so(clips):
    url, output = f"tcp://127.0.0.1:{free_port()}", clips.folder / "out.mp4"
    done = tools.airlight("run", clips.make("in.mp4"), "-s", "dehaze:strength=0", "-o", url, "-o", output)
    assert done.returncode == 1 and done.stderr.count("error: ") == 1 and len(tools.shown(output)) == 25


def test_a_stuck_output_holds_up_no_other(camera, service, clips, monkeypatch, caplog):
    monkeypatch.setattr(lane, "MOST_ITEMS", 150)
    monkeypatch.setattr(outputs, "PATIENCE", 0.5)
    os.mkfifo(stuck := clips.folder / "stuck.ts")
    run = service(camera.url, [stuck, output := clips.folder / "out.mp4"])
    run.play(150)
    result = run.stop()
    os.close(os.open(stuck, os.O_RDONLY | os.O_NONBLOCK))
    assert "stuck.ts is too slow" in caplog.text and "is stuck" in result.error
    assert len(numbers_in(output)) == result.frames and set(np.diff(numbers_in(output))) == {1}


@pytest.mark.parametrize("is_live", [True, False])
def test_a_receiver_that_is_absent_at_the_start_is_waited_for(camera, service, clips, caplog, is_live):
    url, got = f"tcp://127.0.0.1:{free_port()}", clips.folder / "got.ts"
    run = service(camera.url if is_live else clips.make("in.mp4"), url, wait=True)
    wait_until(lambda: "waiting for it" in caplog.text)
    with receiver(url, got) as process:
        wait_until(lambda: (got.exists() and is_live) or process.poll() is not None)
        assert run.stop().output == url
        process.wait(30)
    assert len(tools.shown(got)) >= 25 and caplog.text.count("waiting for it") == 1


def test_a_stream_goes_on_through_an_outage_marked_as_stale_and_the_recording_does_not(
    camera, service, clips
):
    url, got, output = f"tcp://127.0.0.1:{free_port()}", clips.folder / "got.ts", clips.folder / "out.mp4"
    with receiver(url, got) as process:
        run = service(camera.url, [url, output])
        run.play(30)
        camera.is_on = False
        time.sleep(4)
        camera.is_on = True
        run.play(50)
        result = run.stop()
        process.wait(30)

    def banners(path):
        middle = tools.shown(path)[:, 30:34, :4]
        return (middle[..., 0] - middle[..., 1]).mean((1, 2)) > 80

    assert (
        banners(got).sum() > 25 and not banners(got)[-10:].any() and np.diff(tools.frame_times(got)).max() < 3
    )
    assert len(banners(output)) == result.frames and not banners(output).any()


def test_a_config_can_say_it_all(camera, clips):
    given = {"source": camera.url, "wait": True, "duration": 1.5, "to": [str(clips.folder / "gate.mkv")]}
    given |= {"rotate": "0:01", "keep": "7d", "serve": 0, "token_file": str(clips.folder / "token")}
    (config := clips.folder / "gate.toml").write_text(config_text([airlight.Dehaze(strength=0)], given))
    assert load_config(config).settings.keys() == given.keys()
    done = tools.airlight("run", "-c", config)
    assert done.returncode == 0 and len(list(clips.folder.glob("gate-*.mkv"))) == 2
    assert (
        "serving http://127.0.0.1:" in done.stderr
        and (clips.folder / "token").read_text().strip() not in done.stderr
    )


def test_an_encoder_that_is_let_go_takes_its_threads_with_it():
    settings, frame = Settings(), Frame.from_array(np.zeros((720, 1280, 3), np.uint8))
    gc.collect()
    gc.disable()  # In a long run it is as good as off.
    try:
        before = psutil.Process().num_threads()
        for _ in range(10):
            VideoEncoder(None, MP4, frame, Source("camera", settings), settings).encode(frame, Fraction(0))
        assert psutil.Process().num_threads() < before + 10
    finally:
        gc.enable()
