from fractions import Fraction

import cv2
import numpy as np
import pytest

import airlight
from airlight import Chain, Frame
from filters.colour.transfer import srgb_decode
from stream.frames.display import as_sdr
from stream.frames.picture import Picture
from stream.stages.tonemap import Tonemap
from tests.light import HLG10, LINEAR, PQ10, SDR, room, shot
from tests.scenes import hazy_pair, psnr
from tests.tools import shown, streams

METHODS = ["local", "durand", "fattal", "reinhard", "equalise", "clahe"]
KINDS = pytest.mark.parametrize("colour", [SDR, PQ10, LINEAR], ids=["sdr", "pq", "radiance"])
P3 = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)"
INSIDE, WINDOW = np.s_[:, :155], np.s_[:, 165:]


def play(pictures, rate=10, start=0, **options):
    """Grey levels, (n, h, w)."""
    chain, tick = Chain([Tonemap(**options)]), Fraction(1, rate)
    frames = (chain.process(Frame(picture, (start + n) * tick, tick)) for n, picture in enumerate(pictures))
    return np.array([255 * frame.rgb.mean(axis=2) for frame in frames])


def test_shadows_open_and_highlights_hold():
    picture = shot(room(stops=4))
    before, after = 255 * picture.rgb.mean(axis=2), play([picture])[0]
    assert after[INSIDE].mean() > 1.6 * before[INSIDE].mean()
    assert np.diff(after[INSIDE]).std() > 1.5 * np.diff(before[INSIDE]).std()
    assert np.abs(after - before)[before > 200].max() < 3


def test_a_picture_without_deep_shadows_is_untouched_and_an_ordinary_one_nearly():
    hazy, clear = hazy_pair()
    frame = Frame(Picture(hazy, SDR))
    assert Tonemap().process(frame).picture is frame.picture
    assert psnr(airlight.process(clear, "tonemap"), clear) > 26


def on_stage(backdrop, noise):
    """Light from a lit figure before a blank, noisy backdrop."""
    light = backdrop * np.exp(np.random.default_rng(0).normal(0, noise, (320, 480, 3)))
    light[100:260, 190:290] = 12 * room()[:, 30:130]
    return light


@pytest.mark.parametrize("level", [8, 15, 24])
@pytest.mark.parametrize("noise", [0, 0.3])
def test_a_dark_backdrop_stays_dark(level, noise):
    after = play([Picture(np.float32(on_stage((level / 255) ** 2.4, noise) ** (1 / 2.4)), SDR)])[0]
    assert after[:80].mean() == pytest.approx(level, abs=1.5)


@pytest.mark.parametrize("method", ["local", "reinhard"])
def test_radiance_by_night_is_exposed_for_what_is_lit(method):
    after = play([shot(on_stage(0.001, 0.3), LINEAR)], method=method)[0]
    assert after[:80].mean() < 20 and 60 < after[100:260, 190:290].mean() < 160


def test_black_bars_do_not_make_a_night():
    light = room(stops=4)
    barred = play([shot(np.pad(light, ((80, 80), (0, 0), (0, 0))))])[0, 80:-80]
    assert barred.mean() == pytest.approx(play([shot(light)]).mean(), abs=3)


@pytest.mark.parametrize("colour", [PQ10, HLG10])
def test_reference_white_does_not_move_with_the_highlights(colour):
    whites = []
    for highlight in (0.2, 4.5, 40):
        light = np.ones((120, 360, 3))
        light[:, 120:240], light[:, 240:] = 0.1, highlight
        whites.append(play([shot(light, colour)])[0, :, :60].mean())
    assert whites == pytest.approx([203] * 3, abs=1.5)


@pytest.mark.parametrize("stated", ["max-cll=8000,400", f"master-display={P3}L(80000000,1)"])
def test_highlights_are_fitted_to_the_peak_that_the_file_states(clips, tmp_path, stated):
    # Luma 573 is PQ's 203 cd/m², and 789 is 2000: a glint too small for a meter to see.
    picture = "nullsrc=s=256x128:d=0.2,format=yuv420p10le,geq='if(lt(X,16)*lt(Y,16),789,573)':512:512"
    tags = "-color_primaries bt2020 -color_trc smpte2084 -colorspace bt2020nc -c:v libx265"
    levels = []
    for name, parameters in (("plain", "qp=4"), ("stated", f"qp=4:{stated}")):
        recipe = f'-f lavfi -i "{picture}" {tags} -x265-params {parameters}'
        airlight.run(
            clips.make(f"{name}-{stated[:3]}.mp4", recipe), tmp_path / f"{name}.mp4", "tonemap:detail=0"
        )
        levels.append(shown(tmp_path / f"{name}.mp4")[-1, 1, [1, -1], 1].astype(int))
    (glint, white), (fitted_glint, fitted_white) = levels
    assert abs(white - fitted_white) <= 1 and white + 15 < fitted_glint < glint - 5


