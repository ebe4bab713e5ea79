"""A setting that has no effect gets a warning, and the run goes on."""

import pytest

import airlight
from stream.jobs.config import load_config, presets


@pytest.mark.parametrize(
    ("stage", "settings", "words"),
    [
        ("dehaze:omega=0.2", {}, "omega is ignored, since it needs method=dcp"),
        ("dehaze:method=cap,refine=none,eps=0.5", {}, "eps is ignored, since it needs refine=guided"),
        ("fuse:restore=false,strength=2", {"guide": True}, "restore=true"),
        ("dehaze", {"size": "64x48"}, "--scale"),
        ("dehaze", {"fps": 10}, "--fps is ignored"),
        ("dehaze", {"guide": True}, "--guide is ignored"),
        ("dehaze", {"mask": True}, "confine=outside"),
        ("dehaze", {"guide_offset": 1}, "--guide-offset is ignored"),
        ("dehaze", {"ext": "mkv"}, "--ext is ignored"),
    ],
)
def test_each_is_named_once(clips, tmp_path, caplog, stage, settings, words):
    source = clips.make("in.mp4")
    settings = {key: source if value is True else value for key, value in settings.items()}
    assert airlight.run(source, tmp_path / "out.mp4", stage, duration=0.08, **settings).frames == 2
    [warning] = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert words in warning


def test_settings_for_video_are_ignored_only_if_there_is_none(clips, tmp_path, caplog):
    picture = clips.make("card/a.png", "-f lavfi -i testsrc2=s=64x48 -frames:v 1")
    clips.make("card/b.h264")
    airlight.run(
        picture.parent, tmp_path / "all", "dehaze:method=dcp,omega=0.5", crf=30, duration=0.1, fps=10
    )
    assert not caplog.records
    airlight.run(picture, tmp_path / "one.png", crf=30, duration=0.1)
    assert sorted(record.message.split()[0] for record in caplog.records) == ["--crf", "--duration"]


@pytest.mark.parametrize("name", presets())
def test_no_preset_sets_an_option_in_vain(name):
    assert not any(stage.unused() for stage in load_config(name).stages)
