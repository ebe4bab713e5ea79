from contextlib import ExitStack

import pytest

from tests.previews import previewing


@pytest.fixture
def preview(tmp_path, tmp_path_factory, monkeypatch):
    """Starts previews, with `paint` installed as another package would install it."""
    site = tmp_path_factory.mktemp("site")
    (site / "paint-1.dist-info").mkdir()
    (site / "paint-1.dist-info/METADATA").write_text("Name: paint\nVersion: 1\n")
    (site / "paint-1.dist-info/entry_points.txt").write_text(
        "[airlight.stages]\npaint = tests.previews:Paint\n"
    )
    monkeypatch.syspath_prepend(site)
    with ExitStack() as stack:
        yield lambda source, *stages, **settings: stack.enter_context(
            previewing(source, tmp_path, *stages, **settings)
        )


@pytest.fixture
def ramp(clips):
    """Ten seconds that brighten steadily, so that a frame's grey tells its time."""
    return clips.make("ramp.mkv", "-f lavfi -i nullsrc=s=64x36:r=25:d=10,format=gray,geq=N -c:v ffv1")
