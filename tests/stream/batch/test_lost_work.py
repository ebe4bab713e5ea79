"""Whoever dies, and whenever, a finished segment stands and every frame comes out once."""

import os
import random
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import airlight
from stream.batch.segment import EncodeSegment
from stream.batch.segment_store import SegmentStore
from stream.jobs.job import Job
from stream.media.writing.containers import MP4
from tests.cameras import wait_until
from tests.stream.batch.test_segments import CLIP
from tests.tools import COMMAND, H264, frame_times, shown


@pytest.fixture
def source(clips):
    return clips.make("in.mp4", f"{CLIP} {H264} -g 25")


def segments(source):
    return sorted(source.parent.glob(".*/*/*.video"))


def test_a_task_that_runs_again_and_is_stopped_leaves_its_segment_whole(source):
    store, stop = SegmentStore(source.with_name("out.mp4"), "f"), threading.Event()
    store.plan([])
    task = EncodeSegment(str(source), store, 0, MP4, Job.build([], None, {}), None, None)
    whole, stored = task(lambda _: None, stop), store.path(0).read_bytes()
    assert task(lambda _: stop.set(), stop) == whole and not stop.is_set()
    # Nor does an attempt that was already under way replace it.
    (draft := store.new_draft(0)).write_bytes(b"partial")
    assert store.keep(0, draft, whole) == whole and store.path(0).read_bytes() == stored


def test_results_are_let_go_so_that_dask_need_not_make_them_again(source, cluster):
    held = []

    def look(progress):
        if 250 <= progress.frames < 300:
            held.append(sum(map(len, cluster.has_what().values())))

    airlight.run(
        source, source.with_name("out.mp4"), [], segment=1, scheduler=cluster.scheduler.address, progress=look
    )
    assert held and max(held) < 7, "ten segments were finished"


def test_the_join_counts_frames_and_drops_a_short_segment_only_once_it_is_closed(source, monkeypatch):
    output, stop, real = source.with_name("out.mkv"), threading.Event(), Path.unlink
    airlight.run(source, output, [], segment=3, stop=stop, progress=lambda p: p.frames > 200 and stop.set())
    data = segments(source)[1].read_bytes()
    segments(source)[1].write_bytes(data[: len(data) // 2].ljust(len(data), b"\0"))

    def as_on_windows(path, **options):
        assert path.suffix != ".video" or str(path) not in [
            file.path for file in psutil.Process().open_files()
        ]
        real(path, **options)

    monkeypatch.setattr(Path, "unlink", as_on_windows)
    with pytest.raises(airlight.AirlightError, match="of its 75 frames"):
        airlight.run(source, output, [], segment=3)
    airlight.run(source, output, [], segment=3)
    assert len(frame_times(output)) == 300


def test_a_header_that_is_refused_is_found_before_any_frame(source):
    counts = []
    with pytest.raises(airlight.AirlightError, match="only supported in MP4"):
        airlight.run(source, source.with_name("out.mov"), [], segment=3, codec="av1", progress=counts.append)
    assert not counts and list(source.parent.iterdir()) == [source]


UNINHERITED = """
import contextlib, signal, threading
from stream.batch import cluster
from stream.media.settings import Settings

if __name__ == "__main__":
    cluster._children_ignore_interrupts = contextlib.nullcontext  # As on Windows.
    with contextlib.closing(cluster.Cluster(Settings(workers=1), threading.Event())) as workers:
        task = lambda count, stop: signal.getsignal(signal.SIGINT) == signal.SIG_IGN
        print(dict(workers.run({"ignored": task}, print)))
"""


def test_workers_ignore_ctrl_c_without_inheriting_that(tmp_path):
    (tmp_path / "script.py").write_text(UNINHERITED)
    assert "'ignored': True" in subprocess.check_output([sys.executable, tmp_path / "script.py"], text=True)


@pytest.mark.parametrize("seed", range(3))
def test_workers_and_clients_that_are_killed_at_random_cost_no_frame(source, seed):
    rng, output = random.Random(seed), source.with_name("out.mkv")
    command = [*COMMAND, "run", source, "-o", output, "--workers", "2", "--segment", "1", "--codec", "ffv1"]
    command += ["-s", "dehaze:strength=0"]
    with subprocess.Popen(command, start_new_session=True, stderr=subprocess.DEVNULL) as client:
        *for_workers, for_client = sorted(rng.sample(range(1, 13), 3))
        for count in (*for_workers, for_client):
            wait_until(lambda count=count: len(segments(source)) >= count or client.poll() is not None, 300)
            time.sleep(rng.uniform(0, 0.1))
            if client.poll() is not None:
                break
            workers = [p for p in psutil.Process(client.pid).children() if "spawn_main" in str(p.cmdline())]
            if count != for_client and workers:
                rng.choice(workers).kill()
        else:
            os.killpg(client.pid, signal.SIGKILL)
    finished = list(source.parent.glob(".*/*/0*.json"))
    if finished or not output.exists():
        report = airlight.run(source, output, "dehaze:strength=0", segment=1, codec="ffv1")
        assert report.files[0].reused_frames >= 25 * len(finished)
    np.testing.assert_allclose(np.diff(frame_times(output)), np.full(299, 1 / 25), atol=1e-3)
    np.testing.assert_array_equal(shown(output), shown(source))
