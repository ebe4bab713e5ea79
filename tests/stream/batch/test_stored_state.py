"""State as the first release wrote it. Later releases must go on reading these very bytes."""

import json
import os
from fractions import Fraction

import pytest

import airlight
from stream.batch.fingerprint import fingerprint
from stream.batch.ledger import Ledger
from stream.batch.segment_store import SegmentStore
from stream.jobs.job import Job
from stream.system.errors import AirlightError
from tests.tools import H264, VIDEO, frame_times


def file_of(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    os.utime(path, ns=(0, 2_000_000_000))
    return path


def test_fingerprints_stay_the_same(tmp_path):
    job = Job.build("dehaze:strength=0.5", None, {"crf": 18, "workers": 3})
    assert fingerprint(file_of(tmp_path / "in.mp4", "video"), job) == "01c21f7a440bf04645ff05e27c860cb5"


def test_a_version_1_ledger_with_a_torn_last_line(tmp_path):
    line = '\n{"version": 1, "output": "a/b.mp4", "fingerprint": "f", "stamp": [5, 2000000000]}'
    file_of(tmp_path / ".airlight.jsonl", line + line[:30])
    assert Ledger(tmp_path, tmp_path).is_complete(file_of(tmp_path / "a/b.mp4", "video"), "f")
    file_of(tmp_path / ".airlight.jsonl", line.replace(": 1", ": 2"))
    with pytest.raises(AirlightError, match="later release"):
        Ledger(tmp_path, tmp_path)


def test_version_1_segments(tmp_path):
    folder = tmp_path / ".airlight-da1f77a499ff.segments" / "f"
    file_of(folder / "plan.json", '{"version": 1, "points": ["60"]}')
    facts = (
        '{"version": 1, "frames": 9, "first": "1/3", "last_duration": "1/25", "damaged_frames": 0, "size": 5}'
    )
    for n, content in enumerate(("video", "cut")):
        file_of(folder / f"0000{n}.json", facts)
        file_of(folder / f"0000{n}.video", content)
    store = SegmentStore(tmp_path / "out.mp4", "f")
    assert store.plan([Fraction(30)]) == [60]
    assert (store.finished(0).first, store.finished(1)) == (Fraction(1, 3), None)


def test_segments_of_an_earlier_look_are_not_joined_to_new_ones(clips, caplog):
    source = clips.make("in.mp4", f"{VIDEO.replace('d=1', 'd=4')} {H264} -g 25")
    output, job = clips.folder / "out.mp4", Job.build("dehaze", None, {"segment": 1})
    earlier = SegmentStore(output, fingerprint(source, job))
    earlier.plan([Fraction(2)])
    airlight.run(source, output, "dehaze", segment=1)
    assert "another look, so it starts again" in caplog.text
    assert len(frame_times(output)) == 100


def test_a_folder_finished_in_an_earlier_look_stays_finished_and_a_mixture_is_named(clips, caplog):
    source, output = clips.make("in/a.png", f"{VIDEO} -frames:v 1"), clips.folder / "out"
    record = {"version": 1, "output": "a.png", "stamp": [7, 2_000_000_000]}
    record["fingerprint"] = fingerprint(source, Job.build("dehaze", None, {}))
    file_of(output / ".airlight.jsonl", json.dumps(record))
    file_of(output / "a.png", "earlier")
    assert airlight.run(source.parent, output).frames == 0
    assert not caplog.text
    clips.make("in/b.png", f"{VIDEO} -frames:v 1")
    assert airlight.run(source.parent, output).frames == 1
    assert "another release's look" in caplog.text
    assert (output / "a.png").read_text() == "earlier"
