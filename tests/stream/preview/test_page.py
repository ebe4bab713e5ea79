"""The page, in Chromium."""

import io
import re
from contextlib import closing

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from skimage import data

import airlight
from stream.stages.catalogue import catalogue
from tests import tools
from tests.cameras import PASSWORD, RtspCamera, wait_until
from tests.pages import canvas, enter, sees
from tests.scenes import hazy_pair
from tests.shots import RATE, approach, filmed

pytestmark = pytest.mark.needs("chromium")


def test_each_kind_of_option_has_a_control_that_changes_the_picture(preview, visit, clips):
    page = visit(preview(clips.make("in.mp4")))
    expect(page.get_by_role("listitem")).to_contain_text("Paint <b>everything</b> flat.")
    sees(page, 0.2)
    page.get_by_label("Level slider").press("End")
    sees(page, 1)
    enter(page, "Level", "7")
    expect(page.get_by_text("it should be less than or equal to 1")).to_be_visible()
    enter(page, "Level", "0.75")
    sees(page, 0.75)
    expect(page.get_by_text("it should be")).to_have_count(0)
    page.get_by_text("more options").click()
    page.get_by_label("Invert", exact=True).check()
    sees(page, 0.25)
    page.get_by_label("Reset invert").click()
    page.get_by_label("Pick spot").click()
    box = page.locator("#picture").bounding_box()
    page.mouse.click(box["x"] + 0.3 * box["width"], box["y"] + 0.8 * box["height"])
    sees(page, (0.3, 0.8, 0))
    assert page.locator(".marker").bounding_box()["x"] + 9 == pytest.approx(
        box["x"] + 0.3 * box["width"], abs=2
    )
    page.get_by_label("Tint picker").fill("#3366cc")
    sees(page, (0.2, 0.4, 0.8))
    expect(page.get_by_label("Notes", exact=True)).to_have_text("command line only")
    page.get_by_role("button", name="Half").click()
    sees(page, 0.5)
    page.get_by_label("Mode", exact=True).select_option("broken")
    expect(page.get_by_role("listitem")).to_contain_text("out of paint")
    for figure, pattern in {
        "#fps": r"\d fps",
        "#latency": r"\d ms",
        "#dropped": r"\d",
        "#size": "160×120",
    }.items():
        expect(page.locator(figure)).to_have_text(re.compile(pattern))


def test_the_chain_is_edited_by_keyboard_and_a_second_page_follows(preview, visit, ramp):
    controller = preview(ramp)
    page, other = visit(controller), visit(controller)
    page.get_by_role("button", name="Add stage").press("Enter")
    expect(page.locator("#stages button")).to_have_count(len(catalogue()))
    page.locator("#stages").get_by_role("button", name="Paint").press("Enter")
    page.get_by_label("Level slider").nth(1).press("End")
    sees(other, 1)
    expect(other.get_by_label("Level", exact=True).nth(1)).to_have_value("1")
    expect(other.locator(".cost").first).to_have_text(re.compile(r"\d ms"))
    page.get_by_label("Move paint up").nth(1).press("Enter")
    sees(page, 0.2)
    expect(page.get_by_label("Move paint up").first).to_be_focused()
    page.get_by_label("Use paint").nth(1).press("Space")
    sees(page, 1)
    page.get_by_label("Remove paint").first.press("Enter")
    expect(other.get_by_role("listitem")).to_have_count(1)
    page.get_by_role("button", name="Presets").press("Enter")
    page.get_by_role("button", name=re.compile("^Default")).press("Enter")
    expect(other.locator("h3")).to_have_text(["Dehaze"])


