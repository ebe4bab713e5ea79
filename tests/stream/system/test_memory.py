import platform
import subprocess
import sys

import pytest

# Every other block is freed, so the heap cannot shrink from its end.
HOLES = """
import psutil
from stream.system.memory import keep_freed_memory, trimming_heap
from tests.cameras import wait_until

keep_freed_memory()
blocks = [b"x" * 1_000_000 for _ in range(200)]
full = psutil.Process().memory_info().rss
del blocks[::2]
assert psutil.Process().memory_info().rss > full - 20e6
with trimming_heap(0.01):
    wait_until(lambda: psutil.Process().memory_info().rss < full - 80e6)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it tunes glibc alone")
def test_holes_in_the_heap_are_kept_for_reuse_until_it_is_trimmed():
    assert subprocess.run([sys.executable, "-c", HOLES], capture_output=True, text=True).stderr == ""
