"""Ending a run in good order when the system or the user asks."""

import os
import signal
import socket
import threading
import time
from types import FrameType

from stream.cli.terminal import print_message

PATIENCE, IDLE = 3.0, 0.15  # A process that works for less than IDLE in PATIENCE seconds is only waiting.


class Stop(threading.Event):
    """Set by the first Ctrl-C, SIGTERM or SIGHUP, so that the output is closed. A second Ctrl-C aborts."""

    exit_code = 0

    def __init__(self) -> None:
        super().__init__()
        numbers = [signal.SIGINT, signal.SIGTERM]
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As by nohup.
            numbers.append(signal.SIGHUP)
        for number in numbers:
            signal.signal(number, self._handle)

    def give_up_on_stuck_pipes(self) -> None:
        """No handler runs while FFmpeg waits on a pipe, so a thread learns of the signal through a socket."""
        heard, told = socket.socketpair()
        told.setblocking(False)
        signal.set_wakeup_fd(told.detach(), warn_on_full_buffer=False)
        threading.Thread(target=_watch, args=(heard,), name="watchdog", daemon=True).start()

    def _handle(self, number: int, _: FrameType | None) -> None:
        if self.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        self.exit_code = 128 + number
        self.set()


def _watch(heard: socket.socket) -> None:
    for number in heard.recv(1):
        worked = -IDLE
        while time.process_time() - worked >= IDLE:
            worked = time.process_time()
            time.sleep(PATIENCE)
        print_message("stopped; a pipe is stuck, so the output is not closed")
        os._exit(128 + number)
