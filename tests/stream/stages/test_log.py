"""`--log`: stages treat the scene as it will be shown, and the output stays in its curve."""

import json
from fractions import Fraction

import numpy as np
import pytest

import airlight
from filters.colour.log import PUBLISHED
from stream.frames.colour import Colour
from stream.frames.display import as_sdr
from stream.frames.picture import Picture
from stream.media.boxes import Box, opened_entry, read_index
from stream.media.log_footage import chosen_log, in_log
from stream.media.settings import LOGS
from tests import tools
from tests.light import through
from tests.log_footage import MAKERS, from_log, light_of_log, log_of_light, to_log, write_cube
from tests.scenes import dive_pair, hazy_pair, psnr

DEEP = Colour("yuv", 10, True, "bt709", (2, 2))
each_curve = pytest.mark.parametrize("name", MAKERS)


def treated(rgb, log, *stages, colour=DEEP):
    picture = Picture(Picture(np.float32(rgb), colour).planes, colour)
    before = in_log(airlight.Frame(picture, Fraction(0), Fraction(1, 10)), chosen_log(str(log), None))
    return before, airlight.Chain(stages).process(before)


def clip_of(clips, name, rgb, options=""):
    raw = clips.folder / "frame.raw"
    np.rint(65535 * rgb.clip(0, 1)).astype("<u2").tofile(raw)
    source = f"-stream_loop 4 -f rawvideo -pix_fmt rgb48le -s {rgb.shape[1]}x{rgb.shape[0]} -i {{}}"
    coding = "-vf scale=out_color_matrix=bt709 -colorspace bt709 -pix_fmt yuv422p10le -c:v prores_ks"
    return clips.make(name, f"{source} {coding} {options}", raw)


@each_curve
def test_a_curve_and_its_gamut_are_the_makers(name):
    assert set(LOGS) == {*PUBLISHED, "off"} == {*MAKERS, "off"}
    signal = np.random.default_rng(0).uniform(0.01, 1, (64, 64, 3)).astype(np.float32)
    signal[0] = np.linspace(0, 0.25, 64)[:, None]
    light = light_of_log(signal, name)
    error = np.abs(PUBLISHED[name].to_light(signal) - light)
    assert (error < 1e-3 * np.abs(light).max(2, keepdims=True) + 2e-4).all()
    assert np.abs(PUBLISHED[name].from_light(light) - signal)[0].max() < 1e-3


@each_curve
def test_hazy_log_comes_out_as_the_same_footage_dehazed_directly(name):
    hazy = hazy_pair()[0]
    direct, (_, clear) = through(hazy, DEEP, "dehaze"), treated(to_log(hazy, name), name, "dehaze")
    assert psnr(from_log(clear.rgb, name), direct) > max(psnr(hazy, direct) + 10, 29)


@each_curve
def test_clear_log_passes_bit_for_bit(name):
    before, after = treated(to_log(hazy_pair()[1], name), name, "underwater", "dehaze", "brighten")
    assert after.picture is before.picture


@pytest.mark.parametrize(
    "colour",
    [Colour("yuv", 8, False, "bt709", (2, 2)), Colour("yuv", 10, False, "bt709", (2, 1)), Colour("rgb", 16)],
)
@pytest.mark.parametrize("stage", ["underwater", "brighten", "dehaze:method=dcp", "balance:temperature=4000"])
def test_other_stages_and_layouts_agree_with_the_direct_way(stage, colour):
    rgb = {"und": dive_pair()[0], "bri": 0.3 * hazy_pair()[1]}.get(stage[:3], 0.9 * hazy_pair()[0])
    direct, (_, after) = (
        through(rgb, colour, stage),
        treated(to_log(rgb, "vlog"), "vlog", stage, colour=colour),
    )
    assert psnr(from_log(after.rgb, "vlog"), direct) > psnr(rgb, direct) + 6


@pytest.mark.parametrize("stage", ["dehaze", "brighten:force=true", "denoise", "underwater:force=true"])
def test_highlights_above_white_survive(stage):
    light = light_of_log(to_log(hazy_pair()[0], "slog3"), "slog3")
    for n, level in enumerate((2, 6, 20)):
        light[8:24, 8 + 24 * n : 24 + 24 * n] = level
    _, after = treated(log_of_light(light, "slog3"), "slog3", stage)
    assert light_of_log(after.rgb, "slog3")[16, 16:65:24].mean(1) == pytest.approx((2, 6, 20), rel=0.3)


def test_an_unpublished_curve_is_taken_from_its_makers_table(tmp_path):
    table = write_cube(tmp_path / "maker.cube", lambda rgb: from_log(rgb, "flog"), 33)
    hazy, clear = hazy_pair()
    direct, (_, after) = through(hazy, DEEP, "dehaze"), treated(to_log(hazy, "flog"), table, "dehaze")
    assert psnr(from_log(after.rgb, "flog"), direct) > 33
    before, after = treated(to_log(clear, "flog"), table, "dehaze")
    assert after.picture is before.picture and psnr(as_sdr(before.picture).rgb, clear) > 30
    with pytest.raises(airlight.AirlightError, match="does not turn log into a picture"):
        chosen_log(str(write_cube(tmp_path / "negative.cube", lambda rgb: 1 - rgb)), None)


