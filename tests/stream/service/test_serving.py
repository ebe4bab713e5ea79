"""`--serve`, as FFmpeg, Chromium and plain sockets find it."""

import io
import shutil
import socket
import time
import urllib.error
import urllib.request
from base64 import b64encode
from contextlib import ExitStack
from functools import partial
from http.server import SimpleHTTPRequestHandler

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from stream.service import hls, server
from tests import tools
from tests.cameras import free_port, serve, wait_until
from tests.pages import OFFLINE
from tests.senders import numbers_in

# The picture's time at each flash, and at each beep, until there are enough of both.
WATCH = """async ([address, count]) => {
    const video = Object.assign(document.createElement("video"), {src: address});
    const sound = new AudioContext(), meter = new AnalyserNode(sound, {fftSize: 256});
    sound.createMediaElementSource(video).connect(meter).connect(sound.destination);
    const canvas = new OffscreenCanvas(1, 2).getContext("2d"), samples = new Float32Array(256);
    const flashes = [], beeps = [], note = times => {
        if (video.currentTime > (times.at(-1) ?? 0) + 0.5) times.push(video.currentTime);
    };
    document.body.replaceChildren(video);
    await video.play();
    while (!video.ended && Math.min(flashes.length, beeps.length) < count) {
        await new Promise(done => setTimeout(done, 8));
        if (video.error) throw video.error.message;
        canvas.drawImage(video, 0, 0, 1, 2);
        meter.getFloatTimeDomainData(samples);
        if (canvas.getImageData(0, 1, 1, 1).data[1] > 200) note(flashes);
        if (Math.max(...samples) > 0.4) note(beeps);
    }
    return [flashes, beeps];
}"""


class Site:
    def __init__(self):
        self.port = free_port()
        self.address = f"http://127.0.0.1:{self.port}"

    def get(self, path, **headers):
        try:
            with urllib.request.urlopen(
                urllib.request.Request(self.address + path, headers=headers)
            ) as answer:
                return answer.status, answer.read()
        except urllib.error.HTTPError as refusal:
            return refusal.code, refusal.read()
        except urllib.error.URLError:
            return None, b""

    def metric(self, name):
        lines = self.get("/metrics")[1].decode().splitlines()
        return {line.rpartition(" ")[0]: line.rpartition(" ")[2] for line in lines}.get(f"airlight_{name}")

    def viewer(self):
        link = socket.socket()
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        link.connect(("127.0.0.1", self.port))
        link.sendall(b"GET /stream.mjpg HTTP/1.1\r\nHost: localhost\r\n\r\n")
        return link


@pytest.fixture
def site():
    return Site()


def test_health_follows_the_pictures_and_a_snapshot_is_marked_when_stale(camera, service, site):
    camera.is_on = False
    service(camera.url, serve=site.port, wait=True)
    assert wait_until(lambda: site.get("/health")[0]) == site.get("/snapshot.jpg")[0] == 503
    for is_on, status in (True, 200), (False, 503), (True, 200):
        camera.is_on = is_on
        wait_until(lambda: site.get("/health")[0] == status)  # noqa: B023
        red, green, _ = Image.open(io.BytesIO(site.get("/snapshot.jpg")[1])).getpixel((2, 48))
        assert (red > green + 80) != is_on and site.metric("up") == str(int(is_on))
    assert site.metric("outages_total") == "1"


def test_it_encodes_only_while_someone_watches(camera, service, site, clips, monkeypatch):
    monkeypatch.setattr(hls, "IDLE_SECONDS", 3)
    run, encoded = (
        service(camera.url, serve=site.port),
        partial(site.metric, 'output_frames_total{output="HLS"}'),
    )
    run.play(20)
    assert encoded() == site.metric("jpegs_total") == "0"
    for path, name in ("live.m3u8", "a.mkv"), ("stream.mjpg", "b.mkv"), ("live.m3u8", "c.mkv"):
        got = clips.make(name, f"-i {site.address}/{path} -t 2 -c copy")
        assert len(numbers_in(got)) > 40 and np.median(np.diff(numbers_in(got))) == 1
        assert path == "stream.mjpg" or tools.sound(got).std() > 0.1
        wait_until(
            lambda: (
                (before := (encoded(), site.metric("jpegs_total")))
                and not run.play(10)
                and before == (encoded(), site.metric("jpegs_total"))
            )
        )


def test_beyond_a_token_nobody_is_answered(camera, service, site, clips):
    service(camera.url, serve=site.port, token_file=clips.folder / "token").play(1)
    token = (clips.folder / "token").read_text().strip()
    assert (clips.folder / "token").stat().st_mode & 0o077 == 0
    for path in "/", "/live.m3u8", "/stream.mjpg", "/snapshot.jpg", "/health", "/metrics", "/0-0.ts":
        assert site.get(path)[0] == site.get(f"{path}?token=wr%C3%B6ng")[0] == 401
    for given in f"Bearer {token}", "Basic " + b64encode(f"any:{token}".encode()).decode():
        assert site.get("/health", Authorization=given, Origin="http://dashboard.test")[0] == 200
    assert (
        len(numbers_in(clips.make("got.mkv", f"-i {site.address}/live.m3u8?token={token} -t 1 -c copy"))) > 20
    )


def test_without_a_token_other_sites_and_names_are_refused(camera, service, site):
    service(camera.url, serve=site.port).play(1)
    for headers in (
        {"Host": "rebound.test"},
        {"Origin": "http://other.test"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert site.get("/snapshot.jpg", **headers)[0] == 403


def test_viewers_are_limited_and_a_stalled_one_is_dropped(service, site, clips, monkeypatch):
    monkeypatch.setattr(server, "MOST_VIEWERS", 2)
    monkeypatch.setattr(server, "STALLED_SECONDS", 2)
    noise = clips.make(
        "in.mkv", "-f lavfi -i color=gray:s=640x480:r=25:d=1,noise=alls=99:allf=t -c:v mjpeg -q:v 3"
    )
    run = service(clips.make("long.mkv", "-stream_loop 20 -i {} -c copy", noise), serve=site.port)
    run.play(1)
    with ExitStack() as stack:
        answers = [stack.enter_context(site.viewer()).recv(12) for _ in range(3)]
        assert [answer[-3:] for answer in answers] == [b"200", b"200", b"503"]
        wait_until(lambda: site.metric("viewers") == "0")


@pytest.mark.needs("chromium")
def test_chromium_plays_the_stream_and_a_recording_with_an_outage_in_sync(camera, service, site, clips):
    def lags(page, address, count):
        flashes, beeps = page.evaluate(WATCH, [address, count])
        return [min(np.subtract(beeps, flash), key=abs) for flash in flashes[-4:-1]]

    run = service(camera.url, clips.folder / "out.mp4", serve=site.port)
    run.play(10)
    camera.is_on = False
    time.sleep(1.4)
    camera.is_on = True
    run.play(10)
    flags = [*OFFLINE.split(), "--autoplay-policy=no-user-gesture-required"]
    with (
        sync_playwright() as playwright,
        serve(partial(SimpleHTTPRequestHandler, directory=clips.folder)) as files,
    ):
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags).new_page()
        page.goto(site.address)
        assert abs(np.median(lags(page, "live.m3u8", 5))) < 0.2
        run.stop()
        page.goto(f"http://127.0.0.1:{files.server_port}/")
        assert abs(np.median(lags(page, "out.mp4", 7))) < 0.2
        files.shutdown()
