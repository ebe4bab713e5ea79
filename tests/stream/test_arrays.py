"""What programmers give the Python API: arrays, forks and files of their own."""

import doctest
import inspect
import json
import subprocess
import sys

import numpy as np
import pytest

import airlight
from stream.jobs.config import load_config
from stream.jobs.job import Job
from stream.preview.editor import Editor
from tests import tools
from tests.scenes import hazy_pair
from tests.test_docs import write_samples

HAZY = hazy_pair(160, airlight=(0.9, 0.8, 0.6))[0]
MINE = """
import airlight
from helper import WHITE

class Dim(airlight.Stage):
    gain: float = 0.5

    def process(self, frame):
        return frame.with_rgb(self.gain * frame.rgb)

def negative(frame):
    return WHITE - frame.rgb
"""


@pytest.mark.parametrize(
    "image",
    [
        HAZY,
        np.float16(HAZY),
        np.uint8(255 * HAZY),
        np.uint16(65535 * HAZY[..., 1]),
        np.uint8(255 * HAZY[..., [0, 1, 2, 0]]),
    ],
)
def test_a_chain_of_one_name_gives_an_array_like_the_one_given(image):
    clear = airlight.Chain("dehaze").process(image)
    assert (clear.shape, clear.dtype) == (image.shape, image.dtype) and not np.array_equal(clear, image)
    assert np.array_equal(clear, airlight.process(image))


def test_a_chain_takes_a_config_and_names_a_missing_picture():
    chain = airlight.Chain("dehaze:strength=0.5", config="rough-footage")
    assert [(stage.name, stage.strength == 0.5) for stage in chain.stages][:2] == [
        ("denoise", False),
        ("dehaze", True),
    ]
    with pytest.raises(airlight.AirlightError, match="only None"):
        chain.process(None)


@pytest.mark.parametrize("order", [[2, 1, 0], [2, 1, 0, 3]])
def test_bgr_gives_the_same_picture(order):
    rgb = np.uint8(255 * HAZY[..., [0, 1, 2, 0][: len(order)]])
    wanted, bgr = airlight.process(rgb)[..., order], rgb[..., order]
    assert not np.array_equal(airlight.process(bgr), wanted)
    assert np.array_equal(airlight.process(bgr, bgr=True), wanted)
    assert np.array_equal(airlight.Chain(bgr=True).process(bgr), wanted)
    frame = airlight.Frame.from_array(bgr, bgr=True)
    assert np.array_equal(frame.to_array(), rgb[..., :3]) and np.array_equal(
        frame.to_array(bgr=True), bgr[..., :3]
    )


def test_floats_up_to_255_get_one_warning_and_radiance_for_tonemap_none(caplog):
    airlight.process(255 * HAZY, "tonemap")
    airlight.process(HAZY)
    assert not caplog.records
    chain = airlight.Chain()
    for _ in range(3):
        chain.process(255 * HAZY)
    assert ["divide" in record.message for record in caplog.records] == [True]


@pytest.mark.parametrize(
    "stage",
    [
        "dehaze:force=true",
        "dehaze:method=cap",
        "denoise",
        "brighten:force=true",
        "underwater:force=true",
        "tonemap",
        "deshadow",
        "balance",
        "fuse",
        "dereflect",
        "linearise",
    ],
)
def test_huge_floats_give_finite_ones(stage):
    spotted = HAZY.copy()
    spotted[::17, ::13] = 1e30
    for image in spotted, 1e30 * HAZY, 1e300 * np.float64(HAZY):
        assert np.isfinite(airlight.process(image, stage, guide=image)).all()


