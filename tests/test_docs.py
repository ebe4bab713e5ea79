"""The manual's commands and examples run, its links lead somewhere, and its stage reference is current."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image

from scripts.write_stage_reference import PAGE, reference
from stream.jobs.config import load_config
from stream.jobs.job import Job
from tests.log_footage import from_log, look, write_cube
from tests.scenes import dive_pair, hazy_pair
from tests.tools import AUDIO, COMMAND, H264, Clips

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page, language):
    lines = (
        line.removeprefix(".venv/bin/") for block in blocks(page, language) for line in block.splitlines()
    )
    return [line for line in lines if line.startswith("airlight ")]


def write_samples(folder):
    def save(name, rgb, **options):
        (folder / name).parent.mkdir(exist_ok=True)
        Image.fromarray(np.uint8(255 * rgb.clip(0, 1))).save(folder / name, **options)

    hazy, clear = hazy_pair(240)
    for name in ("photo.jpg", "photos/a.jpg", "photos/b.png"):
        save(name, hazy)
    write_cube(folder / "look.cube", look, 5)
    write_cube(folder / "maker.cube", lambda rgb: from_log(rgb, "dlog"), 9)
    save("flash.jpg", clear)
    save("reef.jpg", dive_pair(240)[0])
    save("ambient.jpg", 0.4 * clear + np.random.default_rng(0).normal(0, 0.03, clear.shape))
    save("mask.png", np.pad(np.ones((40, 60)), ((60, 60), (90, 90))))
    cv2.imwrite(str(folder / "radiance.hdr"), 50 * clear**4)
    for n, seconds in enumerate((1 / 200, 1 / 50, 1 / 12)):
        exif = Image.Exif()
        exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.ExposureTime] = seconds
        save(f"bracket/{n}.jpg", clear * (50 * seconds) ** (1 / 2.2), exif=exif)
    hlg = "-pix_fmt yuv420p10le -colorspace bt2020nc -color_primaries bt2020 -color_trc arib-std-b67"
    for name, still, extra in (
        ("foggy.mp4", "photo.jpg", ""),
        ("card.mp4", "photo.jpg", "-vf scale=320:-2"),
        ("dim.mp4", "ambient.jpg", ""),
        ("dive.mp4", "reef.jpg", ""),
        ("thermal.mp4", "flash.jpg", "-vf hue=s=0"),
        ("hdr.mp4", "flash.jpg", hlg),
    ):
        Clips(folder).make(name, f"-loop 1 -r 10 -i {{}} {AUDIO} -t 1 {H264} {extra}", folder / still)


@each_page
def test_commands_and_examples_run(page, clips):
    write_samples(clips.folder)
    for line in commands(page, "sh"):
        script = shlex.join(COMMAND) + line.removeprefix("airlight")
        done = subprocess.run(["bash", "-o", "pipefail", "-c", script], cwd=clips.folder, capture_output=True)
        assert done.returncode == 0, (line, done.stderr)
    if examples := blocks(page, "python"):
        done = subprocess.run(
            [sys.executable, "-c", "\n".join(examples)], cwd=clips.folder, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()
    for text in blocks(page, "toml"):
        if "stage" in tomllib.loads(text):
            (clips.folder / "chain.toml").write_text(text, "utf-8")
            assert load_config(clips.folder / "chain.toml").stages


@each_page
def test_commands_that_need_a_camera_or_a_cluster_are_at_least_well_formed(page, tmp_path, monkeypatch):
    from typer.main import get_command

    from stream.cli.main import app

    monkeypatch.chdir(tmp_path)
    Path("theta.json").write_text('{"version": 1, "theta": [0.1, 1, -0.8]}')
    Path("mine.py").write_text("import airlight\nclass Trail(airlight.Stage): seconds: float = 1")
    for line in commands(page, "text"):
        _, name, *arguments = shlex.split(line, comments=True)
        given = get_command(app).commands[name].make_context(name, arguments).params
        assert Job.build(given.get("stage") or None, given.get("config"), {}).stages


@each_page
def test_links_and_named_files_exist(page):
    text = page.read_text("utf-8")
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", text)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
    for name in re.findall(r"\b(?:scripts|filters|stream|tests)/[\w/]+\.(?:py|npz|onnx)", text):
        assert (ROOT / name).exists(), name


def test_the_stage_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run: python scripts/write_stage_reference.py"
