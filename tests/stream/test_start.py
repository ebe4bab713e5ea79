"""Starting where another project has taken one of our package names, and with the kernels made beforehand."""

import os
import subprocess
import sys

import pytest

from tests import tools


@pytest.mark.parametrize("name", ["stream", "filters"])
def test_an_overwritten_package_is_one_line(name, tmp_path):
    (tmp_path / name).mkdir()
    (tmp_path / name / "__init__.py").write_text("from .client import Client")
    options = {"capture_output": True, "text": True, "cwd": tmp_path}
    done = subprocess.run(
        [sys.executable, "-c", "from airlight_start import main; main()", "stages"], **options
    )
    tools.assert_one_line(done, f"'{name}' has been replaced", "pipx")
    done = subprocess.run([sys.executable, "-c", "import airlight"], **options)
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: Airlight's package '{name}'")


def test_after_compile_a_run_compiles_nothing(clips):
    variables = os.environ | {"NUMBA_CACHE_DIR": str(clips.folder / "cache")}
    assert tools.airlight("compile", "balance", env=variables).returncode == 0
    for name, layout in ("a.mp4", "yuv420p"), ("b.mkv", "yuv422p10le"), ("c.png", "rgb24 -frames 1"):
        clip = clips.make(name, f"-f lavfi -i testsrc2=s=1280x720:d=0.2 -pix_fmt {layout}")
        output = clips.folder / f"out-{name}"
        done = tools.airlight("run", clip, "-o", output, "-s", "balance:temperature=3000", env=variables)
        assert done.returncode == 0 and "compiling" not in done.stderr
    tools.assert_one_line(tools.airlight("compile", "dehaz"), "did you mean 'dehaze'")
