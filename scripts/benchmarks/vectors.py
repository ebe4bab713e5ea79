"""Count each hot kernel's vector instructions when it is compiled for AVX2 and for AVX-512.

    python scripts/benchmarks/vectors.py

The kernels are run once here, to learn their types, and then compiled for each processor without being run.
"""

import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from importlib import import_module
from tempfile import TemporaryDirectory

import numpy as np

import airlight
from stream.frames.colour import Colour
from stream.frames.picture import Picture

PROCESSORS = {"AVX2": "znver3", "AVX-512": "znver4"}
KERNELS = {
    "planes.shrink": ["_shrink"],
    "haze.removal_kernel": ["_luma_row", "_chroma_row"],
    "tone.gains": ["slice_row"],
    "tone.relight": ["_scale"],
    "shadow.relight": ["_luma_row", "_chroma_row"],
    "noise.block_motion": ["_move_blocks"],
    "noise.block_search": ["_search"],
    "noise.temporal": ["_compare", "_blend"],
    "noise.wiener_kernel": ["_filter_row"],
    "fusion.predict": ["_predict"],
}


def use_every_kernel() -> None:
    rgb = np.random.default_rng(0).random((96, 128, 3), np.float32) ** 3
    picture = Picture(Picture(rgb, colour := Colour("yuv", 8, False, "bt709", (2, 2))).planes, colour)
    chain = airlight.Chain(["fuse", "tonemap", "dehaze:force=true", "deshadow:method=chu"])
    for n in range(2):
        frame = airlight.Frame(picture, Fraction(n, 25), Fraction(1, 25))
        chain.process(replace(frame, guide=frame))


def count_registers() -> None:
    """In a process whose numba is set to another processor."""
    counts = []
    for module, name, signature in pickle.load(sys.stdin.buffer):
        kernel = getattr(import_module(f"filters.{module}"), name)
        kernel.compile(signature)
        counts.append(
            [len(re.findall(rf"^.*%{r}mm", kernel.inspect_asm(signature), re.MULTILINE)) for r in "yz"]
        )
    pickle.dump(counts, sys.stdout.buffer)


def main() -> None:
    use_every_kernel()
    listed = [
        (module, name, getattr(import_module(f"filters.{module}"), name).signatures[0])
        for module, names in KERNELS.items()
        for name in names
    ]
    columns = []
    for processor in PROCESSORS.values():
        variables = os.environ | {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""}
        command = [sys.executable, __file__, "count"]
        columns.append(
            pickle.loads(subprocess.check_output(command, input=pickle.dumps(listed), env=variables))
        )
    print("| Instructions | AVX2, 256 bits | AVX-512, 512 bits |\n|---|---|---|")
    for (module, name, _), (narrow, _), (_, wide) in zip(listed, *columns, strict=True):
        print(f"| {module}.{name} | {narrow} | {wide} |")


if __name__ == "__main__":
    if sys.argv[1:]:
        {"list": main, "count": count_registers}[sys.argv[1]]()
    else:  # Code from the cache can neither be inspected nor say what it calls.
        with TemporaryDirectory() as empty:
            subprocess.run(
                [sys.executable, __file__, "list"], env=os.environ | {"NUMBA_CACHE_DIR": empty}, check=True
            )
