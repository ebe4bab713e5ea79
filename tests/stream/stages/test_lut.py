"""`lut`, against FFmpeg's filters."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

import airlight
from stream.frames.colour import Colour
from stream.frames.cube_file import read_cube
from stream.frames.display import through_cube
from stream.frames.picture import Picture
from tests import tools
from tests.log_footage import look, write_cube
from tests.scenes import hazy_pair

NOISE = np.random.default_rng(0).integers(0, 65536, (37, 53, 3), np.uint16)
NOISE[0] = NOISE[0, :, :1]  # Greys, and other ties between channels.
NOISE[1, :, 1], NOISE[2, :2] = NOISE[1, :, 2], [[0], [65535]]
SWAP = [f"{b} {g} {r}" for b in (0, 1) for g in (0, 1) for r in (0, 1)]  # Red for blue.


def cube(folder, lines, encoding="utf-8"):
    (folder / "a.cube").write_bytes("\n".join(lines).encode(encoding))
    return folder / "a.cube"


def by_ffmpeg(folder, graph):
    NOISE.tofile(folder / "in.raw")
    raw = "-f", "rawvideo", "-pix_fmt", "rgb48le"
    done = tools.tool("ffmpeg", *raw, "-s", "53x37", "-i", folder / "in.raw", "-vf", graph, *raw, "-")
    return np.frombuffer(done, np.uint16).reshape(NOISE.shape).astype(int)


@pytest.mark.parametrize("size", [2, 5, 33])
def test_a_3d_table_matches_ffmpeg(size, tmp_path):
    path = write_cube(tmp_path / "a.cube", lambda rgb: 1.2 * look(rgb) - 0.1, size)
    wanted = by_ffmpeg(tmp_path, f"lut3d={path}:interp=tetrahedral")
    assert np.abs(airlight.process(NOISE, airlight.Lut(file=path)) - wanted).max() <= 2
    assert np.abs(65535 * read_cube(path)(NOISE / 65535).clip(0, 1) - wanted).max() <= 2
    half = airlight.process(NOISE, airlight.Lut(file=path, strength=0.25))
    assert np.abs(half - (0.25 * wanted + 0.75 * NOISE)).max() <= 2


def test_a_1d_table_matches_ffmpeg(tmp_path):
    path = cube(tmp_path, ["LUT_1D_SIZE 9", *(f"{x**2} {x} {1 - x**3}" for x in np.linspace(0, 1, 9))])
    wanted = by_ffmpeg(tmp_path, f"lut1d={path}:interp=linear")
    assert np.abs(airlight.process(NOISE, airlight.Lut(file=path)) - wanted).max() <= 2


@pytest.mark.parametrize("subsampling", [(1, 1), (2, 1), (2, 2)])
@pytest.mark.parametrize(("depth", "full_range"), [(8, False), (10, True), (12, False), (32, True)])
@pytest.mark.parametrize("shape", [(1, 1), (5, 7), (301, 250)])
def test_any_planes_get_what_their_rgb_would(subsampling, depth, full_range, shape, tmp_path):
    colour = Colour("yuv", depth, full_range, "bt709", subsampling)
    rgb = cv2.resize(cv2.GaussianBlur(hazy_pair()[1], (0, 0), 2), (250, 301))[: shape[0], : shape[1]]
    picture = Picture(Picture(np.ascontiguousarray(rgb), colour).planes, colour)
    table = read_cube(write_cube(tmp_path / "a.cube", look, 9))
    across, down = subsampling
    repeated = (x.repeat(down, 0).repeat(across, 1)[: shape[0], : shape[1]] for x in picture.planes[1:])
    as_rgb = Picture((picture.planes[0], *repeated), replace(colour, subsampling=(1, 1))).rgb
    wanted = Picture(table(as_rgb), colour).planes
    for ours, plane in zip(through_cube(picture, table).planes, wanted, strict=True):
        assert np.abs(ours - plane.astype(float)).max() <= (1e-5 if depth == 32 else 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("lines", "function"),
    [
        (
            ["# Café", 'TITLE "No. #1"', "", "lut_3d_size\t2\r", *(f" {x}\t# a row\r" for x in SWAP), ""],
            lambda x: x[::-1],
        ),
        (
            ["LUT_3D_SIZE 2", "DOMAIN_MIN 0 0.2 0", "DOMAIN_MAX 2 1 .5e0", *SWAP],
            lambda x: ((x - (0, 0.2, 0)) / (2, 0.8, 0.5))[::-1],
        ),
        (["LUT_3D_INPUT_RANGE -1 1", "LUT_3D_SIZE 2", *SWAP], lambda x: (x[::-1] + 1) / 2),
        (
            [
                "LUT_1D_SIZE 2",
                "LUT_1D_INPUT_RANGE 0 2",
                "LUT_3D_SIZE 2",
                "LUT_3D_INPUT_RANGE 0 4",
                "0 0 0",
                "4 2 1",
                *SWAP,
            ],
            lambda x: (x * (4, 2, 1) / 8)[::-1],
        ),
        (["LUT_3D_SIZE 2", "LUT_IN_VIDEO_RANGE", *SWAP], lambda x: (64 + 876 * x[::-1]) / 1023),
        (["LUT_3D_SIZE 2", "LUT_OUT_VIDEO_RANGE", *SWAP], lambda x: (1023 * x[::-1] - 64) / 876),
    ],
)
def test_files_are_read_as_their_makers_write_them(lines, function, encoding, tmp_path):
    rgb = np.float32([0.25, 0.6, 0.4])
    result = airlight.process(rgb[None, None], airlight.Lut(file=cube(tmp_path, lines, encoding)))
    assert result[0, 0] == pytest.approx(function(rgb), abs=1e-5)


@pytest.mark.parametrize(
    ("lines", "fault"),
    [
        ([], "line 1: LUT_3D_SIZE or"),
        (["LUT_3D_SIZE 2", *SWAP[:5]], "line 6: the size calls for 8 rows, and there are 5"),
        (["LUT_3D_SIZE 2", *SWAP, "0 0 0"], "line 10: the size"),
        (["LUT_3D_SIZE 2", "0,5 0 0", *SWAP[1:]], "line 2: '0,5' is not a number"),
        (["LUT_3D_SIZE 2", *SWAP[1:], "0 nan 0"], "line 9: 'nan' is not"),
        (["LUT_3D_SIZE 2", *SWAP[1:], "0 0"], "line 9: it should have 3"),
        (["", "LUT_3D_SIZE 1000"], "line 2: LUT_3D_SIZE must be a whole number from 2 to 129"),
        (["LUT_3D_SIZE 2.5"], "line 1: LUT_3D_SIZE must"),
        (["LUT_3D_SIZE 2", "LUT_3D_SIZE 2"], "line 2: LUT_3D_SIZE is given twice"),
        (["LUT_3D_SIZE 2", "DOMAIN_MAX 1 0 1", *SWAP], "line 2: the range"),
        (["html"], "line 1: 'html' is neither"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(lines, fault, tmp_path):
    with pytest.raises(airlight.AirlightError, match=fault):
        airlight.Lut(file=cube(tmp_path, lines))


def test_the_command_refuses_a_missing_table_in_one_line(clips):
    clip = clips.make("a.mp4")
    for stage, word in ("lut", "lut:file=look.cube"), ("lut:file=no.cube", "cannot read no.cube"):
        tools.assert_one_line(tools.airlight("run", clip, "-o", clips.folder / "o.mp4", "-s", stage), word)
    assert not (clips.folder / "o.mp4").exists()
