"""Run by Dask in each local worker as it starts."""

import signal


def dask_setup(worker: object) -> None:
    """A terminal signals the workers too, and they must live to close their segments."""
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
