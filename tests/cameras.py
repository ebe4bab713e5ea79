"""Network cameras on loopback that tests can stop, stall and restart."""

import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import cv2
import numpy as np
import pytest

SYSTEM_PYTHON = "/usr/bin/python3"
PASSWORD = "hunter2"


def wait_until(condition, seconds=60):
    """The condition's first true value. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class RtspCamera:
    """GStreamer's RTSP server."""

    def __init__(self):
        self.port = 0
        self.start()

    def url(self, path="video", password=PASSWORD):
        return f"rtsp://admin:{password}@127.0.0.1:{self.port}/{path}"

    def start(self, width=160):
        if not Path(SYSTEM_PYTHON).exists():
            pytest.skip(f"{SYSTEM_PYTHON} is not installed")
        command = [
            SYSTEM_PYTHON,
            Path(__file__).with_name("rtsp_server.py"),
            str(self.port),
            PASSWORD,
            str(width),
        ]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE)
        with self._process.stdout as output:
            self.port = int(output.readline() or 0)
        if not self.port:
            pytest.skip("GStreamer's RTSP server is not installed")

    def close(self):
        self._process.kill()
        self._process.wait()


class MjpegCamera:
    """Multipart JPEG over HTTP. Each frame is flat, and its grey level counts the frames sent."""

    def __init__(self, rate=50):
        self.flowing, self.sent, self._closed = True, 0, threading.Event()
        camera = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200)
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self.end_headers()
                with suppress(OSError):
                    while not camera._closed.wait(1 / rate):
                        if camera.flowing:
                            self.wfile.write(camera._part())

            def log_message(self, *_):
                pass

        self._server = serve(Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/video.mjpg"

    def close(self):
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()

    def _part(self):
        self.sent += 1
        data = cv2.imencode(".jpg", np.full((48, 64, 3), self.sent % 256, np.uint8))[1].tobytes()
        return b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(data), data)


def serve(handler, tls=None):
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    server.socket = tls.wrap_socket(server.socket, server_side=True) if tls else server.socket
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    return server


@contextmanager
def running(*command, **options):
    process = subprocess.Popen([*map(str, command)], **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()
