"""Real Dask schedulers and workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

import airlight
from tests import tools
from tests.stream.batch.test_segments import CHAIN, CLIP, assert_same
from tests.tools import COMMAND, H264, VIDEO, frame_times


def test_a_job_outlives_a_worker(clips, cluster, monkeypatch):
    source, counts = clips.make("in.mp4", f"{CLIP} {H264} -g 25"), []
    victims = list(cluster.run(os.getpid).values())[:1]

    def kill_one(progress):
        counts.append((progress.frames, progress.total))
        if victims and progress.frames:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.chdir(clips.folder)  # The workers' folder is another.
    address = cluster.scheduler.address
    airlight.run("in.mp4", "out.mkv", CHAIN, codec="ffv1", segment=1, scheduler=address, progress=kill_one)
    assert len(cluster.nthreads()) == 1 and counts[-1] == (300, 300)
    airlight.run(source, "whole.mkv", CHAIN, codec="ffv1")
    assert_same("whole.mkv", "out.mkv")


def test_local_workers_take_a_folder_and_report_its_bad_file(clips):
    clips.make("in/long.mp4", f"{CLIP} {H264} -g 25")
    clips.make("in/odd.avi", f"{VIDEO} -vf format=yuv444p,scale=161:121 -c:v ffv1")
    clips.make("in/still.png", f"{VIDEO} -frames:v 1")
    (clips.folder / "in/bad.mov").write_text("not a video")
    done = tools.airlight(
        "run", "in", "-o", "out", "--workers", 2, "--segment", 4, "--json", cwd=clips.folder
    )
    files = json.loads(done.stdout)["files"]
    assert done.returncode == 1 and "Traceback" not in done.stderr and "stretched" in done.stderr
    assert [(file["frames"], bool(file["error"])) for file in files] == [
        (0, True),
        (300, False),
        (25, False),
        (1, False),
    ]
    assert len(frame_times(clips.folder / "out/long.mp4")) == 300


def test_ctrl_c_reaches_the_workers_through_us(clips):
    source = clips.make("in.mp4", f"{CLIP} {H264} -g 25 -s 640x480")
    command = [*COMMAND, "run", source, "-o", clips.folder / "out.mp4", "--workers", "2", "--segment", "1"]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    while not list(clips.folder.glob(".*/*/00000.json")):
        assert process.poll() is None
        time.sleep(0.005)
    os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=120)[1]
    assert process.returncode == 130 and 25 <= len(frame_times(clips.folder / "out.mp4")) < 300


def test_an_absent_scheduler_is_one_line(clips, monkeypatch):
    monkeypatch.setattr("stream.batch.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as ours, pytest.raises(airlight.AirlightError, match="cannot reach the scheduler"):
        ours.bind(("127.0.0.1", 0))
        airlight.run(
            clips.make("in.mp4"), clips.folder / "o.mp4", scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        )


def test_the_plain_command_never_imports_dask(clips):
    code = (
        "import airlight, sys; airlight.run('in.mp4', 'out.mp4', segment=3); assert 'dask' not in sys.modules"
    )
    clips.make("in.mp4", f"{CLIP} {H264} -g 25")
    subprocess.run([sys.executable, "-c", code], cwd=clips.folder, check=True)
