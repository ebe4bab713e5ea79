from pathlib import Path

import pytest

from stream.jobs.config import config_text, load_config, presets
from stream.jobs.job import Job
from stream.system.errors import AirlightError

TEXT = """# Größe
version = 1

[[stage]]
name = "dehaze"
strength = 0.5

[[stage]]
name = "dehaze"
smoothing = 2

[input]
guide = 'flash/a.png'

[output]
crf = 17
speed = "slow"
"""


def load(folder, text, encoding="utf-8"):
    path = folder / "chain.toml"
    path.write_bytes(text.encode(encoding))
    return load_config(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_however_it_was_saved(tmp_path, encoding, ending):
    config = load(tmp_path, TEXT.replace("\n", ending), encoding)
    assert [(stage.strength, stage.smoothing == 2) for stage in config.stages] == [(0.5, False), (1, True)]
    assert config.settings == {"guide": str(tmp_path / "flash/a.png"), "crf": 17, "speed": "slow"}


def test_letter_case_does_not_matter(tmp_path):
    config = load(tmp_path, TEXT.upper())
    assert (config.stages[0].strength, config.settings["speed"]) == (0.5, "slow")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("smoothing", "smoothng", "line 10: dehaze has no option 'smoothng'; did you mean 'smoothing'"),
        ('"dehaze"\nsmo', '"dehase"\nsmo', "line 9: there is no stage 'dehase'; did you mean 'dehaze'"),
        ("0.5", "-1", "line 6: dehaze: strength cannot be -1"),
        ("0.5", "nan", "line 6: .*finite"),
        ("crf", "cfr", "line 16: output has no option 'cfr'; did you mean 'crf'"),
        ("[output]", "[outptu]", "line 15: unknown key 'outptu'; did you mean 'output'"),
        ("version = 1", "version = 2", "line 2: .*upgrade"),
        ("0.5", "0,5", "not valid TOML.*line 6"),
        ("'flash/a.png'", '"C:\\temp\\new.png"', "line 13: .*single quotes"),
        ("flash/a", "flash/ä", "line 13: .*UTF-8"),
        ('"dehaze"\nstr', '"os:system"\nstr', "there is no stage 'os:system'"),
        ("crf = 17", "crf = 17\nCRF = 9", "the same key"),
    ],
)
def test_a_mistake_gets_its_place_and_its_fix(tmp_path, old, new, message):
    with pytest.raises(AirlightError, match=message):
        load(tmp_path, TEXT.replace(old, new), "cp1252")


def test_flags_override_the_file(tmp_path):
    load(tmp_path, TEXT)
    job = Job.build(["dehaze:smoothing=3"], tmp_path / "chain.toml", {"crf": 30, "speed": None})
    assert [(stage.strength, stage.smoothing) for stage in job.stages] == [(0.5, 3), (1, 2)]
    assert (job.settings.crf, job.settings.speed) == (30, "slow")


@pytest.mark.parametrize("name", presets())
def test_presets_load_by_name_and_say_what_they_are_for(name):
    assert load_config(name.upper()).stages
    assert presets()[name].read_text("utf-8").startswith("# ")


def test_a_saved_chain_reads_back_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mask = 'it\'s a "mask" é🌫.png'
    job = Job.build(["dehaze:strength=1e-7", "dehaze"], None, {"mask": mask, "guide": "1", "crf": 17})
    (tmp_path / "elsewhere").mkdir()
    config = load(
        tmp_path / "elsewhere", config_text(job.stages, job.settings.model_dump(exclude_unset=True))
    )
    assert [dict(stage) for stage in config.stages] == [dict(stage) for stage in job.stages]
    assert config.settings == {"mask": str(tmp_path / mask), "guide": "1", "crf": 17}


def test_a_password_is_never_saved(tmp_path):
    text = config_text(Job.build(None, None, {}).stages, {"guide": "rtsp://me:hunter2@cam.local/a"})
    assert "hunter2" not in text and "command line" in text and load(tmp_path, text).settings == {}


def test_a_file_named_like_a_camera_stays_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load(Path(), TEXT.replace("flash/a.png", "./0")).settings["guide"] == "./0"
