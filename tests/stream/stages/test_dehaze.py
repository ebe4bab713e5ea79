"""The stage's promises, on scenes that the estimator was not fitted to."""

from fractions import Fraction
from functools import cache

import cv2
import numpy as np
import pytest
from skimage import data

from airlight import Chain, Dehaze, Frame, process
from filters.colour.transfer import HLG, PQ, pq_decode, pq_encode
from filters.scene import classifier
from filters.scene.odds import SceneOdds
from stream.frames.colour import Colour
from stream.frames.picture import Picture
from stream.stages.shots import scene as scene_reading
from stream.tools.demo import foggy_landscape
from tests.scenes import hazy_pair, psnr

VIDEO = Colour("yuv", 8, False, "bt709", (2, 2))
RATE = 12
SKY, FAR = np.s_[:40], np.s_[100:150]


@cache
def landscape():
    return cv2.resize(next(foggy_landscape(1)), (480, 270), interpolation=cv2.INTER_AREA)


def frame_of(rgb, n=0, colour=VIDEO):
    return Frame(
        Picture(Picture(np.float32(rgb), colour).planes, colour), Fraction(n, RATE), Fraction(1, RATE)
    )


def played(pictures, stage="dehaze", start=0):
    chain = Chain([stage])
    return np.array([chain.process(frame_of(rgb, n)).rgb for n, rgb in enumerate(pictures, start)])


def contrast(rgb):
    grey = np.float32(rgb[..., 1])
    return np.abs(cv2.GaussianBlur(grey, (0, 0), 1) - cv2.GaussianBlur(grey, (0, 0), 5)).mean()


def levels(a, b):
    return 255 * np.abs(a - b).mean()


def test_haze_is_removed_and_a_clear_picture_is_left_alone():
    hazy, clear = hazy_pair()
    assert psnr(process(hazy, "dehaze"), clear) > psnr(hazy, clear) + 6.5
    assert psnr(process(clear, "dehaze"), clear) > 40


@pytest.mark.parametrize("level", [0, 0.25, 0.5, 0.8, 1])
def test_a_plain_card_is_not_taken_for_fog(level):
    card = np.full((90, 160, 3), level, np.float32)
    assert levels(process(card, "dehaze"), card) < 1.5


def test_the_change_grows_with_the_haze_and_with_strength():
    by_haze = [levels(process(x, "dehaze"), x) for x in (hazy_pair(density=d)[0] for d in (0, 0.3, 0.9))]
    by_strength = [contrast(process(landscape(), Dehaze(strength=s))) for s in (0, 0.5, 1, 1.5)]
    assert by_haze[0] < 1 < by_haze[1] < by_haze[2]
    assert (np.diff(by_strength) > 0).all()


# Over a dashboard, this drawn fog passes for even haze, which gets less contrast.
@pytest.mark.parametrize(("dashboard", "gain"), [(False, 1.8), (True, 1.3)])
def test_the_distance_clears_while_exposure_and_sky_hold(dashboard, gain):
    hazy = landscape().copy()
    if dashboard:
        hazy[220:] = 0.3 * hazy_pair()[1][:50]
    clear = played([hazy])[0]
    assert contrast(clear[FAR]) > gain * contrast(hazy[FAR])
    assert clear.mean() > 0.8 * hazy.mean()
    assert levels(clear[SKY], hazy[SKY]) < 20


def test_noise_and_bands_in_the_sky_are_not_brought_out():
    rng = np.random.default_rng(0)
    for sigma in (0, 2 / 255):
        before = frame_of(landscape() + rng.normal(0, sigma, (270, 480, 1)))
        after = Chain(["dehaze"]).process(before)
        steps = [np.diff(np.float32(frame.planes[0][SKY]), axis=0) for frame in (before, after)]
        assert steps[1].std() < 1.6 * steps[0].std() if sigma else np.abs(steps[1]).max() <= 2


