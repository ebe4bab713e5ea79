"""Run by Dask in each local worker as it starts."""

import signal


def dask_setup(worker: object) -> None:
    """A terminal sends Ctrl-C to the workers too, and they must live to close their segments."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
