"""Sending packets from a process of their own.

PyAV 18 holds the GIL while it connects an output, which stops every thread until the receiver answers.
"""

import io
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Any

import av
from av.container import OutputContainer

IS_NEEDED = av.__version__.startswith("18.")
CLOSE_SECONDS = 10


class Relay:
    """Sends copies of the streams of `layout`, whose header is written. Faults are raised as `OSError`."""

    def __init__(self, url: str, muxer: str, options: dict[str, str], layout: OutputContainer) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
        )
        self._send((url, muxer, options, _described(layout)))  # As arguments, others could read a password.
        self._expect_success()

    def mux_one(self, packet: av.Packet) -> None:
        timing = packet.pts, packet.dts, packet.duration, packet.time_base, packet.is_keyframe
        self._send((packet.stream.index, bytes(packet), timing))

    def finish(self) -> None:
        self._send(None)
        self._expect_success()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError, ValueError):
            self._process.communicate(timeout=CLOSE_SECONDS)

    def _send(self, message: object) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()
        except OSError:
            self._expect_success()
            raise

    def _expect_success(self) -> None:
        assert self._process.stdout
        fault = self._process.stdout.readline().decode().strip() or "the sending process has died"
        if fault != "ok":
            self.close()
            raise OSError(fault)


def _described(layout: OutputContainer) -> bytes:
    """A NUT file with the same streams. It cannot be read without a packet."""
    file, packet = io.BytesIO(), av.Packet(bytes(4))
    with av.open(file, "w", "nut") as output:
        packet.stream, *_ = [
            output.add_stream_from_template(stream, opaque=True) for stream in layout.streams
        ]
        packet.pts = packet.dts = 0
        output.mux_one(packet)
    return file.getvalue()


def _relay() -> None:
    def receive() -> Any:
        return pickle.load(sys.stdin.buffer)

    url, muxer, options, header = receive()
    with (
        av.open(io.BytesIO(header), "r", "nut") as layout,
        av.open(url, "w", muxer, container_options=options) as output,
    ):
        streams = [output.add_stream_from_template(stream, opaque=True) for stream in layout.streams]
        output.start_encoding()
        print("ok", flush=True)
        for index, data, timing in iter(receive, None):
            packet = av.Packet(data)
            packet.stream = streams[index]
            packet.pts, packet.dts, packet.duration, packet.time_base, packet.is_keyframe = timing
            output.mux_one(packet)
    print("ok", flush=True)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Its parent decides when it ends.
    try:
        _relay()
    except (av.FFmpegError, ValueError) as error:
        print(getattr(error, "strerror", None) or error, flush=True)