def test_the_blocks_of_a_rough_jpeg_are_not_brought_out():
    fine = np.uint8(255 * (landscape() + 0.02 * np.sin(np.arange(480) / 20)[:, None]) + 0.5)
    rough = cv2.imdecode(cv2.imencode(".jpg", fine, [cv2.IMWRITE_JPEG_QUALITY, 30])[1], cv2.IMREAD_COLOR)
    clear = process(rough, "dehaze")
    before, after = (np.diff(np.float32(x[SKY][..., 1]), 2).std() for x in (rough, clear))
    assert contrast(clear[FAR]) > 1.6 * contrast(rough[FAR])
    assert after < 1.1 * before


@pytest.mark.parametrize("cast", [(0.75, 0.8, 0.65), (0.65, 0.72, 0.8)], ids=["green", "blue"])
@pytest.mark.parametrize("scene", [landscape, lambda: hazy_pair()[0]], ids=["fog", "smog"])
def test_a_white_lamp_stays_white_in_tinted_haze(scene, cast):
    hazy = scene() * cast
    hazy[60:80, 200:240] = 0.85
    assert np.ptp(played([hazy], "dehaze:force=true")[0][65:75, 205:235].mean((0, 1))) < 0.025


def test_the_distance_regains_its_colour():
    hazy = np.float32(landscape()).copy()
    hazy[110:125, 200:240] = hazy[110:125, 200:240].mean() * np.float32([1.02, 0.88, 0.88])
    before, after = (np.ptp(x[113:122, 205:235].mean((0, 1))) for x in (hazy, process(hazy, "dehaze")))
    assert after > 1.7 * before


def test_more_strength_takes_veil_and_does_not_blacken_clouds():
    hazy, cloud, middle = np.float32(landscape()).copy(), np.s_[15:25, 210:270], np.s_[150:200]
    hazy -= 0.05 * cv2.blur(cv2.ellipse(0 * hazy, (240, 20), (60, 12), 0, 0, 360, (1, 1, 1), -1), (9, 9))
    usual, bold = (process(hazy, Dehaze(strength=s)) for s in (1, 2))
    assert bold[cloud].mean() > usual[cloud].mean() - 0.04
    assert np.percentile(bold[middle], 10) < np.percentile(usual[middle], 10) - 0.04


def test_a_near_object_has_no_halo():
    hazy = landscape().copy()
    hazy[20:, 200:260] = 0.08
    beside, away = (played([hazy])[0][25:45, columns] for columns in (np.s_[262:270], np.s_[330:338]))
    assert levels(beside, away) < 4


def test_a_lamp_keeps_its_shape_instead_of_burning_out():
    hazy = 0.7 * landscape()
    hazy[60:70, 200:230] = np.linspace(0.65, 0.8, 30)[:, None]
    lamp = played([hazy])[0][65, 203:227, 1]
    assert lamp.max() < 0.96
    assert lamp[-1] - lamp[0] > 0.08


def test_bars_and_a_timestamp_neither_change_nor_are_changed():
    boxed = cv2.copyMakeBorder(landscape(), 44, 44, 0, 0, cv2.BORDER_CONSTANT)
    boxed[50:62, 8:140] = np.random.default_rng(0).integers(2, size=(6, 66, 1)).repeat(2, 0).repeat(2, 1)
    result = played([boxed])[0]
    assert result[:42].max() < 1e-6
    assert levels(result[84:310], played([landscape()])[0][40:266]) < 3


@pytest.mark.parametrize("bars", [(90, 90, 0, 0), (0, 0, 200, 200)], ids=["letterbox", "pillarbox"])
def test_black_bars_do_not_pass_for_true_blacks_in_even_haze(bars):
    hazy, (top, _, left, _) = hazy_pair()[0], bars
    result = process(cv2.copyMakeBorder(hazy, *bars, cv2.BORDER_CONSTANT), "dehaze")
    assert levels(result[top:, left:][: len(hazy), : hazy.shape[1]], process(hazy, "dehaze")) < 7


