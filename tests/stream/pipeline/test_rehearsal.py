import shutil
import time
from dataclasses import replace
from fractions import Fraction

import cv2
import numba
import numpy as np
import psutil
import pytest
from skimage import data

import airlight
from stream.pipeline.rehearsal import rehearsal
from stream.stages.registry import as_stage

FRAME = replace(airlight.Frame.from_array(data.camera()), duration=Fraction(1, 25))


@pytest.fixture
def helpers(monkeypatch, tmp_path):
    """Lists them. They find four cores and an empty cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cv2, "getNumThreads", lambda: 4)
    others = set(psutil.Process().children())
    return lambda: list(set(psutil.Process().children()) - others)


def compile_something():
    numba.njit(lambda: 1)()


def test_a_helper_leaves_a_later_stages_kernels_in_the_cache(helpers, tmp_path):
    with rehearsal([as_stage("denoise"), as_stage("tonemap:exposure=1")], FRAME):
        compile_something()
        [helper] = helpers()
        while helper.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.1)
    cached = {path.name.split(".")[0] for path in tmp_path.rglob("*.nbc")}
    assert "relight" in cached and "wiener_kernel" not in cached


@pytest.mark.parametrize(
    ("stages", "count"),
    [(["dehaze"], 0), (["dehaze", lambda frame: frame], 0), (["dehaze"] * 3, 2), (["dehaze"] * 9, 3)],
)
def test_helpers_start_once_there_is_compiling_to_do_and_do_not_outlast_the_run(helpers, stages, count):
    with rehearsal([as_stage(stage) for stage in stages], FRAME):
        assert not helpers()
        compile_something()
        compile_something()
        assert len(helpers()) == count
    compile_something()
    assert not helpers()


def test_an_application_that_embeds_python_is_not_started_again(helpers, monkeypatch):
    monkeypatch.setattr("sys.executable", shutil.which("true"))
    with rehearsal([as_stage("dehaze")] * 2, FRAME):
        compile_something()
        assert not helpers()


@pytest.mark.parametrize("can_start", [True, False])
def test_a_run_rehearses_and_does_not_depend_on_it(helpers, clips, monkeypatch, can_start):
    path, stages = clips.make("in.mp4"), ["tonemap:exposure=1"] * 2
    expected = [frame.planes[0] for frame in airlight.frames(path, stages)]
    if not can_start:
        monkeypatch.setattr("sys.executable", str(path.with_name("python-missing")))
    frames = airlight.frames(path, stages)
    planes = [next(frames).planes[0]]
    compile_something()
    assert len(helpers()) == can_start
    assert np.array_equal(planes + [frame.planes[0] for frame in frames], expected)
    assert not helpers()
