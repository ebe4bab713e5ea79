import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

import airlight
from tests.cameras import wait_until
from tests.senders import TsCamera


@pytest.fixture(autouse=True)
def ample_queues(monkeypatch):
    """So that a busy machine costs no frames."""
    for name in (
        "media.live.source.SLACK_SECONDS",
        "media.live.source.MOST_WAITING",
        "service.lane.MOST_LIVE_FRAMES",
    ):
        monkeypatch.setattr(f"stream.{name}", 1000)


@pytest.fixture
def camera():
    with closing(TsCamera()) as camera:
        yield camera


class Service:
    """`airlight.run` on a thread."""

    def __init__(self, *arguments, **settings):
        self.frames, self._stop, self._pool = 0, threading.Event(), ThreadPoolExecutor(1)
        self._run = self._pool.submit(
            airlight.run, *arguments, stages=[], stop=self._stop, progress=self._count, **settings
        )

    def play(self, frames):
        wanted = self.frames + frames
        wait_until(lambda: self.frames >= wanted or (self._run.done() and self._run.result()))

    def stop(self):
        self.close()
        return self._run.result().files[0]

    def close(self):
        self._stop.set()
        self._pool.shutdown()

    def _count(self, progress):
        self.frames = progress.frames


@pytest.fixture
def service():
    with ExitStack() as stack:
        yield lambda *arguments, **settings: stack.enter_context(closing(Service(*arguments, **settings)))