def test_frames_that_were_begun_before_a_fork_raise_in_the_child(clips):
    script = """
import airlight, os, sys
frames = airlight.frames(sys.argv[1], "dehaze:strength=0")
next(frames)
if os.fork():
    sys.exit(os.wait()[1] or len(list(frames)) != 24)
try:
    list(frames)
except airlight.AirlightError as error:
    print(error, len(list(airlight.frames(sys.argv[1], []))), flush=True)
os._exit(0)
"""
    done = subprocess.run(
        [sys.executable, "-c", script, clips.make("in.mp4")], capture_output=True, timeout=60
    )
    assert done.returncode == 0 and b"before a fork" in done.stdout and done.stdout.endswith(b" 25\n")


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "helper.py").write_text("WHITE = 1")
    (tmp_path / "my: stages.py").write_text(MINE)
    return tmp_path / "my: stages.py"


@pytest.mark.parametrize("flags", [(), ("--workers", 2, "--segment", 0.4)])
def test_stages_run_from_a_file(flags, mine, clips):
    clip, output = clips.make("in.mp4", f"{tools.VIDEO} {tools.H264} -g 5"), clips.folder / "out.mp4"
    stages = "-s", f"{mine}:Dim:gain=0.25", "-s", f"{mine}:negative"
    done = tools.airlight("run", clip, "-o", output, *stages, *flags, "--json")
    assert [change["stage"] for change in json.loads(done.stdout)["changes"]] == ["dim", "negative"]
    assert np.abs(tools.shown(output) - (255 - 0.25 * tools.shown(clip))).mean() < 3


def test_a_wrong_file_or_name_is_one_line(mine, tmp_path):
    (tmp_path / "bad.py").write_text("\n1 / 0")
    for stage, words in [
        (mine, "as in my: stages.py:negative"),
        (f"{mine}:dim", "did you mean 'Dim'"),
        (f"{mine}:negative:gain=1", "takes no options"),
        (f"{tmp_path}/bad.py:X", "bad.py, line 2, does not load \\(ZeroDivisionError"),
        ("absent.py:X", "does not exist"),
        ("dehaze:method=cap,coefficients=absent.py", "cannot read absent.py"),
    ]:
        with pytest.raises(airlight.AirlightError, match=words):
            airlight.process(HAZY, str(stage))


def test_neither_a_config_nor_the_page_loads_code(mine, tmp_path):
    (code := tmp_path / "code.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (config := tmp_path / "a.toml").write_text(f"[[stage]]\nname = '{code}:X'")
    with pytest.raises(airlight.AirlightError, match="there is no stage"):
        load_config(config)
    editor = Editor(Job.build(["dehaze", f"{mine}:Dim:gain=0.1"], None, {}))
    config.write_text(editor.config())
    assert [x.name for x in load_config(config).stages] == ["dehaze"] and ":Dim:gain=0.1" in editor.config()
    with pytest.raises(airlight.AirlightError, match="there is no stage"):
        editor.add(f"{code}:X")
    editor.restore([{"name": f"{code}:X", "options": {}, "bypassed": False}], {"log": str(code)})
    assert not (tmp_path / "ran").exists() and not editor.slots and editor.settings.log is None


def test_new_options_are_taken_together_and_state_is_kept():
    stage = airlight.Denoise(strength=2, smoothing=3)
    state = stage._cleaner
    stage.set_options(method="guided")
    with pytest.raises(airlight.AirlightError):
        stage.set_options(strength=0.5, smoothing=-1)
    assert (stage.given(), stage.strength) == ({"method": "guided"}, 1) and stage._cleaner is state


def test_every_public_name_has_its_parameters_and_an_example_that_runs(tmp_path, monkeypatch):
    write_samples(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {"airlight": airlight, "np": np, "photo": HAZY, "flash": HAZY**0.8}
    for name in airlight.__all__:
        thing = getattr(airlight, name)
        if name not in ("AirlightError", "Frame", "Stage"):
            assert [
                x
                for x in getattr(thing, "model_fields", inspect.signature(thing).parameters)
                if x not in thing.__doc__
            ] == [], name
        example = doctest.DocTestParser().get_doctest(thing.__doc__, dict(names), name, None, 0)
        failed, attempted = doctest.DocTestRunner().run(example)
        assert attempted and not failed, name