@each_curve
def test_tonemap_and_the_screen_show_grey_and_black_where_rec709_has_them(name):
    light = np.repeat(np.float32([0, 0.18, 0.5, 1]), 32)[None, :, None] * np.ones((64, 1, 3))
    before, after = treated(log_of_light(light, name), name, "tonemap:shadows=0")
    assert after.colour.log is None and after.colour.transfer == after.colour.primaries == "bt709"
    for rgb in (after.rgb, as_sdr(before.picture).rgb):
        black, grey, light_grey, white = rgb[32, 16::32].mean(1)
        assert black < 0.03 and 0.36 < grey < 0.46 and grey + 0.15 < light_grey < white - 0.05


def test_the_command_keeps_the_curve_and_a_config_can_name_a_table(clips):
    hazy = hazy_pair()[0]
    clip, output = clip_of(clips, "card.mov", to_log(hazy, "slog3")), clips.folder / "out.mkv"
    assert tools.airlight("run", clip, "-o", output, "--log", "S-Log3", "--codec", "ffv1").returncode == 0
    direct = through(hazy, DEEP, "dehaze")
    assert psnr(from_log(next(airlight.frames(output, [])).rgb, "slog3"), direct) > 29
    write_cube(clips.folder / "maker.cube", lambda rgb: from_log(rgb, "slog3"), 33)
    (config := clips.folder / "a.toml").write_text('[[stage]]\nname = "dehaze"\n[input]\nlog = "maker.cube"')
    assert psnr(from_log(next(airlight.frames(clip, config=config)).rgb, "slog3"), direct) > 29


def test_a_wrong_curve_is_one_line(clips):
    clip = clips.make("hlg.mp4", f"{tools.VIDEO} {tools.H264} -color_trc arib-std-b67")
    for log, word in ("slog", "did you mean 'slog3'"), ("no.cube", "cannot read"), ("vlog", "PQ or HLG"):
        tools.assert_one_line(tools.airlight("run", clip, "-o", clips.folder / "o.mp4", "--log", log), word)


def stating(clips, maker, rgb):
    tag = {
        "panasonic": "com.panasonic.Semi-Pro.metadata.xml=<CaptureGamma>V-Log</CaptureGamma>",
        "dji": "com.dji.camera.ColorGammaSxS=D-Log",
        "unknown": "com.dji.camera.ColorGammaSxS=D-Log M",
    }.get(maker)
    clip = clip_of(clips, "card.mov", rgb, f"-movflags use_metadata_tags -metadata '{tag}'" if tag else "")
    if maker == "sony":
        xml = Box(b"xml ", bytes(4) + b'<Item name="CaptureGammaEquation" value="s-log3-cine"/>')
        handler = Box(b"hdlr", bytes(8) + b"nrtm" + bytes(13))
        clip.write_bytes(clip.read_bytes() + bytes(Box(b"meta", bytes(4), [handler, xml])))
    if maker == "apple":
        with clip.open("rb") as file:
            index, position = read_index(file)
        opened_entry(index.find("trak")).children.append(Box(b"logs", b"com.apple.rec2020.apple-log"))
        clip.write_bytes(clip.read_bytes()[:position] + bytes(index))
    return clip


@pytest.mark.parametrize(
    ("maker", "name"), [("sony", "slog3"), ("panasonic", "vlog"), ("dji", "dlog"), ("apple", "applelog")]
)
def test_a_stated_curve_is_used_and_is_kept_only_while_it_is_true(maker, name, clips, caplog):
    def curve(path, **settings):
        return next(airlight.frames(path, [], **settings)).colour.log

    caplog.set_level("INFO", "airlight")
    clip = stating(clips, maker, to_log(hazy_pair(160)[0], name))
    assert curve(clip) is PUBLISHED[name] and f"says that it is {PUBLISHED[name].name}" in caplog.text
    assert curve(clip, log="off") is None and curve(clip, log="nlog") is PUBLISHED["nlog"]
    for stage, output, wanted in (
        ("dehaze", "a.mov", PUBLISHED[name]),
        ("tonemap", "b.mov", None),
        ("tonemap", "c.mkv", None),
    ):
        airlight.run(clip, clips.folder / output, stage)
        assert curve(clips.folder / output) is wanted
        assert len(tools.frame_times(clips.folder / output)) == 5


def test_a_stated_curve_that_is_unknown_gets_advice(clips):
    clip = stating(clips, "unknown", hazy_pair(160)[1])
    done = tools.airlight("run", clip, "-o", clips.folder / "o.mov", "--json")
    assert "'D-Log M'" in done.stderr and "--log FILE.cube" in done.stderr
    assert json.loads(done.stdout)["frames"] == 5