def test_a_file_is_wiped_paused_sought_and_recorded_on_a_phone(preview, visit, ramp, tmp_path):
    page = visit(preview(ramp), width=340)
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("Paused")
    page.get_by_label("Position").fill("8")
    sees(page, 200 / 255, "before")
    enter(page, "Level", "0.1")
    sees(page, 0.1)
    box = page.locator("#picture").bounding_box()
    page.mouse.move(170, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(85, box["y"] + 60)
    page.mouse.up()
    page.locator("#picture").screenshot(path=tmp_path / "wipe.png")
    row = np.asarray(Image.open(tmp_path / "wipe.png").convert("L"))[150]
    assert (row[70], row[100]) == pytest.approx((200, 26), abs=4)
    page.locator("#wipe").press("ArrowRight")
    expect(page.locator("#wipe")).to_have_attribute("aria-valuenow", "27")
    page.get_by_role("button", name="Record").click()
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#record")).not_to_have_text(re.compile("Record|0:00"))
    page.locator("#record").click()
    expect(page.locator("#record")).to_have_text("Record")
    [recording] = tmp_path.glob("airlight-*.mp4")
    wait_until(lambda: int(tools.streams(recording)[0].get("nb_frames", 0)))
    assert tools.shown(recording).mean() == pytest.approx(26, abs=3)


def test_the_saved_config_makes_run_give_the_snapshot(preview, visit, tmp_path):
    Image.fromarray(np.uint8(255 * hazy_pair(120)[0])).save(tmp_path / "<i>.png")
    controller = preview(tmp_path / "<i>.png", ["dehaze", "paint"])
    page = visit(controller)
    expect(page.locator("#source")).to_have_text("<i>.png")
    page.get_by_label("Use paint").uncheck()
    enter(page, "Strength", "0.6")
    wait_until(lambda: controller.editor.slots[0].stage.strength == 0.6)
    expected = airlight.process(np.asarray(Image.open(tmp_path / "<i>.png")), "dehaze:strength=0.6")
    wait_until(lambda: np.array_equal(controller.latest.after.to_array(), expected))
    for button, name in (("Snapshot", "snapshot.png"), ("Save config", "chain.toml")):
        with page.expect_download() as download:
            page.get_by_role("button", name=button).click()
        download.value.save_as(tmp_path / name)
    airlight.run(tmp_path / "<i>.png", tmp_path / "run.png", config=tmp_path / "chain.toml")
    assert np.array_equal(Image.open(tmp_path / "run.png"), Image.open(tmp_path / "snapshot.png"))


def test_a_frame_paused_mid_clip_is_the_whole_runs(preview, visit, tmp_path):
    clip = filmed(tmp_path / "in.mp4", approach(12))
    original, whole = (list(airlight.frames(clip, x))[11 * RATE].to_array() for x in (lambda x: x, "dehaze"))
    assert np.abs(airlight.process(original) - whole.astype(int)).mean() > 12  # Alone, it passes for clear.
    page = visit(preview(clip, ["dehaze"]))
    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("Paused")
    page.get_by_label("Position").fill("11")
    wait_until(lambda: np.abs(canvas(page, whole.shape) - whole).mean() < 3)  # It is sent as JPEG.
    expect(page.locator("#caveat")).to_be_hidden()
    expect(page.locator(".verdict")).to_have_text(re.compile(r"(Deep fog|Even haze), \d+% sure"))
    with page.expect_download() as download:
        page.get_by_role("button", name="Snapshot").click()
    assert np.abs(np.asarray(Image.open(download.value.path()), int) - whole).mean() < 0.3
    enter(page, "Strength", "0.5")
    gentler = list(airlight.frames(clip, "dehaze:strength=0.5"))[11 * RATE].to_array()
    wait_until(lambda: np.abs(canvas(page, whole.shape) - gentler).mean() < 3)


def test_force_dehazes_what_the_detector_passed_over(preview, visit, tmp_path):
    Image.fromarray(data.coffee()).save(tmp_path / "clear.png")
    controller = preview(tmp_path / "clear.png", ["dehaze"])
    page = visit(controller)
    assert np.array_equal(controller.latest.after.to_array(), data.coffee())
    page.get_by_label("Force", exact=True).check()
    forced = airlight.process(data.coffee(), "dehaze:force=true")
    assert not np.array_equal(forced, data.coffee())
    wait_until(lambda: np.array_equal(controller.latest.after.to_array(), forced))


def test_a_lost_camera_is_announced_and_comes_back(preview, visit):
    with closing(RtspCamera()) as camera:
        controller = preview(camera.url())
        page = visit(controller)
        expect(page.locator("#state")).to_have_text("Live")
        camera.close()
        expect(page.locator("#banner")).to_contain_text(
            "Reconnecting to the camera… Cannot open rtsp://admin:***@"
        )
        assert PASSWORD not in page.content()
        last = controller.latest.capture.number
        camera.start()
        expect(page.locator("#banner")).to_be_hidden()
        wait_until(lambda: controller.latest.capture.number > last)


def test_a_folder_is_tuned_and_exported_as_the_command_would(preview, visit, clips, tmp_path):
    card = tmp_path / "card"
    clips.make(card / "a.mp4", f"{tools.VIDEO} {tools.AUDIO} {tools.H264}")
    Image.fromarray(np.uint8(255 * hazy_pair()[0])).save(card / "b <i>&.png")
    page = visit(preview(card, ["dehaze"]))
    page.wait_for_function("() => [...document.querySelectorAll('#clips img')].every(i => i.naturalHeight)")
    page.get_by_role("button", name="b <i>&.png").click()
    expect(page.locator("#source")).to_have_text("b <i>&.png")
    expect(page.get_by_text("Changing the picture by")).to_be_visible()
    page.get_by_text("more options").click()
    page.get_by_label("Force", exact=True).check()
    expect(page.get_by_label("Omega", exact=True)).to_be_hidden()
    page.get_by_label("Method", exact=True).select_option("dcp")
    expect(page.get_by_label("Force", exact=True)).to_be_hidden()
    enter(page, "Omega", "0.6")
    page.get_by_role("button", name="Export", exact=True).click()
    expect(page.locator("#export-text")).to_contain_text("Exported b <i>&-airlight.png; dehaze changed 100%")
    page.get_by_role("button", name="Export all").click()
    expect(page.locator("#export-text")).to_contain_text("Exported 2 of 2 files")
    done = tools.airlight("run", card, "-o", tmp_path / "wanted", "-s", "dehaze:method=dcp,omega=0.6")
    assert done.returncode == 0
    [exported] = tmp_path.glob("airlight-*")
    for name in ("a.mp4", "b <i>&.png"):
        assert (exported / name).read_bytes() == (tmp_path / "wanted" / name).read_bytes()
    assert (tmp_path / "b <i>&-airlight.png").read_bytes() == (exported / "b <i>&.png").read_bytes()
    enter(page, "Strength", "0")
    expect(page.get_by_text("Changing nothing: its strength is 0")).to_be_visible()


def test_zoom_puts_the_files_own_pixels_on_the_screen(preview, visit, tmp_path):
    down, across = np.indices((1500, 2000))
    noise = np.random.default_rng(0).integers(0, 256, down.shape)
    pixels = np.uint8(np.dstack([across // 8, down // 8, noise]))
    Image.fromarray(pixels).save(tmp_path / "large.png")
    controller = preview(tmp_path / "large.png")
    page = visit(controller)

    def corner():
        """Where the screen's picture lies in the file, if it is an exact copy of a part."""
        box = page.locator("#picture").bounding_box()
        patch = {"x": box["x"] + 100, "y": box["y"] + 100, "width": 40, "height": 40}
        seen = np.array(Image.open(io.BytesIO(page.screenshot(clip=patch))).convert("RGB"))
        left, top = 8 * seen[0, 0, :2].astype(int)
        places = [(x, y) for x in range(left, left + 8) for y in range(top, top + 8)]
        return next(((x, y) for x, y in places if np.array_equal(pixels[y : y + 40, x : x + 40], seen)), None)

    assert corner() is None
    page.keyboard.press("z")
    wait_until(corner)
    (left, top), box = corner(), page.locator("#picture").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 140, box["y"] + 230)
    page.mouse.up()
    wait_until(lambda: corner() == (left + 60, top - 30))
    expect(page.locator("#wipe")).to_have_attribute("aria-valuenow", "50")
    page.get_by_label("Pick spot").click()
    page.mouse.click(box["x"] + 100, box["y"] + 100)
    wait_until(lambda: controller.editor.slots[0].stage.spot)
    assert controller.editor.slots[0].stage.spot == pytest.approx(
        ((left + 60) / 2000, (top - 30) / 1500), abs=0.002
    )
