import subprocess
import sys

import pytest


def dask(*arguments, folder):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)


@pytest.fixture
def cluster(tmp_path_factory):
    import distributed

    folder = tmp_path_factory.mktemp("cluster")
    card = folder / "scheduler.json"
    processes = [dask("scheduler", "--port", 0, "--scheduler-file", card, folder=folder)]
    for _ in range(2):
        processes.append(
            dask("worker", "--scheduler-file", card, "--nthreads", 1, "--no-nanny", folder=folder)
        )
    try:
        with distributed.Client(scheduler_file=card, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()
