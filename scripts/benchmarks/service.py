"""A long run of the camera service, with a camera and viewers that keep failing. Needs the `dev` extra.

    python scripts/benchmarks/service.py [--minutes 20] [--disruptions 100]

This script is a 720p camera with sound, which sends MPEG-TS over HTTP on loopback, and three viewers. Between
them stands a real `airlight run` that dehazes, records and serves. Every frame that it received is then
looked for in the recordings.
"""

import argparse
import asyncio
import io
import re
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from itertools import count, cycle
from pathlib import Path
from time import monotonic

import aiohttp
import av
import cv2
import numpy as np
import psutil
from aiohttp import web

from stream.tools.demo import foggy_landscape

WIDTH, HEIGHT, RATE, LOOP = 1280, 720, 30, 8  # The camera repeats that many seconds.
DISRUPTIONS = "hang up", "clock ahead", "new sound", "clock back", "stall", "stalled viewer", "switched off"
WARM_UP_SECONDS = 20
COMMAND = "-c", "from stream.cli.main import main; main()", "run"


def footage(sound_rate: int) -> bytes:
    """The demo's drive there and back, encoded beforehand so that the camera costs next to nothing."""
    scenes = [cv2.convertScaleAbs(rgb, alpha=255) for rgb in foggy_landscape(LOOP * RATE // 8)]
    with av.open(file := io.BytesIO(), "w", "nut") as output:
        options = {"preset": "veryfast", "tune": "zerolatency", "g": str(RATE), "b": "4M"}
        video = output.add_stream("libx264", RATE, options, width=WIDTH, height=HEIGHT)
        sound = output.add_stream("aac", sound_rate, layout="mono")
        for scene in (scenes + scenes[::-1]) * 4:
            output.mux(video.encode(av.VideoFrame.from_ndarray(cv2.resize(scene, (WIDTH, HEIGHT)))))
        wave = 0.2 * np.sin(np.arange(LOOP * sound_rate - 2048, dtype=np.float32) * (2765 / sound_rate))
        tone = av.AudioFrame.from_ndarray(wave[None], "fltp", "mono")
        tone.rate, tone.pts = sound_rate, 0
        output.mux([*video.encode(None), *sound.encode(tone), *sound.encode(None)])
    return file.getvalue()


class Camera:
    def __init__(self) -> None:
        self._clips = cycle([footage(48_000), footage(44_100)])
        self._clip, self._clock, self._connection = next(self._clips), 1000, 0
        self._silent_until = self._off_until = 0.0

    def disrupt(self, kind: str) -> None:
        self._clock += {"clock ahead": 30, "clock back": -3}.get(kind, 0)
        self._connection += kind in ("hang up", "new sound", "switched off")
        self._clip = next(self._clips) if kind == "new sound" else self._clip
        self._silent_until = monotonic() + 6 * (kind == "stall")
        self._off_until = monotonic() + 3 * (kind == "switched off")

    async def stream(self, request: web.Request) -> web.StreamResponse:
        if monotonic() < self._off_until:
            raise web.HTTPServiceUnavailable
        response, connection, began = web.StreamResponse(), self._connection, monotonic()
        await response.prepare(request)
        clock, muxer, file = None, None, io.BytesIO()
        for loop in count():
            with av.open(io.BytesIO(self._clip), "r") as clip:
                for packet in (packet for packet in clip.demux() if packet.size and packet.pts is not None):
                    time = loop * LOOP + (packet.pts or 0) * packet.time_base
                    await asyncio.sleep(began + float(time) - monotonic())
                    if connection != self._connection:
                        return response
                    if clock != self._clock or muxer is None:  # A muxer refuses a clock that goes back.
                        options = {"flush_packets": "1", "pes_payload_size": "0", "max_interleave_delta": "1"}
                        clock, muxer = self._clock, av.open(file, "w", "mpegts", container_options=options)
                        tracks = [muxer.add_stream_from_template(x, opaque=True) for x in clip.streams]
                    packet.pts = packet.dts = round((time + Fraction(self._clock)) / packet.time_base)
                    packet.stream = tracks[packet.stream.index]
                    muxer.mux_one(packet)
                    try:
                        await response.write(file.getvalue() * (monotonic() > self._silent_until))
                    except ConnectionError:
                        return response
                    file.truncate(file.seek(0))
        return response


async def watch_jpegs(session: aiohttp.ClientSession, address: str, seen: Counter[str]) -> None:
    async with session.get(f"{address}/stream.mjpg") as response:
        async for data in response.content.iter_any():
            seen["jpegs"] += data.count(b"--frame\r\n")


async def watch_hls(session: aiohttp.ClientSession, address: str, seen: Counter[str]) -> None:
    fetched: set[str] = set()
    while True:
        async with session.get(f"{address}/live.m3u8") as response:
            listed = re.findall(r"#EXTINF:([\d.]+),\n(\S+)", await response.text())
        for seconds, name in (entry for entry in listed if entry[1] not in fetched):
            async with session.get(f"{address}/{name}") as response:
                seen["hls milliseconds"] += round(1000 * float(seconds)) * bool(await response.read())
        fetched = {name for _, name in listed}
        await asyncio.sleep(1)


async def stall(session: aiohttp.ClientSession, address: str) -> None:
    with suppress(aiohttp.ClientError):
        async with session.get(f"{address}/stream.mjpg"):
            await asyncio.sleep(20)


async def metrics(session: aiohttp.ClientSession, address: str) -> Counter[str]:
    """Summed over the outputs."""
    totals: Counter[str] = Counter()
    async with session.get(f"{address}/metrics") as response:
        for name, value in re.findall(r"(?m)^airlight_(\w+).* (\S+)$", await response.text()):
            totals[name] += round(float(value))
    return totals


async def disturb(
    camera: Camera, address: str, process: psutil.Process, seconds: float, times: int
) -> dict[str, str]:
    seen: Counter[str] = Counter()
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout()) as session:
        while not (await metrics(session, address))["up"]:
            await asyncio.sleep(1)
        tasks = [
            asyncio.create_task(x(session, address, seen)) for x in (watch_hls, watch_jpegs, watch_jpegs)
        ]
        await asyncio.sleep(WARM_UP_SECONDS)
        seen.clear()
        before, began, worked, samples = (
            await metrics(session, address),
            monotonic(),
            sum(process.cpu_times()[:2]),
            [],
        )
        for n, kind in zip(range(times), cycle(DISRUPTIONS)):
            camera.disrupt(kind)
            tasks += [asyncio.create_task(stall(session, address))] if kind == "stalled viewer" else []
            await asyncio.sleep(began + (n + 1) * seconds / times - monotonic())
            samples.append((process.memory_info().rss / 1e6, process.num_threads(), process.num_fds()))
        cores = (sum(process.cpu_times()[:2]) - worked) / seconds
        camera.disrupt("switched off")
        await asyncio.sleep(2)
        after = await metrics(session, address)
        for task in tasks:
            task.cancel()
    tenth = max(len(samples) // 10, 1)
    first, last = (np.median(part, axis=0) for part in (samples[:tenth], samples[-tenth:]))
    return {
        "Duration; disruptions; outages": f"{seconds:.0f} s; {times}; {after['outages_total'] - 1}",
        **{
            f"{name}, first and last tenth": f"{a:.0f}, {b:.0f}"
            for name, a, b in zip(("Memory in MB", "Threads", "Descriptors"), first, last, strict=True)
        },
        "Cores kept busy": f"{cores:.2f}",
        "Frames a second to each Motion JPEG viewer": f"{seen['jpegs'] / 2 / (seconds + 2):.1f}",
        "Share of the time that HLS covered": f"{seen['hls milliseconds'] / 1000 / (seconds + 2):.0%}",
        "Frames received": str(after["frames_received_total"]),
        "Dropped while starting": str(before["frames_dropped_total"] + before["output_frames_dropped_total"]),
        "Dropped later": str(
            sum(after[x] - before[x] for x in ("frames_dropped_total", "output_frames_dropped_total"))
        ),
    }


def recorded_frames(folder: Path) -> int:
    total = 0
    for path in folder.glob("gate-*.mp4"):
        with av.open(str(path)) as recording:
            total += recording.streams.video[0].frames
    return total


async def measure(folder: Path, seconds: float, disruptions: int) -> dict[str, str]:
    camera, application = Camera(), web.Application()
    application.router.add_get("/", camera.stream)
    runner = web.AppRunner(application, shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    arguments = f"http://127.0.0.1:{runner.addresses[0][1]}/", "-o", folder / "gate.mp4", "--wait"
    service = await asyncio.create_subprocess_exec(
        sys.executable, *COMMAND, *arguments, "--rotate=1:00", "--serve=0", stderr=asyncio.subprocess.PIPE
    )
    assert service.stderr is not None
    try:
        if not (address := re.search(r"http://[\d.:]+", said := (await service.stderr.readline()).decode())):
            raise SystemExit(said)
        figures = await disturb(camera, address[0], psutil.Process(service.pid), seconds, disruptions)
    finally:
        with suppress(ProcessLookupError):
            service.terminate()
        await service.communicate()
        await runner.cleanup()
    return figures | {"Frames in the recordings": str(recorded_frames(folder))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--disruptions", type=int, default=100)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        figures = asyncio.run(measure(Path(folder), 60 * arguments.minutes, max(arguments.disruptions, 1)))
    print(f"| {HEIGHT}p{RATE}, `dehaze` | |\n|---|---|")
    for name, figure in figures.items():
        print(f"| {name} | {figure} |")


if __name__ == "__main__":
    main()
