"""The whole command on your own clip, beside PyAV alone decoding or transcoding it. Unix only.

    python scripts/benchmarks/command.py VIDEO [--guide VIDEO]

Each chain is timed next to its baseline, start-up included, and the round with the middle ratio is shown.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import av

from scripts.benchmarks.costs import AIRLIGHT, busy_stages, cost_of

ROUNDS = 3
FULL_CHAIN = "fuse dehaze deshadow tonemap"
CHAINS = (
    "dehaze",
    "dehaze --log protune",
    "lut",
    "balance",
    "tonemap",
    "deshadow",
    "denoise",
    "fuse",
    FULL_CHAIN,
)
# A program of its own, so that the baseline does not pay for this script's imports.
PYAV_ALONE = """
import av, sys
path, url, muxer, codec = sys.argv[1:]
with av.open(path) as reader, av.open(url, "w", muxer) as writer:
    decoder = reader.streams.video[0].codec_context
    track = writer.add_stream(codec, decoder.framerate, {"crf": "20", "preset": "veryfast"})
    encoder = track.codec_context
    encoder.width, encoder.height = decoder.width, decoder.height
    decoder.thread_type = encoder.thread_type = "AUTO"
    for picture in reader.decode(video=0):
        picture.pict_type = 0
        writer.mux(track.encode(picture))
    writer.mux(track.encode(None))
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("video")
    parser.add_argument("--guide", help="for fuse; by default the video itself")
    arguments = parser.parse_args()
    with av.open(arguments.video) as container:
        frames = sum(1 for packet in container.demux(video=0) if packet.size)

    def command(chain: str, output: object, *flags: str) -> list[object]:
        chain, _, log = chain.partition(" --log ")
        flags += ("--log", log) if log else ()
        stages = [word for stage in chain.split() for word in ("-s", busy.get(stage, stage))]
        guide = ["--guide", arguments.guide or arguments.video] if "fuse" in chain else []
        return [AIRLIGHT, "run", arguments.video, "-o", output, "--overwrite", *stages, *guide, *flags]

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "out.mp4")
        busy = busy_stages(Path(folder))
        cost_of(*command(FULL_CHAIN, "-", "--duration", "1"))  # Compiles the kernels.
        print(
            "| Chain | Output | Time against PyAV alone | Frames a second | Peak MB |\n|---|---|---|---|---|"
        )
        for chain, output in [
            ("dehaze", file),
            *((x, "-") for x in CHAINS),
        ]:
            target = (
                ("pipe:1", "yuv4mpegpipe", "wrapped_avframe") if output == "-" else (file, "mp4", "libx264")
            )
            rounds = []
            for _ in range(ROUNDS):
                alone = cost_of(sys.executable, "-c", PYAV_ALONE, arguments.video, *target)
                ours = cost_of(*command(chain, output))
                rounds.append((ours.wall / alone.wall, frames / ours.wall, ours.megabytes))
            ratio, rate, megabytes = sorted(rounds)[ROUNDS // 2]
            kind = "Y4M" if output == "-" else "H.264"
            print(f"| `{chain}` | {kind} | {ratio:.2f}× | {rate:.0f} | {megabytes:.0f} |", flush=True)
        print("\n| Start | Seconds |\n|---|---|")
        print(f"| `--help` | {cost_of(AIRLIGHT, '--help').wall:.2f} |")
        print(f"| `dehaze`, one frame | {cost_of(*command('dehaze', '-', '--duration', '0.01')).wall:.2f} |")
        for chain in ("dehaze", FULL_CHAIN):
            empty_cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
            first = cost_of(*command(chain, "-", "--duration", "1"), variables=empty_cache)
            print(f"| `{chain}`, first run, one second of video | {first.wall:.1f} |")


if __name__ == "__main__":
    main()
