import os
import subprocess
import sys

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


def test_kernels_run_when_no_folder_can_hold_the_cache(tmp_path):
    # Permissions do not bind root, so files stand where each cache folder would be made.
    (tmp_path / "__pycache__").touch()
    blocked = str(tmp_path / "__pycache__" / "home")
    prelude = (
        f"import os; os.environ.update(HOME={blocked!r}, XDG_CACHE_HOME={blocked!r}, NUMBA_CACHE_DIR='')\n"
    )
    assert run(tmp_path, 3, prelude) == ["6", "0"]
    assert run(tmp_path) == ["6", "0"]
