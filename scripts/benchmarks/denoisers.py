"""`denoise` beside FFmpeg's filters, for time and quality, in one run. Unix only; needs `ffmpeg`.

    python scripts/benchmarks/denoisers.py CLEAN_VIDEO [--frames 60] [--noise 12]

Noise is added to the clip, and each result is scored against it. Each of FFmpeg's filters gets the best of
several strengths, chosen on the first frames. `denoise` runs with its defaults.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

from scripts.benchmarks.costs import AIRLIGHT, cost_of

FFMPEG = "ffmpeg", "-y", "-v", "error"
FILTERS = {
    "hqdn3d": [f"hqdn3d={x}" for x in (6, 12, 20, 32)],
    "fftdnoiz": [f"fftdnoiz=sigma={x}:prev=1" for x in (14, 22, 32, 45)],
    "nlmeans": [f"nlmeans=s={x}" for x in (3, 5, 8)],
}
TRIAL_FRAMES = 4


def psnr(result: Path, clean: Path) -> float:
    command = ["ffmpeg", "-i", str(result), "-i", str(clean), "-lavfi", "psnr=shortest=1", "-f", "null", "-"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return float(re.findall(r"average:(\S+)", said)[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("video")
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--noise", type=int, default=12, help="the strength of FFmpeg's noise filter")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        clean, noisy, result = (Path(folder, f"{name}.y4m") for name in ("clean", "noisy", "result"))

        def filtered(graph: str, frames: int) -> tuple[float, float]:
            cost = cost_of(*FFMPEG, "-i", noisy, "-frames", frames, "-vf", graph, result)
            return psnr(result, clean), cost.wall

        cost_of(*FFMPEG, "-i", arguments.video, "-frames", arguments.frames, "-pix_fmt", "yuv420p", clean)
        cost_of(*FFMPEG, "-i", clean, "-vf", f"noise=alls={arguments.noise}:allf=t", noisy)
        ours = AIRLIGHT, "run", noisy, "-o", result, "--overwrite", "-s", "denoise"
        cost_of(*ours, "--duration", "0.1")  # Compiles the kernels.
        seconds = cost_of(*ours).wall
        rows = {"denoise": (psnr(result, clean), seconds)}
        for graphs in FILTERS.values():
            best = max(graphs, key=lambda graph: filtered(graph, TRIAL_FRAMES)[0])
            rows[best] = filtered(best, arguments.frames)
        print(f"| Filter | PSNR, from {psnr(noisy, clean):.1f} dB | Time against `denoise` |\n|---|---|---|")
        for name, (score, wall) in rows.items():
            print(f"| `{name}` | {score:.1f} | {wall / seconds:.2f}× |")


if __name__ == "__main__":
    main()
