import pickle

import cv2
import numpy as np
import pytest
from PIL import Image
from skimage import data

import airlight
from airlight import AirlightError, Frame
from stream.frames.colour import Colour
from stream.tools.cloning.clone import clone
from stream.tools.cloning.paster import Paster
from tests import tools
from tests.light import HLG10, LINEAR, PQ10, SDR, room, shot

METHODS = ["poisson", "mixed", "blend", "matte"]
TARGET = data.coffee()[::4, ::4]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    """A dark spot on grey, and a disc around it."""
    monkeypatch.chdir(tmp_path)
    source = cv2.circle(np.full((40, 40, 3), 150, np.uint8), (20, 20), 6, (60, 60, 60), -1)
    mask = cv2.circle(np.zeros((40, 40), np.uint8), (20, 20), 14, 255, -1)
    pictures = {
        "source": source,
        "mask": mask,
        "both": np.dstack([source, mask]),
        "none": 0 * mask,
        "target": TARGET,
    }
    for name, pixels in pictures.items():
        Image.fromarray(pixels).save(f"{name}.png")


def pasted(source="source.png", **options):
    clone(source, "target.png", "out.png", overwrite=True, **options)
    return np.asarray(Image.open("out.png"), int)


@pytest.mark.parametrize("method", METHODS)
def test_the_source_lands_where_it_is_put_and_nothing_else_changes(method):
    changed = np.abs(pasted(mask="mask.png", at=(100, 7), method=method) - TARGET).max(axis=2)
    assert changed[24:31, 117:124].min() > 10
    changed[4:51, 97:144] = 0
    assert not changed.any()


def test_transparency_serves_as_the_mask():
    np.testing.assert_array_equal(pasted("both.png", at=(30, 30)), pasted(mask="mask.png", at=(30, 30)))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("at", [(-20, -20), (129, 79), (0, 0)])
@pytest.mark.parametrize("mask", [None, "mask.png"])
def test_a_mask_may_touch_or_cross_any_border(method, at, mask):
    x, y = at[0] + 20, at[1] + 20
    assert np.abs(pasted(mask=mask, at=at, method=method)[y, x] - TARGET[y, x]).max() > 10


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [(2, 2), (3, 5), (41, 37)])
def test_any_target_survives(method, size):
    for colour in (SDR, PQ10, LINEAR, Colour("grey", 16)):
        frame = Frame(shot(cv2.resize(room(), size), colour))
        out = Paster(source="both.png", at=(-18, -18), method=method).process(frame)
        assert out.colour == colour and out.rgb.shape == frame.rgb.shape and np.isfinite(out.rgb).all()


@pytest.mark.parametrize("colour", [PQ10, HLG10, LINEAR])
def test_the_source_keeps_its_light_on_an_hdr_target(colour):
    out = Paster(source="both.png", method="matte").process(Frame(shot(room(), colour)))
    light = airlight.Chain(["linearise"]).process(out).rgb
    np.testing.assert_allclose(light[20, 20], ((60 / 255 + 0.055) / 1.055) ** 2.4, rtol=0.03)


def test_every_frame_of_a_video_is_pasted_onto_and_the_sound_kept(clips):
    target = clips.make("clip.mkv", f"{tools.VIDEO} {tools.AUDIO} {tools.H264}")
    done = tools.airlight("clone", "both.png", target, "-o", "out.mkv", "--at", "61,41", "--codec", "ffv1")
    assert done.returncode == 0, done.stderr
    before, after = (
        np.array([f.planes[0] for f in airlight.frames(x, [])], int) for x in (target, "out.mkv")
    )
    assert len(after) == 25 and (after != before)[:, 58:65, 78:85].mean(axis=(1, 2)).min() > 0.9
    after[:, 45:78, 65:98] = before[:, 45:78, 65:98]
    np.testing.assert_array_equal(after, before)
    assert len(tools.streams("out.mkv", "a")) == 1


def test_a_used_stage_can_still_be_sent_to_a_worker():
    paster, frame = Paster(source="both.png"), Frame.from_array(TARGET)
    expected = paster.process(frame).rgb
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(paster)).process(frame).rgb, expected)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mask": "none.png"}, "marks nothing"),
        ({"mask": "absent.png"}, "does not exist"),
        ({"at": (500, 0)}, "misses the 150×100 target"),
        ({"at": (0, -500)}, "misses the 150×100 target"),
        ({"at": "3"}, "such as 20,150"),
        ({"method": "glue"}, "'poisson'"),
        ({"output": "source.png", "overwrite": True}, "also an input"),
    ],
)
def test_bad_requests_are_explained_and_write_nothing(tmp_path, options, words):
    before = sorted(tmp_path.iterdir())
    with pytest.raises(AirlightError, match=words):
        clone("source.png", "target.png", **{"output": "out.png"} | options)
    assert sorted(tmp_path.iterdir()) == before
