"""A camera that sends MPEG-TS over HTTP on loopback, and misbehaves when it is told to.

Each frame shows its number as a row of cells. Each second begins with a flash and a beep, to judge sync by.
"""

import threading
import time
from contextlib import suppress
from fractions import Fraction
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import av
import numpy as np

from tests.tools import tool

RATE, BITS, WIDTH, HEIGHT = 25, 12, 192, 96


class TsCamera:
    def __init__(self, port=0):
        self.clock, self.sound_rate, self.sent = 100, 48000, 0
        self.is_on, self._closed, self._began = True, threading.Event(), time.monotonic()
        camera = self

        class Handler(BaseHTTPRequestHandler):
            wbufsize = 0

            def do_GET(self):
                self.send_response(200 if camera.is_on else 503)
                self.end_headers()
                with suppress(OSError, av.FFmpegError):
                    camera._send(self.wfile)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        self.url = f"http://127.0.0.1:{self._server.server_port}/live.ts"

    def close(self):
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()

    def _send(self, link):
        """Stamps are moved in the bytes, since a muxer refuses a clock that goes back."""
        camera, rate = self, self.sound_rate

        class Stamper:
            def write(self, data):
                link.write(
                    b"".join(_moved(data[at : at + 188], camera.clock) for at in range(0, len(data), 188))
                )

        options = {"flush_packets": "1", "pes_payload_size": "0", "max_interleave_delta": "100000"}
        with av.open(Stamper(), "w", "mpegts", container_options=options, buffer_size=188 * 64) as output:
            how = {"preset": "ultrafast", "tune": "zerolatency", "g": "12"}
            video = output.add_stream("libx264", RATE, how, width=WIDTH, height=HEIGHT)
            sound = output.add_stream("aac", rate, layout="mono")
            number = round((time.monotonic() - self._began) * RATE)
            while self.is_on and not self._closed.wait(self._began + number / RATE - time.monotonic()):
                picture = av.VideoFrame.from_ndarray(numbered(number), "gray")
                picture.pts, picture.time_base = number, Fraction(1, RATE)
                moments = np.arange(number * rate // RATE, (number + 1) * rate // RATE)
                wave = np.sin(2 * np.pi * 1000 * moments / rate) * (0.8 if number % RATE < 3 else 0.1)
                samples = av.AudioFrame.from_ndarray(np.float32(wave)[None], "fltp", "mono")
                samples.rate, samples.pts, samples.time_base = rate, int(moments[0]), Fraction(1, rate)
                output.mux([*video.encode(picture), *sound.encode(samples)])
                number, self.sent = number + 1, self.sent + 1


def numbered(number):
    cells = [255 * (number >> bit & 1) for bit in range(BITS)]
    rows = np.array([cells, [255 * (number % RATE < 3)] * BITS], np.uint8)
    return rows.repeat(HEIGHT // 2, 0).repeat(WIDTH // BITS, 1)


def numbers_in(path):
    cells = f"scale={BITS}:2:flags=area"
    raw = tool(
        "ffmpeg", "-i", path, "-an", "-vsync", 0, "-vf", cells, "-f", "rawvideo", "-pix_fmt", "gray", "-"
    )
    return (np.frombuffer(raw, np.uint8).reshape(-1, 2, BITS)[:, 0] > 127) @ (1 << np.arange(BITS))


def _moved(packet, seconds):
    """With the stamps of a PES header that begins in it that much later (ISO 13818-1, 2.4.3.7)."""
    at = 4 + (1 + packet[4] if packet[3] & 0x20 else 0)
    if not (packet[1] & 0x40 and packet[at : at + 3] == b"\0\0\1"):
        return packet
    packet = bytearray(packet)
    for place in (at + 9, at + 14)[: (packet[at + 7] >> 6) - 1]:
        field = int.from_bytes(packet[place : place + 5])
        stamp = (field >> 3 & 7 << 30 | field >> 2 & 0x7FFF << 15 | field >> 1 & 0x7FFF) + seconds * 90_000
        field = (
            field & 0xF1_0001_0001 | stamp << 3 & 7 << 33 | stamp << 2 & 0x7FFF << 17 | stamp << 1 & 0xFFFE
        )
        packet[place : place + 5] = field.to_bytes(5)
    return bytes(packet)
