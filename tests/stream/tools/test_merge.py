import json

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

import airlight
from airlight import AirlightError
from stream.media.stills.reading import read_still
from stream.stages.linearise.response_file import read_response
from stream.tools.merging.merge import merge
from stream.tools.merging.times import exposures
from tests import tools
from tests.light import photograph, room

TIMES = [4, 1 / 4, 1, 16]
LIGHT = cv2.GaussianBlur(room(360, stops=4), (0, 0), 0.8)


def save(path, pixels, **tags):
    exif = Image.Exif()
    exif[ExifTags.IFD.Exif] = {ExifTags.Base[name]: value for name, value in tags.items()}
    Image.fromarray(pixels).save(path, exif=exif)
    return path


@pytest.fixture
def bracket(tmp_path):
    (tmp_path / "bracket").mkdir()
    for n, time in enumerate(TIMES):
        save(tmp_path / f"bracket/shot {n}.png", photograph(LIGHT, time, n), ExposureTime=time)
    return tmp_path / "bracket"


def error_in_stops(radiance):
    error = np.log2(radiance / LIGHT)[12:-12, 12:-12]
    return np.abs(error - np.median(error)).mean()


@pytest.mark.parametrize("ext", ["hdr", "exr"])
def test_the_command_writes_the_scenes_radiance(bracket, tmp_path, ext):
    done = tools.airlight("merge", bracket, "-o", tmp_path / f"out.{ext}")
    assert done.returncode == 0, done.stderr
    assert error_in_stops(next(airlight.frames(tmp_path / f"out.{ext}", [])).rgb) < 0.04


def test_a_picture_is_tone_mapped_unless_a_chain_is_given(bracket, tmp_path):
    merge(bracket, tmp_path / "auto.png", align=False)
    merge(bracket, tmp_path / "grey.png", "tonemap:saturation=0", align=False)
    auto, grey = (cv2.imread(str(tmp_path / name)) for name in ("auto.png", "grey.png"))
    assert 80 < auto.mean() < 140 and (auto == 255).mean() < 0.01
    assert np.ptp(grey, axis=2).max() == 0 < np.ptp(auto, axis=2).max()


def test_hand_held_shots_are_aligned(bracket):
    for n, (angle, shift) in {1: (0.7, 4.4), 2: (-0.5, -3), 3: (0.4, 2.5)}.items():
        shake = cv2.getRotationMatrix2D((180, 120), angle, 1) + np.array([[0, 0, shift], [0, 0, -shift]])
        moved = cv2.warpAffine(LIGHT, shake, (360, 240), flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
        save(bracket / f"shot {n}.png", photograph(moved.clip(0), TIMES[n], n), ExposureTime=TIMES[n])
    assert error_in_stops(merge(bracket)) < 0.07 < 0.25 < error_in_stops(merge(bracket, align=False))


def test_a_saved_response_merges_and_linearises(bracket, tmp_path):
    saved = tmp_path / "camera.json"
    radiance = merge(bracket, save_response=saved, align=False)
    np.testing.assert_allclose(merge(bracket, response=saved, align=False), radiance, rtol=1e-3)
    with_curve, without = (
        next(airlight.frames(bracket / "shot 0.png", stage))
        for stage in (f"linearise:response={saved}", "linearise")
    )
    assert with_curve.colour.transfer == "linear"
    unclipped = 4 * LIGHT < 1
    ours, standard = (
        np.log2(frame.rgb[unclipped] / LIGHT[unclipped]).std() for frame in (with_curve, without)
    )
    assert ours < 0.07 < 0.12 < standard


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1/250\n",
        "\ufeff# name, time\r\nb.jpg,1/250,f8\r\nshot a.jpg  0.5 2\r\n",
        '"b.jpg";4e-3\n"shot a.jpg";.5',
    ],
)
def test_times_come_from_a_list_or_a_file(tmp_path, text):
    paths, file = [tmp_path / "shot a.jpg", tmp_path / "b.jpg"], tmp_path / "times.txt"
    file.write_bytes(text.encode())
    for given in (file, str(file), "0.5, 1/250", [0.5, "1/250"]):
        assert exposures(paths, given) == [0.5, 0.004]


def test_aperture_and_sensitivity_count(tmp_path):
    blank = np.zeros((2, 2, 3), np.uint8)
    paths = [
        save(tmp_path / f"{n}.jpg", blank, ExposureTime=0.5, FNumber=aperture, ISOSpeedRatings=speed)
        for n, (aperture, speed) in enumerate([(4, 100), (8, 100), (4, 400)])
    ]
    assert exposures(paths, None, [read_still(path).metadata.exif for path in paths]) == [0.5, 0.125, 2]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"times": "1,2"}, "4 pictures and 2 times"),
        ({"times": "1,2,3,1/0"}, "'1/0' is no exposure time"),
        ({"times": [1, 2, 3, float("nan")]}, "'nan' is no exposure time"),
        ({"times": "-1,2,3,4"}, "'-1' is no exposure time"),
        ({"times": "1,1,1,1"}, "same exposure"),
        ({"times": "1/4,4,1,1/16"}, "has the shorter time"),
        ({"times": "absent.txt"}, "cannot read absent.txt"),
        ({"output": "clip.mp4"}, "one picture"),
        ({"output": "bracket/shot 1.png", "overwrite": True}, "also an input"),
        ({"output": "a.hdr", "save_response": "a.hdr"}, "name two files"),
        ({"output": "a.png", "stages": "tonemapp"}, "did you mean 'tonemap'"),
    ],
)
def test_bad_requests_are_explained_and_write_nothing(bracket, monkeypatch, options, words):
    monkeypatch.chdir(bracket.parent)
    with pytest.raises(AirlightError, match=words):
        merge(bracket, **options)
    assert list(bracket.parent.iterdir()) == [bracket]


def test_bad_brackets_are_explained(bracket):
    with pytest.raises(AirlightError, match="two or more"):
        merge(bracket / "shot 0.png")
    save(bracket / "x.png", photograph(LIGHT, 2))
    with pytest.raises(AirlightError, match=r"x\.png records no exposure time"):
        merge(bracket)
    save(bracket / "x.png", photograph(LIGHT[1:], 2))
    with pytest.raises(AirlightError, match="one size"):
        merge(bracket)


@pytest.mark.parametrize("shape", [(2, 2), (3, 40, 3), (50, 50, 3)])
@pytest.mark.filterwarnings("error")
def test_tiny_flat_and_clipped_brackets_give_finite_light(tmp_path, shape):
    for levels in ((0, 255), (40, 90), (0, 0)):
        paths = [
            save(tmp_path / f"{n}.png", np.full(shape, level, np.uint8)) for n, level in enumerate(levels)
        ]
        assert np.isfinite(merge(paths, times=[1, 4])).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": "other"}, "not a response curve"),
        ({"version": 2}, "upgrade"),
        ({"red": [1, 2]}, "256 rising numbers"),
        ({"red": list(range(256, 0, -1))}, "256 rising numbers"),
        ({"blue": [float("nan")] * 256}, "256 rising numbers"),
    ],
)
def test_damaged_response_files_are_explained(tmp_path, change, words):
    saved = {"format": "airlight-response", "version": 1} | dict.fromkeys(
        ("red", "green", "blue"), tuple(range(256))
    )
    (file := tmp_path / "camera.json").write_text(json.dumps(saved))
    assert read_response(file)[2, 200] == 200
    file.write_text(json.dumps(saved | change))
    with pytest.raises(AirlightError, match=words):
        read_response(file)
