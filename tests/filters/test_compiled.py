import os
import subprocess
import sys

import pytest

CALLER = """
from callee import number
from filters.compiled import kernel

@kernel
def doubled():
    return 2 * number()

print(doubled(), sum(doubled.stats.cache_hits.values()))
"""


def run(folder, number=None, prelude=""):
    if number is not None:
        callee = folder / "callee.py"
        callee.write_text(
            f"from filters.compiled import kernel\n@kernel\ndef number():\n    return {number}\n"
        )
        os.utime(callee, (number, number))
        (folder / "caller.py").write_text(prelude + CALLER)
        os.utime(folder / "caller.py", (0, 0))
    return subprocess.check_output([sys.executable, "-B", folder / "caller.py"], text=True).split()


def test_cached_code_is_used_until_a_callee_in_another_file_changes(tmp_path):
    assert run(tmp_path, 1) == ["2", "0"]
    assert run(tmp_path) == ["2", "1"]
    assert run(tmp_path, 5) == ["10", "0"]


USER = """
import numpy as np
import constants
from constants import NUMBER, PAIR, TABLE
from filters.compiled import inlined, kernel

@inlined
def part():
    return NUMBER

@inlined
def by_default(x=NUMBER):
    return x

def made(x):
    return inlined(lambda: x)

enclosed = made(NUMBER)

@kernel
def number():
    return {}

print(int(number()), sum(number.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(
    "use", ["NUMBER", "PAIR[1]", "TABLE[2500]", "constants.NUMBER", "part()", "by_default()", "enclosed()"]
)
def test_a_change_to_an_imported_constant_is_compiled_in(tmp_path, use):
    def with_number(number):
        text = f"NUMBER = {number}; PAIR = 0, NUMBER; TABLE = np.zeros(5000); TABLE[2500] = NUMBER"
        (tmp_path / "constants.py").write_text(f"import numpy as np; {text}")
        return run(tmp_path)

    (tmp_path / "caller.py").write_text(USER.format(use))
    assert [with_number(n) for n in (3, 3, 4)] == [["3", "0"], ["3", "1"], ["4", "0"]]


INTRINSIC = """
from numba import types
from numba.extending import intrinsic

@intrinsic
def number(typing):
    return types.int64(), lambda context, *_: context.get_constant(types.int64, {})
"""


def test_a_change_to_an_intrinsic_counts_too(tmp_path):
    run(tmp_path, 1)
    for number in (4, 33):
        (tmp_path / "callee.py").write_text(INTRINSIC.format(number))
        assert run(tmp_path) == [str(2 * number), "0"]


def test_kernels_run_when_no_folder_can_hold_the_cache(tmp_path):
    # Permissions do not bind root, so files stand where each cache folder would be made.
    (tmp_path / "__pycache__").touch()
    blocked = str(tmp_path / "__pycache__" / "home")
    prelude = (
        f"import os; os.environ.update(HOME={blocked!r}, XDG_CACHE_HOME={blocked!r}, NUMBA_CACHE_DIR='')\n"
    )
    assert run(tmp_path, 3, prelude) == ["6", "0"]
    assert run(tmp_path) == ["6", "0"]


@pytest.mark.parametrize("spoil", [lambda data: b"", lambda data: data[:-99] + bytes(99)])
def test_a_spoilt_cache_is_rebuilt(tmp_path, spoil):
    run(tmp_path, 1)
    for path in (tmp_path / "__pycache__").iterdir():
        path.write_bytes(spoil(path.read_bytes()))
    assert run(tmp_path) == ["2", "0"]
    assert run(tmp_path) == ["2", "1"]


RACER = """
import sys
from filters.compiled import kernel

@kernel
def halved(x):
    return x / 2

print("ready", flush=True)
sys.stdin.read()
print(halved(eval(sys.argv[1])), sum(halved.stats.cache_hits.values()))
"""


def test_two_signatures_that_are_saved_at_once_do_not_get_each_others_code(tmp_path):
    (tmp_path / "racer.py").write_text(RACER)

    def race():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        racers = [subprocess.Popen([sys.executable, tmp_path / "racer.py", x], **pipes) for x in ("3", "0.5")]
        assert [racer.stdout.readline() for racer in racers] == ["ready\n"] * 2
        for racer in racers:
            racer.stdin.close()
        return [[*racer.stdout.read().split(), racer.wait()] for racer in racers]

    assert race() == [["1.5", "0", 0], ["0.25", "0", 0]]
    assert race() == [["1.5", "1", 0], ["0.25", "1", 0]]
