"""A full panorama still joins at its sides."""

import subprocess
from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest

import airlight
from airlight import Chain, Frame
from stream.media.panoramas import is_full_panorama
from tests.scenes import hazy_pair, psnr
from tests.subjects import SHAPE, STAGES, sized, subject
from tests.tools import H264, shown

JOIN = np.r_[-6:6]  # Columns.


def all_round(picture):
    """Followed by its mirror image, and turned so that the join has different things on its two sides."""
    return np.roll(np.hstack([picture, picture[:, ::-1]]), SHAPE[1] // 2, axis=1)


def step_in_change(before, after):
    """The step across the join in what was added to a picture, over the usual step beside it."""
    change = cv2.blur(np.float32(after) - np.float32(before), (1, 15))
    steps = np.abs(np.diff(change[:, JOIN], axis=1)).mean((0, 2))
    return steps[5] / np.delete(steps, 5).mean()


@pytest.mark.parametrize("stage", STAGES)
def test_no_stage_leaves_a_step_at_the_join(stage):
    rgb, guide = all_round(subject(stage)), Frame.from_array(all_round(sized(hazy_pair()[1])))
    chain, tick = Chain([STAGES[stage]]), Fraction(1, 10)
    for n in range(2):
        frame = replace(Frame.from_array(rgb), timestamp=n * tick, duration=tick, guide=guide, wraps=True)
        result = chain.process(frame)
    assert result.wraps and result.rgb.shape == rgb.shape and psnr(result.rgb, rgb) < 40
    assert step_in_change(rgb, result.rgb) < 1.6


@pytest.mark.needs("exiftool")
@pytest.mark.parametrize("ext", ["png", "mp4"])
def test_a_file_wraps_only_if_it_is_tagged(clips, tmp_path, ext):
    cv2.imwrite(str(tmp_path / "round.png"), np.uint8(255 * all_round(subject("dehaze")))[..., ::-1])
    plain, tagged = (
        clips.make(
            f"{name}.{ext}",
            f"-loop 1 -i {{}} -t 0.2 {H264}" if ext == "mp4" else "-i {}",
            tmp_path / "round.png",
        )
        for name in ("plain", "tagged")
    )
    tags = ["-XMP-GPano:ProjectionType=equirectangular"]
    if ext == "mp4":
        tags = "Spherical=true", "Stitched=true", "StitchingSoftware=none", "ProjectionType=equirectangular"
        tags = [f"-XMP-GSpherical:{tag}" for tag in tags]
    subprocess.run(["exiftool", "-q", "-overwrite_original", *tags, tagged], check=True)
    steps = []
    for path in (plain, tagged):
        output = path.with_stem(f"{path.stem}-out")
        airlight.run(path, output, "dehaze:force=true")
        steps.append(step_in_change(shown(path, 480)[-1], shown(output, 480)[-1]))
    assert steps[1] < 0.7 * steps[0]


@pytest.mark.parametrize(
    ("xmp", "wraps"),
    [
        (None, False),
        (b'<x GPano:ProjectionType="equirectangular"/>', True),
        (b"<GPano:ProjectionType>cylindrical</GPano:ProjectionType>", True),
        (b"<x GPano:ProjectionType='flat'/>", False),
        *(
            (
                b'<x GPano:ProjectionType="equirectangular" GPano:FullPanoWidthPixels="4000" '
                b'GPano:CroppedAreaImageWidthPixels="%d"/>' % width,
                width == 4000,
            )
            for width in (3000, 4000)
        ),
    ],
)
def test_only_a_whole_turn_counts(xmp, wraps):
    assert is_full_panorama(xmp) == wraps