@pytest.mark.parametrize("beta", [0.7, 0.8, 0.9, 1])
def test_fattal_gives_the_contrast_that_is_asked_for(beta):
    ranges = []
    for contrast in (6, 24, 96):
        rgb = Tonemap(method="fattal", beta=beta, contrast=contrast).process(Frame(shot(room(), LINEAR))).rgb
        darkest, brightest = np.quantile(srgb_decode(rgb).max(axis=2), (0.05, 0.94))
        ranges.append(np.log2(brightest / darkest))
    assert np.diff(ranges) == pytest.approx(2, abs=0.5) and ranges[1] > 3.3


@KINDS
def test_no_strength_is_no_change(colour):
    frame = Frame(shot(room(), colour))
    assert Tonemap(strength=0).process(frame) is frame


@KINDS
def test_the_default_leaves_no_halo(colour):
    light = np.full((160, 240, 3), 0.01)
    light[:, 120:] = 0.9
    profile = play([shot(light, colour)])[0].mean(axis=0)
    assert max(np.ptp(profile[:118]), np.ptp(profile[122:])) < 1.5


@KINDS
@pytest.mark.parametrize("method", METHODS)
def test_a_blinking_lamp_does_not_pump_the_rest(colour, method):
    lit = room(120).copy()
    lit[:14, :20] = 20
    pictures = [shot(lit, colour)] * 3 + [shot(room(120), colour)] * 3

    def pumping(**options):
        stage = Tonemap(method=method, **options)
        frames = [Frame(picture, Fraction(n, 12), Fraction(1, 12)) for n, picture in enumerate(pictures * 5)]
        process = Chain([stage]).process
        rest = np.array([255 * process(frame).rgb[40:].mean(axis=2) for frame in frames])[-7:]
        return np.abs(np.diff(rest, axis=0)).mean(axis=(1, 2)).max()

    # A Poisson solve spreads every change over the whole picture.
    assert pumping() < {"local": 0.2, "fattal": 3}.get(method, 0.5)
    if method != "fattal" and colour is LINEAR:
        assert pumping(smoothing=0) > 0.6


@KINDS
@pytest.mark.parametrize("method", METHODS)
def test_black_stays_black(colour, method):
    barred = room(120).copy()
    barred[:16] = 0
    assert play([shot(barred, colour)], method=method)[0, :14].max() < 1
    assert play([shot(0 * barred, colour)] * 2, method=method).max() < 1


@KINDS
def test_a_fade_only_ever_darkens(colour):
    means = play(shot(room(120) * fade**2.4, colour) for fade in np.linspace(1, 0, 21)).mean(axis=(1, 2))
    assert np.diff(means).max() < 0 and means[-2] < 0.35 * means[0] and means[-1] < 0.5


@pytest.mark.parametrize("method", METHODS)
def test_the_past_is_forgotten_within_the_stated_memory_and_at_a_cut(method):
    bright, dim = shot(room(120) * 8, LINEAR), shot(room(120), LINEAR)
    frames = round(2 * Tonemap().memory)
    settled = play([bright] + [dim] * frames, rate=2, method=method)
    fresh = play([dim], method=method)[0]
    assert np.abs(settled[1] - fresh).max() > 10 and np.abs(settled[-1] - fresh).max() < 1
    other = shot(room(120)[::-1, ::-1] * 8, LINEAR)
    np.testing.assert_array_equal(play([other, dim], method=method)[1], fresh)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_radiance_may_come_in_any_unit(method, unit):
    one, other = (Tonemap(method=method).process(Frame(shot(room() * k, LINEAR))).rgb for k in (1, unit))
    assert psnr(one, other) > 50 and 0.3 < one.mean() < 0.55


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("error")
def test_broken_values_harm_only_themselves(method):
    light = room().copy()
    light[5, 5:10] = np.array([np.nan, np.inf, -np.inf, -3, 1e15])[:, None]
    clean, broken = (airlight.process(x, Tonemap(method=method)) for x in (room(), light))
    assert np.isfinite(broken).all() and psnr(broken[30:], clean[30:]) > 35


