"""Runs that meet other runs, changing files, signals and limits."""

import fcntl
import gc
import os
import signal
import subprocess
import threading
import time
from pathlib import Path

import av
import cv2
import psutil
import pytest
from PIL import Image

import airlight
from filters.planes.bands import thread_count
from stream.frames.colour import Colour
from stream.media import secondary_input
from stream.media.writing import codecs
from stream.media.writing.destination import write_whole
from stream.media.writing.lock import Lock
from stream.system.cores import limit_threads
from tests.tools import COMMAND, frame_times

LONG = "-f lavfi -i testsrc2=s=96x64:r=25:d=4 -c:v libx264 -preset ultrafast -g 25"


def once_at(frames, action):
    """A progress callback."""
    done = []
    return lambda state: done or state.frames < frames or done.append(action())


@pytest.mark.parametrize("second", [{"segment": 2}, {"segment": 0}])
def test_a_second_run_leaves_a_running_jobs_segments_alone(clips, second):
    source, output = clips.make("in.mp4", LONG), clips.folder / "out.mp4"

    def intrude():
        with pytest.raises(airlight.AirlightError, match="another run is writing"):
            airlight.run(source, output, [], crf=30, **second)

    airlight.run(source, output, [], segment=1, progress=once_at(60, intrude))
    assert len(frame_times(output)) == 100 and len(list(clips.folder.iterdir())) == 2


def test_an_input_that_is_replaced_midway_gives_no_mixed_output(clips):
    source, other = clips.make("in.mp4", LONG), clips.make("other.mp4", f"{LONG} -vf negate")
    with pytest.raises(airlight.AirlightError, match="changed during the run"):
        airlight.run(
            source,
            clips.folder / "out.mp4",
            [],
            segment=1,
            progress=once_at(40, lambda: other.replace(source)),
        )
    assert list(clips.folder.iterdir()) == [source]


@pytest.mark.parametrize(("name", "appears"), [("out.mp4", "out.mp4"), ("%02d.png", "20.png")])
def test_a_file_that_appears_at_the_outputs_name_is_not_replaced(clips, caplog, name, appears):
    theirs = clips.folder / appears
    appear = once_at(5, lambda: theirs.write_text("theirs"))
    if "%" in name:
        with pytest.raises(airlight.AirlightError, match="exists"):
            airlight.run(clips.make("in.mp4"), clips.folder / name, [], progress=appear)
    else:
        [result] = airlight.run(clips.make("in.mp4"), clips.folder / name, [], progress=appear).files
        assert len(frame_times(result.output)) == 25 and "out.new.mp4" in caplog.text
    assert theirs.read_text() == "theirs"


@pytest.mark.parametrize(
    ("codec", "name"), [("mpeg2video", "out.mkv"), ("mpeg2video", "out.mov"), ("mjpeg", "out.mkv")]
)
def test_segments_join_when_the_encoder_gives_no_header(clips, codec, name):
    airlight.run(clips.make("in.mp4", LONG), clips.folder / name, [], codec=codec, segment=1)
    assert len(frame_times(clips.folder / name)) == 100


def test_a_lock_is_read_only_through_its_own_descriptor_as_smb_demands(tmp_path, monkeypatch):
    opened, real = [], Path.open
    monkeypatch.setattr(Path, "open", lambda path, *a, **k: opened.append(path.suffix) or real(path, *a, **k))
    write_whole(tmp_path / "out.bin", b"ours", overwrite=False)
    assert opened.count(".lock") == 1


def test_a_lock_that_was_deleted_while_it_was_awaited_is_taken_afresh(tmp_path, monkeypatch):
    first, second, third = (Lock(tmp_path / "lock") for _ in range(3))
    real = fcntl.flock
    assert first.acquire()
    monkeypatch.setattr(fcntl, "flock", lambda *arguments: first.release() or real(*arguments))
    assert second.acquire() and not third.acquire()


def started(*arguments, **options):
    command = [*COMMAND, "run", *map(str, arguments), "-s", "dehaze:strength=0"]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.mark.parametrize("stuck", ["reader", "writer", "named pipe"])
def test_sigterm_ends_a_run_whose_pipe_is_stuck(clips, stuck):
    source, pipe = clips.make("in.mp4", LONG), subprocess.PIPE
    os.mkfifo(fifo := clips.folder / "out.ts")
    arguments = {"reader": (source, "-o", "-"), "writer": ("-", "-o", clips.folder / "out.mp4")}
    with started(*arguments.get(stuck, (source, "-o", fifo)), stdin=pipe, stdout=pipe) as process:
        watched, worked = psutil.Process(process.pid), -1
        while not 0.5 < (now := sum(watched.cpu_times()[:2])) < worked + 0.03:
            worked = now
            time.sleep(1)
        process.terminate()
        assert process.wait(60) == 143 and "stopped" in process.stderr.read()


def test_a_hang_up_closes_the_output(clips):
    data, output = clips.make("in.ts", LONG.replace("d=4", "d=12")).read_bytes(), clips.folder / "out.mp4"
    with started("-", "-o", output, stdin=subprocess.PIPE) as process:
        process.stdin.buffer.write(data)
        process.stdin.flush()
        while not any(path.stat().st_size for path in clips.folder.glob(".*.part")):
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(signal.SIGHUP)
        assert process.wait(60) == 129
    assert len(frame_times(output)) and not list(clips.folder.glob(".*"))


