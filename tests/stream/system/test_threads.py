import threading
import time
from itertools import count

import numpy as np
import pytest

from filters.planes.buffers import borrow
from stream.system.threads import QUEUE_LENGTH, in_thread


def test_a_producer_waits_for_a_slow_consumer():
    numbers = count()
    items = in_thread(numbers, "test")
    next(items)
    time.sleep(0.1)
    items.close()
    assert next(numbers) <= QUEUE_LENGTH + 3


def test_an_error_in_the_middle_stops_every_thread():
    def divide():
        source = in_thread(count(-20), "test-first")
        try:
            yield from (1 / number for number in source)
        finally:
            source.close()

    with pytest.raises(ZeroDivisionError):
        list(in_thread(divide(), "test-second"))
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("test-")]


def test_memory_is_reused_only_when_no_view_of_it_is_left():
    first = borrow((37, 41), np.uint16)
    address, view = first.ctypes.data, first[3:]
    del first
    other = borrow((37, 41), np.uint16)
    assert other.ctypes.data != address
    del view
    assert borrow((37, 41), np.uint16).ctypes.data == address
