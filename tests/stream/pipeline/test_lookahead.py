"""A stage's slow decisions come from both sides of a frame, and depend on the file and the time alone."""

import json
import threading
from contextlib import closing, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from skimage import data

import airlight
from stream.pipeline import sampling
from stream.stages.catalogue import catalogue
from tests import tools
from tests.cameras import serve
from tests.shots import RATE, X264, Level, approach, filmed, levels, lit

pytestmark = pytest.mark.needs("ffmpeg")
DAWN = np.linspace(0.95, 1.05, 16 * RATE)  # Too slight to count as a change of conditions.
FORMATS = {
    "keyframes.mp4": f"{X264} -g 10",
    "one_keyframe.mp4": f"{X264} -g 1000",
    "open_groups.mkv": f"{X264} -g 15 -x264-params open-gop=1",
    "intra_refresh.mkv": f"{X264} -g 20 -intra-refresh 1",
    "intra.mov": "-c:v prores",
    "late.ts": f"{X264} -g 25 -output_ts_offset 100",
    "b_frames.avi": "-c:v mpeg4 -q:v 2 -bf 2",
    "unstamped.h264": f"{X264} -g 30",
    "vp9.webm": "-c:v libvpx-vp9 -deadline realtime -crf 10 -b:v 0 -g 40",
    "raw.y4m": "-pix_fmt yuv420p",
    "%03d.png": "",
}


def assert_judged_from_both_sides(source, **settings):
    """The middle of a steady rise is its own mean, and its start looks only forwards."""
    own, whole = levels(source, lambda frame: frame, **settings), levels(source, **settings)
    assert whole[0] - own[0] > 0.0015
    assert whole[60:100] == pytest.approx(own[60:100], abs=0.003)
    for start in 3, 13:
        part = levels(source, start=start, **settings)
        assert part == pytest.approx(whole[-len(part) :], abs=1e-5)


@pytest.fixture(params=["cheap", "costly"])
def cost(request, monkeypatch):
    """Large frames are sampled more sparingly."""
    if request.param == "costly":
        monkeypatch.setattr(sampling, "CHEAP", 0)


@pytest.mark.parametrize("name", FORMATS)
def test_any_kind_of_file_is_read_ahead(tmp_path, name, cost, caplog):
    source = filmed(tmp_path / name, lit(DAWN), FORMATS[name])
    assert_judged_from_both_sides(source, **({"fps": RATE} if name.endswith(("png", "h264")) else {}))
    assert not caplog.text


class RangeHandler(SimpleHTTPRequestHandler):
    def do_GET(self):
        content = Path(self.translate_path(self.path)).read_bytes()
        first = int(self.headers["Range"].removeprefix("bytes=").partition("-")[0])
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {first}-{len(content) - 1}/{len(content)}")
        self.send_header("Content-Length", str(len(content) - first))
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(content[first:])


@pytest.mark.parametrize("handler", [RangeHandler, SimpleHTTPRequestHandler], ids=["ranges", "whole files"])
@pytest.mark.parametrize("name", ["in.mp4", "in.mkv"])
def test_a_file_on_a_web_server_is_read_ahead(tmp_path, name, handler):
    filmed(tmp_path / name, lit(DAWN), f"{X264} -g 20 -movflags faststart")
    with serve(partial(handler, directory=tmp_path)) as server:
        assert_judged_from_both_sides(f"http://127.0.0.1:{server.server_port}/{name}")
        server.shutdown()


@pytest.mark.parametrize("name", ["in.mp4", "in.mkv", "in.ts"])
def test_damage_does_not_end_the_reading_and_is_reported_once(tmp_path, name, caplog):
    source = filmed(tmp_path / name, lit(DAWN), f"{X264} -g 10")
    sound, content = levels(source), bytearray(source.read_bytes())
    place, length = len(content) // 3, len(content) // 12
    content[place : place + length] = np.random.default_rng(0).bytes(length)
    source.write_bytes(content)
    damaged = levels(source)
    assert damaged[-40:] == pytest.approx(sound[-40:], abs=0.001)
    assert len(caplog.records) == 1


@pytest.mark.parametrize("interval", [10, 70, 1000])
def test_a_cut_divides_the_evidence(tmp_path, interval):
    pictures = lit([1] * 43) + lit([1.1] * 43, data.astronaut())
    found = levels(filmed(tmp_path / "in.mp4", pictures, f"{X264} -g {interval}"))
    assert np.ptp(found[:43]) < 0.002 and np.ptp(found[43:]) < 0.002
    assert found[43] / found[42] == pytest.approx(1.1, abs=0.01)


@pytest.mark.parametrize("interval", [10, 100])
def test_a_tunnel_is_followed_in_and_out(tmp_path, interval, cost):
    gains = np.interp(np.arange(20 * RATE) / RATE, (11, 12, 17, 18), (1, 0.3, 0.3, 1))
    found = levels(filmed(tmp_path / "in.mp4", lit(gains), f"{X264} -g {interval}"), Level(seconds=30))
    assert found[:90] == pytest.approx(0.4, abs=0.02)
    assert found[155] == pytest.approx(0.12, abs=0.03)
    assert found[-1] == pytest.approx(0.4, abs=0.06)