@pytest.mark.parametrize("segment", [0, 1])
def test_a_folder_that_is_interrupted_twice_leaves_no_partial_file_in_the_end(clips, segment):
    source, output = clips.make("in/a.mp4", LONG).parent, clips.folder / "out"
    for frames in 10, 40:
        stop = threading.Event()
        airlight.run(source, output, [], segment=segment, stop=stop, progress=once_at(frames, stop.set))
    assert (output / "a.partial.mp4").exists()
    airlight.run(source, output, [], segment=segment)
    assert [path.name for path in output.glob("[!.]*")] == ["a.mp4"]


def test_turned_clips_and_changes_of_size_leave_no_filter_graphs(clips, monkeypatch):
    turned = clips.make("turned.mp4", "-i {} -c copy -metadata:s:v rotate=90", clips.make("plain.mp4"))
    parts = (clips.make(f"{n}.h264", f"-f lavfi -i testsrc2=s={32 + 16 * n}x32:d=0.2") for n in range(6))
    (changing := clips.folder / "changing.h264").write_bytes(b"".join(map(Path.read_bytes, parts)))

    counts, real = [], av.filter.Graph

    def graphs():
        counts.append(sum(type(thing) is real for thing in gc.get_objects()))

    monkeypatch.setattr(av.filter, "Graph", lambda: graphs() or real())
    gc.collect()
    gc.disable()
    try:
        airlight.run(changing, clips.folder / "a.mp4", [])
        airlight.run(turned, clips.folder / "b.mp4", [])
        graphs()
    finally:
        gc.enable()
    assert counts == [0] * 7


def test_no_picture_of_a_folder_waits_for_the_collector(clips):
    clips.make("in/a.mp4"), clips.make("in/b.png", f"{LONG} -c:v png -frames:v 1")
    airlight.run(clips.folder / "in", clips.folder / "warm")
    gc.collect()
    gc.disable()
    try:
        before = sum(type(thing) is airlight.Frame for thing in gc.get_objects())
        airlight.run(clips.folder / "in", clips.folder / "out")
        assert sum(type(thing) is airlight.Frame for thing in gc.get_objects()) == before
    finally:
        gc.enable()


def test_a_folder_of_masks_is_listed_once(tmp_path, monkeypatch):
    for name in (f"{folder}/{n}.png" for folder in ("in", "masks") for n in range(5)):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        Image.new("RGB", (8, 8)).save(tmp_path / name)
    listings, real = [], secondary_input.media_files
    monkeypatch.setattr(
        secondary_input, "media_files", lambda folder: listings.append(folder) or real(folder)
    )
    assert airlight.run(tmp_path / "in", tmp_path / "out", [], mask=tmp_path / "masks").frames == 5
    assert len(listings) == 1


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_of_endless_parts_is_refused_before_it_is_parsed(tmp_path, line):
    (config := tmp_path / "c.toml").write_text("# " + "." * 300 + "\n" + line.format("a." * 2000 + "a"))
    with pytest.raises(airlight.AirlightError, match="line 2: a key has too many parts"):
        airlight.run("in.mp4", "out.mp4", config=config)


@pytest.mark.parametrize("is_folder", [False, True])
def test_no_more_workers_start_than_have_work(clips, is_folder):
    source, counts, others = clips.make("in/a.mp4"), [], set(psutil.Process().children())

    def count(_):
        counts.append(
            sum("spawn_main" in str(x.cmdline()) for x in set(psutil.Process().children()) - others)
        )

    airlight.run(
        source.parent if is_folder else source,
        f"{clips.folder}/out/" if is_folder else clips.folder / "o.mp4",
        [],
        workers=500,
        progress=count,
    )
    assert max(counts) == 1


@pytest.mark.parametrize(
    ("chroma", "alpha", "meant"),
    [((2, 1), False, "p210le"), ((1, 1), False, "p410le"), ((1, 1), True, "ayuv64le")],
)
def test_videotoolbox_prores_keeps_its_chroma(monkeypatch, chroma, alpha, meant):
    class Encoder:  # As FFmpeg's videotoolboxenc.c lists them.
        names = (
            "yuv420p",
            "nv12",
            "ayuv64le",
            "uyvy422",
            "p010le",
            "nv16",
            "p210le",
            "p216le",
            "nv24",
            "p410le",
        )
        video_formats = tuple(map(av.VideoFormat, names))

    monkeypatch.setattr(av, "Codec", lambda *_: Encoder)
    colour = codecs.stored_colour("prores_videotoolbox", Colour("yuv", 10, subsampling=chroma), 1080)
    assert codecs.pixel_format("prores_videotoolbox", colour, alpha) == meant


def test_a_limit_on_threads_holds_where_opencv_ignores_it(monkeypatch):
    told = []
    monkeypatch.setattr(cv2, "getNumThreads", lambda: 10)
    monkeypatch.setattr(cv2, "setNumThreads", told.append)
    try:
        limit_threads(2)
        assert thread_count() == 2 and told[-1] == 0
    finally:
        limit_threads(0)
