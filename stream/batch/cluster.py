"""Running tasks on Dask: a local cluster that we start, or an existing scheduler."""

import logging
import signal
import tempfile
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import distributed
from dask.system import CPU_COUNT
from distributed.scheduler import KilledWorker

from stream.batch.runner import Key, Outcome, Task
from stream.media.settings import Settings
from stream.system.cores import limit_threads
from stream.system.errors import AirlightError, log, reason

POLL_SECONDS, REPORT_SECONDS, CONNECT_SECONDS = 0.05, 0.5, 10


class Cluster:
    def __init__(self, settings: Settings, stop: threading.Event) -> None:
        self.stop = stop
        self._topic = f"airlight-{uuid.uuid4().hex}"
        self._counters: dict[str, Callable[[int], object]] = {}
        with ExitStack() as stack:
            stack.enter_context(_quiet("distributed"))
            self._client = stack.enter_context(_connect(settings, stack))
            workers = self._workers()
            self.slots = max(1, sum(worker["nthreads"] for worker in workers))
            self._slots_by_host = Counter(w["host"] for w in workers for _ in range(w["nthreads"]))
            self._client.subscribe_topic(self._topic, self._receive)
            self._stack = stack.pop_all()

    def run(
        self, tasks: Mapping[Key, Task[Outcome]], count: Callable[[Key, int], object]
    ) -> Iterator[tuple[Key, Outcome]]:
        halt, pending = distributed.Event(uuid.uuid4().hex, self._client), {}
        for order, (key, task) in enumerate(tasks.items()):
            name = f"airlight-{uuid.uuid4().hex}"
            self._counters[name] = partial(count, key)
            work = partial(_work, task, name, self._topic, halt.name, self._slots_by_host)
            pending[key] = self._client.submit(work, key=name, priority=-order)
        # Only `pending` holds a future. Dask would work out again any result that is held and then lost.
        halted, names = False, [future.key for future in pending.values()]
        try:
            while pending:
                if self.stop.is_set() and not halted:
                    halted = True
                    halt.set()
                    if not self._client.nthreads():
                        raise AirlightError(
                            "stopped with no worker left; start one and run the command again"
                        )
                for key in [key for key, future in pending.items() if future.done()]:
                    yield key, _outcome(pending.pop(key))
                time.sleep(POLL_SECONDS)
        finally:
            for name in names:
                del self._counters[name]
            if pending and self._client.status == "running":
                with suppress(OSError):
                    halt.set()
                    self._client.cancel(list(pending.values()))

    def close(self) -> None:
        self._stack.close()

    def _workers(self) -> list[dict[str, Any]]:
        if not self._client.nthreads():
            log.info("waiting for a worker to join the scheduler")
        while not (self._client.nthreads() or self.stop.wait(REPORT_SECONDS)):
            pass
        return list(self._client.scheduler_info(n_workers=-1)["workers"].values())

    def _receive(self, event: tuple[float, dict[str, Any]]) -> None:
        message = event[1]
        if "warning" in message:
            log.warning("%s", message["warning"])
        elif counter := self._counters.get(message["task"]):
            counter(message["frames"])


def _connect(settings: Settings, stack: ExitStack) -> distributed.Client:
    address: Any = settings.scheduler
    if address is None:
        with _children_ignore_interrupts():
            cluster = distributed.LocalCluster(
                n_workers=settings.workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=None,
                preload=["stream.batch.worker_setup"],
                silence_logs=logging.CRITICAL,
                local_directory=stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)),
            )
        address = stack.enter_context(cluster)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise AirlightError(
            f"cannot reach the scheduler: {reason(error)}; check its address, as tcp://HOST:PORT"
        ) from None


def _outcome(future: distributed.Future) -> Any:
    try:
        return future.result()
    except KilledWorker:
        raise AirlightError("workers keep dying on this file; check their memory and logs") from None
    except CancelledError:
        raise AirlightError(
            "the scheduler was lost; start it and run the command again to carry on"
        ) from None
    except ModuleNotFoundError as error:
        raise AirlightError(
            f"a worker lacks '{error.name}'; install Airlight and your stages on every worker"
        ) from None
    finally:
        future.release()


def _work(
    task: Task[Outcome], name: str, topic: str, halt_name: str, slots_by_host: Mapping[str, int]
) -> Outcome:
    """The worker's side: take a share of the cores, and relay progress, warnings and the call to stop."""
    worker, stop, reported = distributed.get_worker(), threading.Event(), time.monotonic()
    limit_threads(max(1, CPU_COUNT // slots_by_host.get(worker.ip, worker.state.nthreads)))
    halt = distributed.Event(halt_name)

    def count(frames: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > REPORT_SECONDS:
            reported = time.monotonic()
            worker.log_event(topic, {"task": name, "frames": frames})
            if worker.state.tasks[name].state == "cancelled":  # Its client has gone, and may be run again.
                raise AirlightError("the run was abandoned")
            if halt.is_set():
                stop.set()

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            worker.log_event(topic, {"warning": record.getMessage()})

    if halt.is_set():
        stop.set()
    log.addHandler(relay := Relay(logging.WARNING))
    try:
        return task(count, stop)
    finally:
        log.removeHandler(relay)


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs a traceback for each lost worker, although it carries on."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _children_ignore_interrupts() -> Iterator[None]:
    """Where children inherit that, it covers the seconds before `worker_setup` has run."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
