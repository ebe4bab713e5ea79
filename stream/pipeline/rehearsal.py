"""On a first run, spare cores compile the later stages while this process compiles the first.

numba compiles one kernel at a time in a process, and learns their types only by running. So each helper
process runs its stages on a small copy of the first frame, and leaves their machine code in the cache.
"""

import pickle
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, Popen
from tempfile import TemporaryFile

from filters.compiled import on_compiling
from filters.planes.bands import thread_count
from stream.frames.frame import Frame
from stream.pipeline.chain import Chain
from stream.pipeline.scaling import miniature
from stream.stages.stage import Stage


@contextmanager
def rehearsal(stages: Sequence[Stage], frame: Frame) -> Iterator[None]:
    """Starts helpers if anything has to be compiled. What they have not done in time is compiled here."""
    later = [stage for stage in stages[1:] if stage.is_built_in]
    # In a frozen or embedding application, the executable is that application.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    count = min(thread_count() - 1, len(later)) if is_python else 0

    @cache
    def begin() -> None:
        with suppress(OSError):  # It only saves time.
            # Each runs on to the chain's end, since a stage may be idle until an earlier one has acted.
            for n in range(count):
                helpers.enter_context(_helper(later[n * len(later) // count :], miniature(frame)))

    with ExitStack() as helpers, on_compiling(begin):
        yield


@contextmanager
def _helper(stages: Sequence[Stage], frame: Frame) -> Iterator[None]:
    with TemporaryFile() as task:
        pickle.dump((stages, frame), task)
        task.seek(0)
        process = Popen([sys.executable, "-P", "-m", __name__], stdin=task, stdout=DEVNULL, stderr=DEVNULL)
    try:
        yield
    finally:
        process.kill()
        process.wait()


def _rehearse(stages: Sequence[Stage], frame: Frame) -> None:
    chain = Chain(stages)
    chain.process(frame)
    if not frame.is_still:  # Motion has kernels of its own.
        chain.process(replace(frame, timestamp=frame.timestamp + frame.duration))


if __name__ == "__main__":
    _rehearse(*pickle.load(sys.stdin.buffer))
