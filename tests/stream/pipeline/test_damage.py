"""Damaged clips, stills and configs end in a result or a clear error."""

import numpy as np
import pytest

import airlight
from stream.jobs.config import presets
from stream.jobs.job import Job
from tests.tools import AUDIO, H264, VIDEO

COPIES = 25
SHORT = VIDEO.replace("160x120", "64x48")
STILL = f"{SHORT} -frames:v 1"


def damaged(data, rng):
    data = bytearray(data)
    # Headers are a small part of a file and the likeliest to trip a reader, so favour both ends.
    places = (rng.beta(0.3, 0.5, rng.integers(1, 12)) * (len(data) - 1)).astype(int)
    match rng.integers(4):
        case 0:
            del data[places[0] :]
        case 1:
            del data[places[0] : places[0] + rng.integers(1, 200)]
        case 2:
            data[places[0] : places[0] + 60] = bytes(60)
        case _:
            for place in places:
                data[place] = rng.integers(256)
    return data


def outcome(work):
    try:
        work()
    except airlight.AirlightError as error:
        assert "; " in str(error), "an error gives its fix"
        return "error"
    return "result"


@pytest.mark.parametrize(
    ("name", "arguments", "output"),
    [
        ("a.mp4", f"{SHORT} {AUDIO} {H264} -movflags +faststart", "mp4"),
        ("a.mkv", f"{SHORT} {AUDIO} {H264} -c:a pcm_s16le -ar 8000", "mp4"),
        ("a.ts", f"{SHORT} {AUDIO} -c:v mpeg2video", "mkv"),
        ("a.avi", f"{SHORT} {AUDIO} -c:v mjpeg -c:a pcm_u8 -ar 8000", "mp4"),
        ("a.y4m", f"{SHORT} -frames:v 3", "y4m"),
        ("a.jpg", STILL, "png"),
        ("a.png", f"{STILL} -pix_fmt rgba64be", "png"),
        ("a.tif", f"{STILL} -pix_fmt rgb48le", "jpg"),
        ("a.exr", STILL, "png"),
    ],
)
def test_media(clips, name, arguments, output):
    source, rng = clips.make(name, arguments), np.random.default_rng(0)
    whole, target = source.read_bytes(), clips.folder / f"out.{output}"
    for _ in range(COPIES):
        source.write_bytes(damaged(whole, rng))
        result = outcome(lambda: airlight.run(source, target, speed="ultrafast"))
        assert set(clips.folder.iterdir()) == ({source, target} if result == "result" else {source})
        target.unlink(missing_ok=True)


@pytest.mark.parametrize("preset", presets())
def test_configs(tmp_path, preset):
    path, rng, outcomes = tmp_path / "chain.toml", np.random.default_rng(0), set()
    for _ in range(4 * COPIES):
        path.write_bytes(damaged(presets()[preset].read_bytes(), rng))
        outcomes.add(outcome(lambda: Job.build(None, path, {})))
    assert outcomes == {"result", "error"}
