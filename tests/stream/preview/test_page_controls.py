"""The page's keys, pointer and layout."""

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.cameras import wait_until
from tests.pages import sees

pytestmark = pytest.mark.needs("chromium")


def paused_at(page, controller, seconds):
    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("Paused")
    page.get_by_label("Position").fill(str(seconds))
    wait_until(lambda: controller.latest.after.time == pytest.approx(seconds))


def test_every_quick_step_back_counts(preview, visit, ramp):
    page = visit(controller := preview(ramp))
    paused_at(page, controller, 8)
    for key in "," * 40 + "." * 3:
        page.keyboard.press(key)
    page.get_by_label("Previous frame").click(click_count=3)
    wait_until(lambda: controller.latest.after.time == pytest.approx(6.4) and not controller.feed.is_seeking)


def test_the_left_arrow_moves_on_the_bar_of_a_short_clip(preview, visit, clips):
    page = visit(controller := preview(clips.make("in.mkv", "-f lavfi -i testsrc2=s=64x36:r=10:d=1")))
    paused_at(page, controller, 0.5)
    for _ in range(3):
        page.get_by_label("Position").press("ArrowLeft")
    wait_until(lambda: controller.latest.after.time == pytest.approx(0.2))


def test_after_a_click_on_a_control_the_keys_are_the_pages(preview, visit, ramp):
    page = visit(controller := preview(ramp))
    page.get_by_text("more options").click()
    page.get_by_label("Invert", exact=True).click()
    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("Paused")
    page.get_by_label("Level slider").click()
    sees(page, 0.5)
    position = controller.latest.after.time
    page.keyboard.press("ArrowRight")
    wait_until(lambda: controller.latest.after.time > position + 0.4)
    assert controller.editor.slots[0].stage.given() == {"invert": True, "level": 0.5}


def test_a_map_or_a_picked_point_is_not_left_under_the_original(preview, visit, ramp):
    page = visit(preview(ramp))
    expect(page.locator("#views button")).to_have_text(["Result", "Half"])  # It declares one more.
    page.get_by_role("button", name="Half").click()
    expect(page.locator("#before")).to_be_hidden()
    page.get_by_role("button", name="Result").click()
    expect(page.locator("#before")).to_be_visible()
    page.get_by_label("Pick spot").click()
    page.locator("#picture").click(position={"x": 30, "y": 30})
    expect(page.locator("#before")).to_be_hidden()


def test_only_a_sideways_swipe_moves_the_wipe(preview, visit, ramp):
    page = visit(preview(ramp), width=360)
    screen, box = page.context.new_cdp_session(page), page.locator("#picture").bounding_box()

    def swipe(across, down):
        for n, kind in enumerate(["touchStart", *["touchMove"] * 8]):
            finger = {"x": 60 + across * n / 8, "y": box["y"] + 150 + down * n / 8}
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe(30, 0)
    expect(page.locator("#wipe")).to_have_attribute("aria-valuenow", "25")
    swipe(3, -100)
    wait_until(lambda: page.evaluate("scrollY"))
    expect(page.locator("#wipe")).to_have_attribute("aria-valuenow", "25")


@pytest.mark.parametrize("width", [320, 761, 800, 1200])
def test_all_fits_and_the_strip_shows_the_ends_of_names(width, preview, visit, clips, tmp_path):
    clips.make("card/DJI_20270105143000_0001_D.MP4")
    for n in range(14):
        Image.new("RGB", (32, 24)).save(tmp_path / f"card/DJI_20270105143000_1{n:03}_D.JPG")
    page = visit(preview(tmp_path / "card", ["deshadow:strength=0", "dehaze:strength=0", "paint"]), width)
    expect(page.locator("#views button")).to_have_count(4)
    assert page.evaluate("document.documentElement.scrollWidth") == width
    for control in page.locator("header button:visible, .heading button, #chain button:visible").all():
        box = control.bounding_box()
        assert 0 <= box["x"] <= width - box["width"]
    tile = page.locator("#clips button").first
    end, whole = tile.get_by_text("0001_D.MP4").bounding_box(), tile.bounding_box()
    assert end["x"] + end["width"] <= whole["x"] + whole["width"]
    tile.hover()
    page.mouse.wheel(0, 200)
    wait_until(lambda: page.locator("#clips").evaluate("strip => strip.scrollLeft") >= 200)
    assert page.locator(".menu code").count() and "`" not in page.locator("aside").text_content()
