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
