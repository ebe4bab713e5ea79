"""Files named one by one, or by wildcards, are run as a folder is."""

import pytest

import airlight
from tests import tools


@pytest.fixture
def card(clips, monkeypatch):
    for name in ("a.mp4", "b [2].mp4", ".hidden.mp4", "day/c.avi"):
        clips.make(name, f"{tools.VIDEO} -t 0.1")
    monkeypatch.chdir(clips.folder)
    return clips.folder


def written(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.mp4"))


@pytest.mark.parametrize(
    ("inputs", "output", "names"),
    [
        (["a.mp4", "b [2].mp4"], "out", ["a.mp4", "b [2].mp4"]),
        ("*.mp4", "out/", ["a.mp4", "b [2].mp4"]),
        ("* [2].mp?", "out/", ["b [2].mp4"]),
        ("a.mp4", "out/", ["a.mp4"]),
        ("a**.mp4", "out/", ["a.mp4"]),
        (["a.mp4", "day", "./a.mp4"], "out", ["a.mp4", "day/c.mp4"]),
        ("**/*.avi", "out/", ["c.mp4"]),
    ],
)
def test_each_gets_its_output_once(card, inputs, output, names):
    assert not airlight.run(inputs, output, []).failed
    assert written(card / "out") == names
    assert all(result.skipped for result in airlight.run(inputs, "out", []).files)


def test_a_missing_file_does_not_stop_the_rest(card):
    done = tools.airlight("run", "gone.mp4", "a.mp4", "-o", "out/")
    assert done.returncode == 1 and "gone.mp4 does not exist" in done.stderr
    assert written(card / "out") == ["a.mp4"]


@pytest.mark.parametrize(
    ("inputs", "output", "words"),
    [
        ("*.mp4", "out.mp4", "several inputs give a folder"),
        ("*.mp4", ".", "its own output"),
        ("*.mov", "out/", "no file matches"),
        (["a.mp4", "-"], "out/", "not a file"),
        (["day/c.avi", "c.mp4"], "out/", "share the output"),
        ([], "out/", "no input"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(card, inputs, output, words):
    before = set(card.rglob("*"))
    with pytest.raises(airlight.AirlightError, match=words):
        airlight.run(inputs, output, [], overwrite=True)
    assert set(card.rglob("*")) == before