@pytest.mark.parametrize("colour", [VIDEO, Colour("rgb")])
@pytest.mark.parametrize("cast", [(1, 0.85, 0.6), (0.7, 0.9, 1.1)])
def test_a_cast_is_kept_unless_neutralised(colour, cast):
    frame = frame_of(landscape() * cast, colour=colour)
    kept, grey = (Chain([Dehaze(neutralise=n)]).process(frame).rgb[SKY].mean((0, 1)) for n in (0, 1))
    sky = frame.rgb[SKY].mean((0, 1))
    np.testing.assert_allclose(kept / kept.sum(), sky / sky.sum(), atol=0.01)
    assert np.ptp(grey) < 0.04


def test_pq_looks_like_sdr_and_keeps_its_highlights():
    def through_pq(shown):
        nits = 400 * shown**2.2
        nits[4:8, 4:8] = 2000
        frame = frame_of(pq_encode(nits), colour=Colour("yuv", 10, False, "bt2020nc", transfer=PQ))
        return pq_decode(Chain(["dehaze"]).process(frame).rgb)

    nits, clear = through_pq(landscape()), hazy_pair()[1]
    assert nits[4:8, 4:8] == pytest.approx(2000, rel=0.03)
    assert psnr((nits[10:] / 400) ** (1 / 2.2), process(landscape(), "dehaze")[10:]) > 28
    assert psnr((through_pq(clear)[10:] / 400) ** (1 / 2.2), clear[10:]) > 40