def test_something_passing_is_not_followed(tmp_path):
    gains = [1] * 48 + [0.3] * 6 + [1] * 46
    assert np.ptp(levels(filmed(tmp_path / "in.mp4", lit(gains)))) < 0.005


def test_a_later_stage_judges_what_it_really_gets(tmp_path):
    source = filmed(tmp_path / "in.mp4", lit(DAWN))
    brightened = levels(source, "tonemap:exposure=1")
    assert brightened.mean() > 0.5
    judged = levels(source, ["tonemap:exposure=1", Level()])
    assert judged[60:100] == pytest.approx(brightened[60:100], abs=0.005)
    assert judged[0] > brightened[0] + 0.001


def test_a_function_sees_only_the_runs_frames_and_what_follows_it_judges_from_the_past(tmp_path):
    source, seen = filmed(tmp_path / "in.mp4", lit(DAWN)), []

    def halve(frame):
        seen.append(frame.time)
        return frame.rgb / 2

    assert levels(source, ["dehaze:strength=0", halve, Level()], start=10) == pytest.approx(0.2, abs=0.01)
    assert seen == pytest.approx(np.arange(100, 160) / RATE)


def test_reading_ahead_is_bounded_and_ends_with_the_run(tmp_path):
    times = []

    class Noting(Level):
        def measure_shot(self, frame):
            times.append(frame.time)
            return super().measure_shot(frame)

    source = filmed(tmp_path / "in.mp4", lit([1]) * 120 * RATE, f"{X264} -g 10")
    with closing(airlight.frames(source, Noting(), start=60)) as frames:
        list(islice(frames, 2 * RATE))
    assert 35 < min(times) < 55 and 67 < max(times) < 85
    assert "lookahead" not in [thread.name for thread in threading.enumerate()]


def test_a_fault_in_measuring_names_the_stage(tmp_path):
    class Broken(Level):
        def measure_shot(self, frame):
            return {"level": 1 / (frame.time < 3)}

    with pytest.raises(airlight.AirlightError, match=r"the stage 'broken' failed at .*ZeroDivisionError"):
        levels(filmed(tmp_path / "in.mp4", lit(DAWN)), Broken())


@pytest.fixture(scope="module")
def approaching(tmp_path_factory):
    return filmed(tmp_path_factory.mktemp("approach") / "in.mp4", approach(12))


CHAINS = [
    *([stage.name] for stage in catalogue() if stage.name not in ("linearise", "lut")),
    ["dehaze:method=dcp"],
    ["tonemap:method=clahe"],
    ["denoise", "dehaze", "tonemap:shadows=2"],
]


@pytest.mark.parametrize("stages", CHAINS, ids=" ".join)
def test_a_run_that_starts_midway_shows_what_the_whole_run_shows(approaching, stages):
    settings = {"guide": approaching} if stages[0] in ("fuse", "dereflect") else {}
    whole = list(airlight.frames(approaching, stages, **settings))
    for n in 23, 104:
        [alone] = airlight.frames(approaching, stages, start=n / RATE, duration=1 / RATE, **settings)
        assert alone.timestamp == whole[n].timestamp
        assert 255 * np.abs(alone.rgb - whole[n].rgb).mean() < 0.3


def test_haze_keeps_its_verdict_where_a_frame_alone_would_lose_it(approaching):
    last = list(airlight.frames(approaching, lambda frame: frame))[-1].rgb
    assert np.abs(airlight.process(last) - last).mean() < 0.005
    assert np.abs(list(airlight.frames(approaching))[-1].rgb - last).mean() > 0.05


@pytest.mark.parametrize("options", [[], ["--segment", 2]], ids=["whole", "segments"])
def test_the_report_lists_what_was_decided_for_each_shot(tmp_path, options):
    pictures = list(islice(approach(12), 50)) + [picture * 2 - 0.4 for picture in lit([1] * 30)]
    source = filmed(tmp_path / "in.mp4", pictures)
    done = tools.airlight("run", source, "-o", tmp_path / "out.mp4", "--json", *options)
    decisions = json.loads(done.stdout.splitlines()[-1])["files"][0]["decisions"]
    assert [(x["stage"], x["start"], x["end"], x["verdict"] == "no haze") for x in decisions] == [
        ("dehaze", 0, 5, False),
        ("dehaze", 5, 8, True),
    ]
    assert all(0.5 < x["confidence"] <= 1 for x in decisions)


def from_the_past(gains):
    chain = airlight.Chain([Level(seconds=30)])
    frames = (airlight.Frame.from_array(np.float32(x), time=n / RATE) for n, x in enumerate(lit(gains)))
    return np.array([chain.process(frame).rgb.mean() for frame in frames]) / 0.4


def test_with_only_the_past_a_verdict_is_quick_at_first_and_then_eases():
    early, late = (from_the_past([1] * before + [1.1] * 4 * RATE) for before in (3, 20 * RATE))
    assert early[0] == pytest.approx(1) and early[-1] > 1.095
    assert late[-1] < 1.02


def test_with_only_the_past_a_real_change_is_still_followed():
    found = from_the_past([1] * 20 * RATE + [0.3] * 4 * RATE)
    assert found[-1] == pytest.approx(0.3, abs=0.02)
    assert np.abs(np.diff(found)).max() < 0.15
