"""What splitting costs, how two workers scale, and whether memory grows with length. Linux only.

    python scripts/benchmarks/batch.py [--height 180]

It loops the demo's landscape into clips of one and ten minutes, and runs the whole command on them.
"""

import argparse
import os
import tempfile
from pathlib import Path

import av
import cv2

from scripts.benchmarks.costs import AIRLIGHT, Cost, cost_of
from stream.tools.demo import HEIGHT, RATE, WIDTH, foggy_landscape

LOOP_SECONDS = 6


def write_loop(path: Path, height: int) -> None:
    """There and back, so that repeats join without a cut."""
    size = 2 * round(height * WIDTH / HEIGHT / 2), height
    images = [
        cv2.convertScaleAbs(cv2.resize(rgb, size), alpha=255)
        for rgb in foggy_landscape(LOOP_SECONDS * RATE // 2)
    ]
    with av.open(path, "w") as output:
        stream = output.add_stream(
            "libx264", RATE, {"preset": "veryfast", "g": "60"}, width=size[0], height=height
        )
        for image in images + images[::-1]:
            output.mux(stream.encode(av.VideoFrame.from_ndarray(image)))
        output.mux(stream.encode())


def repeat(loop: Path, path: Path, seconds: int) -> Path:
    with av.open(path, "w") as output:
        for lap in range(seconds // LOOP_SECONDS):
            with av.open(loop) as source:
                stream = (
                    output.streams[0] if lap else output.add_stream_from_template(source.streams.video[0])
                )
                for packet in source.demux():
                    if packet.pts is not None and packet.dts is not None:
                        shift = round(lap * LOOP_SECONDS / packet.time_base)
                        packet.pts, packet.dts, packet.stream = packet.pts + shift, packet.dts + shift, stream
                        output.mux(packet)
    return path


def measure(clip: Path, cores: int, *flags: str) -> Cost:
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    command = AIRLIGHT, "run", clip, "-o", clip.with_name("out.mp4"), "--overwrite", *flags
    return cost_of(*command, prepare=lambda: os.sched_setaffinity(0, allowed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--height", type=int, default=180)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_loop(folder / "loop.mp4", parser.parse_args().height)
        short, long = (repeat(folder / "loop.mp4", folder / f"{n}.mp4", 60 * n) for n in (1, 10))
        measure(folder / "loop.mp4", 2)  # Compiles the kernels.
        minute, whole, split = measure(short, 2), measure(long, 2, "--segment", "0"), measure(long, 2)
        one, two = measure(long, 1, "--workers", "1"), measure(long, 2, "--workers", "2")
    print(f"two one-core workers against one: {one.wall / two.wall:.2f}× (one takes {one.wall:.0f} s)")
    print(f"CPU in segments against one pass: {split.cpu / whole.cpu - 1:+.1%} of {whole.cpu:.0f} s")
    growth = split.megabytes / minute.megabytes - 1
    print(f"peak memory, ten minutes against one: {growth:+.1%} of {minute.megabytes:.0f} MB")


if __name__ == "__main__":
    main()