PASSERS = {
    "van": lambda picture, x: cv2.rectangle(picture, (x, 20), (x + 110, 90), (0.99,) * 3, -1),
    "lorry": lambda picture, x: cv2.rectangle(picture, (x, 10), (x + 130, 90), (0.1, 0.08, 0.08), -1),
    "bus": lambda picture, x: cv2.rectangle(picture, (x, 20), (x + 110, 90), (0.8, 0.1, 0.1), -1),
    "wiper": lambda picture, x: cv2.line(picture, (x, 0), (60 + x // 2, 100), (0.04,) * 3, 16),
    "headlight": lambda picture, x: cv2.circle(picture, (x, 70), 25, (1, 1, 0.9), -1),
}


@pytest.mark.parametrize("passer", PASSERS)
@pytest.mark.parametrize("scene", [landscape, lambda: hazy_pair()[0]], ids=["fog", "smog"])
def test_what_passes_does_not_move_the_rest(scene, passer):
    pictures = [np.float32(scene()).copy() for _ in range(16)]
    for n, picture in enumerate(pictures[2:14]):
        PASSERS[passer](picture, 30 * n)
    results = played(pictures)[:, 180:]
    assert max(levels(result, results[0]) for result in results) < 2.5


@pytest.mark.parametrize("start", [3, 4, 5, 6])
def test_a_flash_does_not_move_the_frames_after_it(start):
    scene = hazy_pair()[0]
    results = played([scene] * start + [np.minimum(1.5 * scene, 1)] * 2 + [scene] * 8)
    assert max(levels(result, results[0]) for result in results[start + 2 :]) < 1.5


def test_fog_outlasts_a_second_in_which_the_detector_sees_none(monkeypatch):
    steady, readings = played([landscape()] * 5 * RATE), []

    def doubting(picture):
        readings.append(picture)
        return SceneOdds(-5 if 6 <= len(readings) <= 7 else 8, 8, -8, -8)

    monkeypatch.setattr(scene_reading, "classify", doubting)
    assert max(map(levels, played([landscape()] * 5 * RATE), steady)) < 1.5
    assert len(readings) > 8


@pytest.mark.parametrize(("whole", "upper", "expected"), [(-1, 5, 2), (1, -5, 1), (-6, 9, -6)])
def test_only_a_doubtful_verdict_is_raised_by_the_distance(monkeypatch, whole, upper, expected):
    def by_height(image):
        return SceneOdds(whole if len(image) == len(landscape()) else upper, 0, -8, -8)

    monkeypatch.setattr(classifier, "classify_once", by_height)
    assert classifier.classify(landscape()).haze_log_odds == expected


def test_marginal_haze_fades_in_and_never_switches():
    pictures = [hazy_pair(240, density)[0] for density in np.linspace(0, 0.8, 8 * RATE).clip(0, 0.4)]
    changes = np.array([levels(a, frame_of(b).rgb) for a, b in zip(played(pictures), pictures, strict=True)])
    assert changes[0] < 1 < 10 < changes[-1]
    assert np.abs(np.diff(changes)).max() < 0.1 * changes[-1]


@pytest.mark.parametrize("ground", [(0.85, 0.72, 0.58), (0.8, 0.8, 0.8)], ids=["sand", "concrete"])
def test_pale_ground_under_fog_does_not_turn_gritty(ground):
    hazy, grit = np.float32(landscape()).copy(), cv2.resize(data.gravel(), (480, 70)) / 255 - 0.5
    hazy[200:] = np.array(ground) + 0.25 * grit[..., None]
    before, after = frame_of(hazy).rgb, played([hazy])[0]
    assert after[60:150].std() > 1.3 * before[60:150].std()
    assert after[225:, :, 1].std() < 1.6 * before[225:, :, 1].std()


def test_lettering_in_fog_gets_no_harder_to_read():
    plain = np.float32(landscape()).copy()
    plain[70:120, 150:330] = 0.3, 0.4, 0.55
    lettered = cv2.putText(np.zeros((270, 480), np.uint8), "EXIT 24", (160, 108), 0, 1.3, 1, 3) > 0
    sign = np.where(lettered[..., None], np.float32(0.62), plain)
    before, after = (np.diff(x[75:115, 155:325, 1], axis=1) for x in (frame_of(sign).rgb, played([sign])[0]))
    edges = np.abs(before) > 0.1
    assert (after[edges] / before[edges]).min() > 0.9


@pytest.mark.parametrize("light", [(0.35, 0.35, 0.38), (0.6, 0.4, 0.2)], ids=["dusk", "sodium"])
def test_fog_is_found_in_dim_and_coloured_light(light):
    hazy = landscape() * light
    assert contrast(played([hazy])[0][FAR]) > 1.4 * contrast(hazy[FAR])


@pytest.mark.parametrize("near", [np.s_[:, :190], np.s_[170:]], ids=["beside", "below"])
def test_fog_is_found_behind_something_near(near):
    hazy, far = np.float32(landscape()).copy(), np.s_[100:150, 240:]
    hazy[near] = cv2.resize(data.coffee(), hazy[near].shape[1::-1]) / 255
    assert contrast(process(hazy, "dehaze")[far]) > 1.3 * contrast(hazy[far])


def test_a_preset_for_haze_is_evidence_of_it(monkeypatch):
    monkeypatch.setattr(scene_reading, "classify", lambda picture: SceneOdds(-1, 8, -8, -8))
    assert levels(process(landscape(), "dehaze"), landscape()) < 0.01
    assert contrast(process(landscape(), config="sandstorm")[FAR]) > 1.5 * contrast(landscape()[FAR])


def test_force_overrules_the_detector_and_leaves_the_look_of_sure_fog_alone():
    clear = np.float32(data.coffee() / 255)
    assert levels(process(clear, "dehaze"), clear) == 0
    assert levels(process(clear, "dehaze:force=true"), clear) > 3
    assert levels(process(landscape(), "dehaze:force=true"), process(landscape(), "dehaze")) < 0.5


def test_a_fog_bank_is_followed_smoothly_within_two_seconds():
    thin, thick = hazy_pair(density=0.2)[0], hazy_pair(density=1.2)[0]
    errors = np.array([levels(x, played([thick])[0]) for x in played([thin] * 3 + [thick] * 2 * RATE)[3:]])
    assert errors[-1] < 0.25 * errors[0]
    assert np.abs(np.diff(errors)).max() < 0.2 * errors[0]


@pytest.mark.parametrize("method", ["auto", "dcp"])
def test_the_past_is_forgotten_within_memory_and_at_a_cut(method):
    stage = f"dehaze:method={method},smoothing=0.3"
    count = round(Dehaze(smoothing=0.3).memory * RATE)
    dim, thick = 0.5 * hazy_pair(240, 0.2)[0], hazy_pair(240)[0]
    fresh = played([thick], stage)[0]
    assert levels(played([dim] * 2 + [thick] * count, stage)[-1], fresh) < 0.5
    other = cv2.resize(landscape(), (240, 160))
    np.testing.assert_array_equal(played([other] * 2 + [thick], stage)[-1], fresh)


def test_transmission_does_not_trail_a_moving_object():
    chain, maps = Chain(["dehaze"]), []
    for n in range(6):
        picture = landscape().copy()
        picture[90:130, 60 * n : 60 * n + 50] = 0.1
        maps.append(chain.process(frame_of(picture, n)).maps["transmission"][26:29])
    assert maps[5][:, 79:84].min() > 0.8
    np.testing.assert_allclose(maps[5][:, 60:66], maps[0][:, 60:66], atol=0.06)


@pytest.mark.parametrize("method", ["auto", "dcp", "cap"])
def test_a_pinned_airlight_is_the_colour_that_is_taken_away(method):
    red, blue = (
        process(landscape(), Dehaze(method=method, airlight=colour))[FAR].mean((0, 1))
        for colour in ("0.9,0.8,0.8", "0.8,0.8,0.9")
    )
    assert red[0] < blue[0] - 0.05
    assert blue[2] < red[2] - 0.05


def test_the_unrefined_dark_channel_prior_is_equation_12():
    hazy, airlight = hazy_pair(600)[0], np.float32([0.82, 0.84, 0.88])
    veil = cv2.erode((hazy / airlight).min(2), np.ones((15, 15), np.uint8))
    expected = (hazy - airlight) / np.maximum(1 - 0.9 * veil, 0.1)[..., None] + airlight
    got = process(hazy, Dehaze(method="dcp", refine="none", airlight=tuple(airlight)))
    assert psnr(got, expected.clip(0, 1)) > 50


@pytest.mark.parametrize("method", ["dcp", "cap"])
@pytest.mark.parametrize("refine", ["guided", "bilateral", "matting"])
def test_refinement_puts_the_transmissions_edge_on_the_pictures(method, refine):
    picture = np.full((60, 300, 3), 0.8, np.float32)
    picture[:, :150] = 0.1, 0.3, 0.1

    def step(how):
        frame = Chain([Dehaze(method=method, refine=how)]).process(Frame.from_array(picture))
        return -np.diff(frame.maps["transmission"][30])[149]

    assert step("none") == 0
    assert step(refine) > 0.3


ODD_COLOURS = [
    VIDEO,
    Colour("grey", 8),
    Colour("rgb", 16),
    Colour("rgb", 32, transfer="linear"),
    Colour("yuv", 10, False, "bt2020nc", (2, 2), transfer=PQ),
    Colour("yuv", 10, False, "bt2020nc", (2, 1), transfer=HLG),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("colour", ODD_COLOURS)
@pytest.mark.parametrize("size", [(2, 2), (3, 301), (301, 2), (37, 53)])
def test_any_frame_survives_any_change_of_options(colour, size):
    rng, stage = np.random.default_rng(size), Dehaze()
    noise, chain = rng.random((*size, 3)), Chain([stage])
    for n, picture in enumerate([0 * noise, 0 * noise + 1, 0.6 + 0.1 * noise, noise, 9 * noise] * 4):
        stage.method = ("auto", "dcp", "auto", "cap")[n % 4]
        stage.refine = rng.choice(["guided", "bilateral", "matting", "none"])
        stage.strength, stage.neutralise, stage.smoothing = rng.choice([0.5, 2]), rng.integers(2), n % 2
        stage.airlight, stage.patch = [None, None, (0, 0, 0), (1, 0, 1)][rng.integers(4)], rng.choice([1, 61])
        result = chain.process(frame_of(picture, n, colour))
        assert (result.colour, result.rgb.shape) == (colour, noise.shape)
        assert np.isfinite(result.rgb).all()
        assert 0 < result.maps["transmission"].min() <= result.maps["transmission"].max() <= 1
