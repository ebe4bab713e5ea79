"""State as the first release wrote it. Later releases must go on reading these very bytes."""

import os
from fractions import Fraction

import pytest

from stream.batch.fingerprint import fingerprint
from stream.batch.ledger import Ledger
from stream.batch.segment_store import SegmentStore
from stream.jobs.job import Job
from stream.system.errors import AirlightError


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