@pytest.mark.parametrize(
    ("option", "measure"),
    [
        ("strength", np.mean),
        ("shadows", np.mean),
        ("exposure", np.mean),
        ("detail", lambda rgb: np.diff(rgb, axis=0).std()),
        ("saturation", lambda rgb: np.ptp(rgb, axis=2).mean()),
    ],
)
@KINDS
def test_each_control_turns_its_own_way(option, measure, colour):
    frame = Frame(shot(room(), colour))
    low, high = (measure(Tonemap(**{option: value}).process(frame).rgb[INSIDE]) for value in (0.3, 1))
    assert high > 1.04 * low


@pytest.mark.parametrize("colour", [PQ10, HLG10])
def test_hdr_mid_tones_and_colours_come_out_as_they_were_graded(colour):
    signal = cv2.blur(hazy_pair()[1], (3, 3)) * 0.6
    frame = Tonemap(shadows=0).process(Frame(shot(signal**2.4, colour)))
    assert psnr(frame.rgb, signal) > 38


@pytest.mark.parametrize("transfer", ["smpte2084", "arib-std-b67"])
def test_hdr_video_becomes_tagged_bt709_only_when_asked(clips, tmp_path, transfer):
    tags = f"-color_primaries bt2020 -color_trc {transfer} -colorspace bt2020nc"
    source = clips.make("hdr.mkv", f"-f lavfi -i testsrc2=s=96x64:d=0.1,format=yuv420p10le {tags} -c:v ffv1")
    keys = "pix_fmt", "color_primaries", "color_transfer", "color_space", "color_range"

    def written(name, *stages, **settings):
        airlight.run(source, tmp_path / name, *stages, **settings)
        return [streams(tmp_path / name)[0][key] for key in keys]

    sdr = ["yuv420p", "bt709", "bt709", "bt709", "tv"]
    assert written("sdr.mp4", config="hdr-to-sdr") == written("both.mp4", "tonemap", show="compare") == sdr
    assert written("kept.mkv", [], codec="ffv1") == ["yuv420p10le", "bt2020", transfer, "bt2020nc", "tv"]
    assert np.ptp(shown(tmp_path / "sdr.mp4"), axis=3).mean() > 100


@pytest.mark.parametrize("colour", [PQ10, HLG10])
def test_views_of_hdr_are_sdr(colour, tmp_path):
    from stream.media.stills.reading import read_still
    from stream.media.stills.writing import encode_still
    from stream.pipeline.views import view

    signal = cv2.blur(hazy_pair()[1], (3, 3)) * 0.6
    frame = Frame(shot(signal**2.4, colour))
    assert psnr(frame.to_array() / 255, signal) > 38
    assert psnr(view("compare", frame, Tonemap().process(frame)).rgb[:, : frame.width], signal) > 38
    for ext, expected in (("png", signal), ("exr", signal**2.4)):
        (tmp_path / f"still.{ext}").write_bytes(encode_still(frame, ext))
        assert psnr(read_still(tmp_path / f"still.{ext}").rgb, expected) > 38


def test_the_backlight_preset_goes_further_than_the_default():
    dim = shot(room(stops=4)).rgb
    assert airlight.process(dim, config="backlight").mean() > 1.05 * airlight.process(dim, "tonemap").mean()


def test_a_figure_on_a_stage_is_hardly_lifted():
    figure = np.s_[100:260, 190:290]
    picture = Picture(np.float32((0.6 * on_stage(0.0025, 0)) ** (1 / 2.4)), SDR)
    assert 0 < play([picture])[0][figure].mean() - 255 * picture.rgb[figure].mean() < 6


@pytest.mark.parametrize(("method", "most"), [("local", 1.8), ("equalise", 3.3)])
def test_a_picture_with_nothing_bright_is_lifted_only_so_far(method, most):
    dusk = Picture(0.2 * hazy_pair()[1], SDR)
    assert 1.1 < play([dusk], method=method).mean() / (255 * dusk.rgb.mean()) < most


def test_hdr_highlights_keep_more_texture_than_the_shoulder_alone_leaves():
    picture = shot(np.float32(np.random.default_rng(0).uniform(1.5, 2.5, (120, 160, 1)).repeat(3, 2)), PQ10)
    assert play([picture]).std() > 1.5 * 255 * as_sdr(picture).rgb.std()
