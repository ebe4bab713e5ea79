import os

import pytest

import airlight
from tests.tools import VIDEO

STILL = f"{VIDEO} -frames:v 1"


def tree(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_the_tree_is_kept_and_a_bad_file_does_not_stop_the_rest(clips):
    clips.make("in/day 1/a.avi")
    clips.make("in/z.jpg", STILL)
    (clips.folder / "in/bad.mp4").write_text("not a video")
    (clips.folder / "in/notes.txt").write_text("ignored")
    report = airlight.run(clips.folder / "in", clips.folder / "out", ext="png")
    assert [name for name in tree(clips.folder / "out") if not name.startswith(".")] == [
        "day 1/a.mp4",
        "z.png",
    ]
    assert [result.input for result in report.failed] == [str(clips.folder / "in/bad.mp4")]


def test_two_inputs_never_share_an_output(clips):
    clips.make("in/a.jpg", STILL)
    clips.make("in/A.png", STILL)
    with pytest.raises(airlight.AirlightError, match="would share the output"):
        airlight.run(clips.folder / "in", clips.folder / "out", ext="png")
    assert not (clips.folder / "out").exists()


def test_guides_are_matched_by_stem(clips):
    for stem, width in (("a", 32), ("b", 48)):
        clips.make(f"in/{stem}.jpg", STILL)
        clips.make(f"guides/{stem}.png", f"{STILL} -s {width}x20")
    widths = []

    def note(frame):
        widths.append(frame.guide.width)
        return frame

    airlight.run(clips.folder / "in", clips.folder / "out", note, guide=clips.folder / "guides")
    assert widths == [32, 48]


def test_a_second_run_redoes_only_what_changed(clips):
    for stem in "abcd":
        clips.make(f"in/{stem}.png", STILL)

    def redone(stages="dehaze"):
        report = airlight.run(clips.folder / "in", clips.folder / "out", stages)
        return "".join(result.input[-5] for result in report.files if result.frames), len(report.failed)

    assert redone() == ("abcd", 0)
    assert redone() == ("", 0)
    clips.make("new.png", f"{STILL} -vf hflip").replace(clips.folder / "in/b.png")
    (clips.folder / "out/c.png").unlink()
    assert redone() == ("bc", 0)
    (clips.folder / "out/d.png").write_text("the user's own work")
    assert redone("dehaze:strength=0.5") == ("abc", 1)
    assert (clips.folder / "out/d.png").read_text() == "the user's own work"


def test_one_count_covers_the_whole_folder(clips):
    clips.make("in/a.mp4")
    clips.make("in/b.mp4")
    seen = []
    airlight.run(clips.folder / "in", clips.folder / "out", [], progress=seen.append)
    assert {progress.total for progress in seen} == {50}
    assert sorted({progress.frames for progress in seen}) == list(range(1, 51))


def test_links_are_followed_and_earlier_outputs_are_no_inputs(clips, caplog):
    folder = clips.make("in/50.png", STILL).rename(clips.folder / "in/50%d.png").parent
    (folder / "linked").symlink_to(clips.make("elsewhere/b.png", STILL).parent)
    (folder / "loop").symlink_to(folder)
    (folder / "c.dng").touch()
    caplog.set_level("INFO", "airlight")
    for name in ("first", "second"):
        assert not airlight.run(folder, folder / name, []).failed
        assert tree(folder / name) == [".airlight.jsonl", "50%d.png", "linked/b.png"]
    assert "1 .dng" in caplog.text


def test_an_unreadable_subfolder_is_a_failure(clips, monkeypatch):
    locked, scan = clips.make("in/locked/a.png", STILL).parent, os.scandir
    clips.make("in/b.png", STILL)

    def refuse(path):  # Permissions do not bind root, which CI is.
        if str(path) == str(locked):
            raise PermissionError(13, "Permission denied", str(path))
        return scan(path)

    monkeypatch.setattr(os, "scandir", refuse)
    report = airlight.run(clips.folder / "in", clips.folder / "out", [])
    assert [result.input for result in report.failed] == [str(locked)] and report.frames == 1
