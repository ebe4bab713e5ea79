"""The page keeps the user's tuning, and says only what is so."""

import os
import re
import shutil
import signal
import subprocess
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import imagecodecs
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests import tools
from tests.cameras import free_port, wait_until
from tests.log_footage import to_log
from tests.pages import enter, sees
from tests.previews import GATE, previewing

pytestmark = pytest.mark.needs("chromium")
THUMBNAIL = """image => {
  const pad = new OffscreenCanvas(1, 1).getContext('2d');
  pad.drawImage(image, 0, 0, 1, 1);
  return pad.getImageData(0, 0, 1, 1).data[0];
}"""


def flat(path, colour, **options):
    path.parent.mkdir(exist_ok=True)
    Image.new("RGB", (64, 48), colour).save(path, **options)
    return path


def downloaded(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return Path(download.value.path())


def saved(page):
    return tomllib.loads(downloaded(page, "Save config").read_text())


def preset(page, name):
    page.get_by_role("button", name="Presets").click()
    page.get_by_role("button", name=re.compile(f"^{name}")).click()


def test_a_restart_loses_nothing_and_leaves_no_stale_state(visit, ramp, tmp_path):
    port = free_port()
    with previewing(ramp, tmp_path, port=port) as first:
        page = visit(first)
        enter(page, "Level", "0.9")
        page.get_by_label("Output size").select_option("50%")
        page.get_by_role("button", name="Record").click()
        expect(page.locator("#record")).to_contain_text("Stop")
        GATE.clear()
        first.obey({"do": "set", "id": 1, "option": "mode", "value": "stuck"})
        page.get_by_role("button", name="Export", exact=True).click()
        expect(page.locator("#export-text")).to_contain_text("Exporting")
        first._resources.callback(GATE.set)  # Only once the page has lost it.
    expect(page.locator("#state")).to_have_text("Offline")
    expect(page.locator("#record")).to_have_text("Record")
    expect(page.locator("#exporting")).to_be_hidden()
    expect(page.locator("#outcomes")).to_contain_text("The preview stopped meanwhile")
    config = saved(page)
    assert (config["stage"][0]["level"], config["input"]["scale"]) == (0.9, "50%")
    with previewing(ramp, tmp_path, port=port):
        sees(page, 0.2)
        page.reload()
        page.get_by_role("button", name="Restore").click()
        sees(page, 0.9)
        expect(page.locator("#size")).to_have_text("32×18")
        expect(page.locator("#offer")).to_be_hidden()


def test_edits_are_undone_and_redone_and_a_double_click_removes_one_stage(preview, visit, ramp):
    page = visit(preview(ramp, ["paint", "paint:level=0.4", "paint:level=0.6"]))
    page.get_by_label("Remove paint").first.click()
    expect(page.locator("h3")).to_have_count(2)
    page.keyboard.press("Control+z")
    expect(page.locator("h3")).to_have_count(3)
    page.get_by_label("Remove paint").first.dblclick(delay=200)
    preset(page, "Default")
    expect(page.locator("h3")).to_have_text(["Dehaze"])
    page.get_by_label("Undo").click()
    expect(page.locator("h3")).to_have_count(2)
    for _ in range(5):  # One drag is one edit.
        page.get_by_label("Level slider").last.press("ArrowRight")
    sees(page, 0.65)
    page.keyboard.press("Control+z")
    sees(page, 0.6)
    page.keyboard.press("Control+Shift+z")
    sees(page, 0.65)
    expect(page.get_by_label("Redo")).to_have_attribute("aria-disabled", "true")


def test_the_format_follows_presets_and_choices_into_the_config_and_the_export(
    preview, visit, clips, tmp_path
):
    page = visit(preview(clips.make("in.mp4")))
    preset(page, "Archive")
    expect(page.locator("#output-help")).to_have_text("Exports as ffv1 in .mkv, 160×120.")
    expect(page.get_by_label("Quality")).to_be_hidden()
    assert saved(page)["output"] == {"codec": "ffv1", "ext": "mkv"}
    preset(page, "Default")
    expect(page.locator("#output-help")).to_contain_text("h264 in .mp4")
    assert "output" not in saved(page)
    for label, choice in ("Format", "WebM, VP9"), ("Quality", "Lowest"), ("Output size", "50%"):
        page.get_by_label(label).select_option(choice)
    assert saved(page)["output"] == {"codec": "vp9", "crf": 30, "ext": "webm"}
    page.get_by_role("button", name="Export", exact=True).dblclick(delay=150)
    expect(page.locator("#outcomes")).to_contain_text("in-airlight.webm")
    [video] = tools.streams(tmp_path / "in-airlight.webm")
    assert (video["codec_name"], video["width"]) == ("vp9", 80) and len([*tmp_path.glob("*.webm")]) == 1


def test_log_is_a_choice_and_is_shown_as_it_will_look(preview, visit, tmp_path):
    black = tuple(np.rint(255 * to_log(np.zeros(3), "slog3")).astype(int))
    page = visit(preview(flat(tmp_path / "log.png", black), ["dehaze"]))
    sees(page, 24 / 255, "before")
    page.get_by_label("Log curve").select_option("S-Log3")
    wait_until(
        lambda: (
            page.evaluate(
                "document.getElementById('before').getContext('2d').getImageData(8, 8, 1, 1).data[0]"
            )
            < 12
        )
    )
    assert saved(page)["input"] == {"log": "slog3"}
    assert Image.open(downloaded(page, "Snapshot")).getpixel((8, 8)) == black


def test_every_file_of_an_export_has_its_outcome(preview, visit, clips, tmp_path):
    whole = clips.make("card/clip.mp4", f"{tools.VIDEO} {tools.H264} -movflags faststart")
    clips.make("card/clip.avi")
    (tmp_path / "card/cut.mp4").write_bytes(whole.read_bytes()[: whole.stat().st_size * 2 // 3])
    shutil.copy(whole, tmp_path / "card/clip-airlight.mp4")
    for n in range(3):
        (tmp_path / f"card/text{n}.mp4").write_text("no video")
    page = visit(preview(tmp_path / "card"))
    GATE.clear()
    page.get_by_text("more options").click()
    page.get_by_label("Mode", exact=True).select_option("stuck")
    page.get_by_role("button", name="Export all").click()
    expect(page.locator("#export-text")).to_contain_text("(1 of 6)")
    GATE.set()
    expect(page.locator("#export-text")).to_contain_text(
        "3 failed; 1 with warnings; left out 1 earlier export"
    )
    expect(page.locator("#outcomes li.failed b")).to_have_text([f"text{n}.mp4" for n in (2, 1, 0)])
    expect(page.locator("#outcomes li.warning")).to_contain_text(re.compile("cut.mp4.*frames", re.DOTALL))
    assert {x.name for x in tmp_path.glob("airlight-*/*.mp4")} == {"clip.mp4", "clip.avi.mp4", "cut.mp4"}
    page.get_by_role("button", name="cut.mp4").click()
    page.get_by_role("button", name="Export", exact=True).click()
    expect(page.locator("#exporting")).to_have_class("bar warning")
    page.reload()
    expect(page.locator("#outcomes li")).to_have_count(7)


def test_a_recording_whose_folder_is_deleted_has_failed(visit, ramp, tmp_path):
    (folder := tmp_path / "out").mkdir()
    with previewing(ramp, folder) as controller:
        page = visit(controller)
        page.get_by_role("button", name="Record").click()
        wait_until(lambda: [*folder.glob("*.mp4")])
        page.locator("#record").dblclick(delay=300)
        expect(page.locator("#outcomes li.done")).to_have_count(1)
        expect(page.locator("#record")).to_have_text("Record")
        page.get_by_role("button", name="Record").click()
        wait_until(lambda: sum(path.stat().st_size > 0 for path in folder.glob("*.mp4")) == 2)
        shutil.rmtree(folder)
        expect(page.locator("#outcomes li.failed")).to_contain_text("has been deleted or moved")
        expect(page.locator("#record")).to_have_text("Record")


def test_thumbnails_stay_with_their_names_across_a_restart(visit, tmp_path):
    def thumbnail(name):
        image = page.get_by_role("button", name=name).locator("img")
        expect(image).to_have_js_property("complete", True)
        return image.evaluate(THUMBNAIL)

    port, card = free_port(), flat(tmp_path / "card/b.png", (200,) * 3).parent
    with previewing(card, tmp_path, port=port) as first:
        page = visit(first)
        wait_until(lambda: abs(thumbnail("b.png") - 200) < 3)
    flat(card / "a.png", (50,) * 3)
    with previewing(card, tmp_path, port=port):
        wait_until(lambda: abs(thumbnail("a.png") - 50) < 3 and abs(thumbnail("b.png") - 200) < 3)


def test_a_file_with_no_frame_shows_no_other_files_picture(preview, visit, clips, tmp_path):
    whole = clips.make("card/a.mp4", f"{tools.VIDEO} {tools.H264} -movflags faststart").read_bytes()
    (tmp_path / "card/b.mp4").write_bytes(whole[: whole.index(b"mdat") + 4].ljust(len(whole), b"\0"))
    page = visit(preview(tmp_path / "card"))
    page.get_by_role("button", name="b.mp4").click()
    expect(page.locator("#state")).to_have_text("Failed")
    expect(page.locator("#after")).to_be_hidden()
    page.get_by_role("button", name="Snapshot").click()
    expect(page.get_by_text("There is no picture to keep")).to_be_visible()


def test_a_photo_is_shown_through_its_profile(preview, visit, tmp_path):
    photo = flat(tmp_path / "card/a.png", (100, 160, 60), icc_profile=imagecodecs.cms_profile("adobergb"))
    page = visit(preview(photo.parent, ["dehaze:strength=0"]))
    for canvas in "before", "after":
        sees(page, np.array([56, 161, 47]) / 255, canvas)  # By Adobe's and sRGB's published matrices.
    wait_until(lambda: abs(page.locator("#clips img").evaluate(THUMBNAIL) - 56) < 5)


def test_a_hung_server_is_not_called_playing(visit, ramp):
    command = [*tools.COMMAND, "preview", ramp, "--port", "0", "--no-browser", "-s", "dehaze:strength=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            page = visit(SimpleNamespace(address=server.stdout.readline().strip()))
            os.kill(server.pid, signal.SIGSTOP)
            expect(page.locator("#state")).to_have_text("Not answering")
            assert saved(page)["stage"] == [{"name": "dehaze", "strength": 0}]
            os.kill(server.pid, signal.SIGCONT)
            expect(page.locator("#state")).to_have_text("Playing")
        finally:
            server.kill()


def test_a_snapshot_straight_after_a_seek_is_of_the_new_frame(preview, visit, ramp):
    def slow(frame):
        time.sleep(0.2)
        return frame

    page = visit(preview(ramp, [slow]))
    page.keyboard.press("Space")
    expect(page.locator("#state")).to_have_text("Paused")
    for seconds in 8, 2:
        with page.expect_download() as download:
            page.evaluate("to => { seek.value = to; seek.oninput(); snapshot.click() }", seconds)
        assert np.asarray(Image.open(download.value.path())).mean() == 25 * seconds
