"""The preview's latency and memory, on a 720p camera at 30 frames a second.

    python scripts/benchmarks/live.py [--seconds 600] [STAGE[:key=value,...]]...

This script is both the camera (JPEG over HTTP, on loopback) and the viewer of a real `airlight preview`.
Each frame carries its number as a row of black and white cells. Latency runs from just before the camera
sends a frame until the viewer holds it, so it does not rest on the preview's own account.
"""

import argparse
import asyncio
import sys
from dataclasses import dataclass, field
from itertools import count
from time import monotonic

import aiohttp
import cv2
import numpy as np
import psutil
from aiohttp import web

from stream.tools.demo import foggy_landscape

WIDTH, HEIGHT, RATE = 1280, 720, 30
BITS, CELL = 8, 32  # The numbers repeat every 8.5 s, which is the longest latency that can be told.
WARM_UP_FRAMES = 150
PART = b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"
PREVIEW = "-c", "from stream.cli.main import main; main()", "preview", "--no-browser", "--port", "0"


def numbered_frames() -> list[bytes]:
    """The demo's drive, there and back, so that the loop has no cut."""
    scenes = [cv2.convertScaleAbs(rgb[..., ::-1], alpha=255) for rgb in foggy_landscape(2**BITS // 8)]
    frames = []
    for number, scene in enumerate((scenes + scenes[::-1]) * 4):
        image = cv2.resize(scene, (WIDTH, HEIGHT))
        for bit in range(BITS):
            image[-CELL:, bit * CELL : (bit + 1) * CELL] = 255 * (number >> bit & 1)
        frames.append(cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, 85))[1].tobytes())
    return frames


def number_of(message: bytes) -> int:
    original = np.frombuffer(message, np.uint8, int.from_bytes(message[:4]), offset=4)
    cells = cv2.imdecode(original, cv2.IMREAD_REDUCED_GRAYSCALE_8)[-2, CELL // 16 :: CELL // 8]
    return sum(int(cells[bit] > 127) << bit for bit in range(BITS))


@dataclass
class Camera:
    frames: list[bytes]
    sent_at: dict[int, float] = field(default_factory=dict)

    async def stream(self, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={"Content-Type": "multipart/x-mixed-replace; boundary=frame"})
        await response.prepare(request)
        began = monotonic()
        for n in count():
            await asyncio.sleep(began + n / RATE - monotonic())
            number = n % len(self.frames)
            self.sent_at[number] = monotonic()
            try:
                await response.write(PART % (len(self.frames[number]), self.frames[number]))
            except ConnectionError:
                break
        return response


async def watch(address: str, camera: Camera, preview: psutil.Process, seconds: float) -> dict[str, str]:
    latencies: list[float] = []
    megabytes: list[float] = []
    async with aiohttp.ClientSession() as session, session.ws_connect(f"{address}socket") as socket:
        frames = (message.data async for message in socket if message.type is aiohttp.WSMsgType.BINARY)
        for _ in range(WARM_UP_FRAMES):
            await anext(frames)
            await socket.send_json({"do": "next"})
        began, cpu = monotonic(), sum(preview.cpu_times()[:2])
        while (elapsed := monotonic() - began) < seconds:
            frame = await anext(frames)
            latencies.append(1000 * (monotonic() - camera.sent_at[number_of(frame)]))
            await socket.send_json({"do": "next"})
            if elapsed >= len(megabytes):
                megabytes.append(preview.memory_info().rss / 1e6)
        cpu = sum(preview.cpu_times()[:2]) - cpu
    tenth = max(1, len(megabytes) // 10)
    first, last = np.mean(megabytes[:tenth]), np.mean(megabytes[-tenth:])
    return {
        "Duration": f"{elapsed:.0f} s",
        "Frames shown": f"{len(latencies) / elapsed:.1f} a second, of {RATE}",
        "Latency, median": f"{np.median(latencies):.0f} ms",
        "Latency, 95th percentile": f"{np.percentile(latencies, 95):.0f} ms",
        "Memory, first and last tenth": f"{first:.0f} MB, {last:.0f} MB",
        "Processor time a frame": f"{1000 * cpu / len(latencies):.1f} ms",
    }


async def measure(stages: list[str], seconds: float) -> dict[str, str]:
    camera, application = Camera(numbered_frames()), web.Application()
    application.router.add_get("/", camera.stream)
    runner = web.AppRunner(application)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    arguments = f"http://127.0.0.1:{runner.addresses[0][1]}/", *(f"--stage={stage}" for stage in stages)
    preview = await asyncio.create_subprocess_exec(
        sys.executable, *PREVIEW, *arguments, stdout=asyncio.subprocess.PIPE
    )
    assert preview.stdout is not None
    try:
        if not (address := (await preview.stdout.readline()).decode().strip()):
            raise SystemExit(await preview.wait())
        return await watch(address, camera, psutil.Process(preview.pid), seconds)
    finally:
        if preview.returncode is None:
            preview.terminate()
        await preview.wait()
        await runner.cleanup()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stages", nargs="*", help="by default, dehaze")
    parser.add_argument("--seconds", type=float, default=600, help="how long to measure, after a warm-up")
    arguments = parser.parse_args()
    figures = asyncio.run(measure(arguments.stages, max(1, arguments.seconds)))
    print(f"| {HEIGHT}p{RATE}, `{' '.join(arguments.stages) or 'dehaze'}` | |\n|---|---|")
    for name, figure in figures.items():
        print(f"| {name} | {figure} |")


if __name__ == "__main__":
    main()
