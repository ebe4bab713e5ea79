"""Running a command to see what it costs. For the benchmarks; Unix only."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np

AIRLIGHT = Path(sys.executable).with_name("airlight")


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float


def cost_of(
    *command: object, prepare: Callable[[], object] | None = None, variables: Mapping[str, str] | None = None
) -> Cost:
    words, environment, began = list(map(str, command)), {**os.environ, **(variables or {})}, perf_counter()
    with subprocess.Popen(
        words,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=prepare,
        env=environment,
        text=True,
    ) as process:
        said = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(words)} failed: {said}")
    kilobytes = usage.ru_maxrss / (1024 if sys.platform == "darwin" else 1)
    return Cost(perf_counter() - began, usage.ru_utime + usage.ru_stime, kilobytes / 1024)


def busy_stages(folder: Path) -> dict[str, str]:
    """By name, with options, the stages that need them to act. A .cube of the usual size goes in `folder`."""
    blue, green, red = np.indices((33,) * 3).reshape(3, -1) / 32
    rows = np.column_stack([red**0.9, 0.9 * green + 0.1 * red, blue**1.2])
    np.savetxt(folder / "look.cube", rows, "%.6f", header="LUT_3D_SIZE 33", comments="")
    return {"lut": f"lut:file={folder / 'look.cube'}", "balance": "balance:temperature=4000"}
