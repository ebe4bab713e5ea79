import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.pages import OFFLINE
from tests.previews import previewing

expect.set_options(timeout=60_000)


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


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE.split())


@pytest.fixture
def visit(browser, preview):
    """Opens a preview's page. No script may fail, and nothing may be fetched from elsewhere."""
    faults = []

    def open_page(controller, width=1200):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 800})
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: controller.address in request.url or faults.append(request.url))
        page.goto(controller.address)
        page.wait_for_selector("#picture.ready")
        return page

    with browser.new_context(has_touch=True) as context:
        yield open_page
    assert not faults
