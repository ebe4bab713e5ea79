import cv2
import numpy as np
import pytest
from skimage import data

from airlight import AirlightError, Dehaze, process
from filters.haze.colour_attenuation import PUBLISHED
from filters.scene.odds import CLEAR as NO_HAZE
from filters.scene.odds import EVEN, WATER
from scripts import fit_colour_attenuation
from scripts.evaluation import haze as evaluate_haze
from scripts.fitting.haze.look import wanted_look
from scripts.fitting.haze.samples import TWINS, batch
from scripts.fitting.photos import Photos
from scripts.fitting.scene import samples as scene_samples
from scripts.fitting.weather import under_water
from stream.stages.dehaze.coefficients import coefficients_text
from tests.scenes import hazy_pair

CLEAR = [
    cv2.resize(picture, (120, 90), interpolation=cv2.INTER_AREA) / np.float32(255)
    for picture in (data.astronaut(), data.coffee(), data.stereo_motorcycle()[0])
]


@pytest.fixture(scope="module")
def photos():
    clear = [np.uint8(255 * picture) for picture in CLEAR]
    hazy, truth = (np.uint8(255 * picture) for picture in hazy_pair(120))
    water = np.uint8(255 * under_water(CLEAR[0][:, :90], np.random.default_rng(0)))
    return Photos(*[clear] * 5, fog=[hazy], water=[water], dark=[truth // 6], pairs=[[(hazy, truth)]])


@pytest.mark.parametrize("is_even", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_twins_differ_only_where_something_passes(photos, is_even, seed):
    samples = [x for x in batch(photos, np.random.default_rng(seed)) if x["is_even"] == is_even]
    assert all(np.isfinite(array).all() for sample in samples for array in sample.values())
    for plain, crossed in zip(samples[:TWINS], samples[-TWINS:], strict=True):
        changed = np.abs(plain["points"] - crossed["points"]).max(0) > 0
        assert changed.any() and not changed[crossed["cover"][0] == 0].any()


def test_the_classifiers_samples_look_as_they_are_labelled(photos):
    rng = np.random.default_rng(0)
    samples = [sample for _ in range(6) for sample in scene_samples.batch(photos, rng)]

    def usual(measure, label, value):
        return np.median([measure(x["features"][:3]) for x in samples if x[label] == value])

    black, red = lambda x: np.percentile(x, 5), lambda x: x[0].mean() / x[1].mean()
    assert usual(black, "medium", EVEN) > usual(black, "medium", NO_HAZE) + 0.15
    assert usual(red, "medium", WATER) < 0.6 * usual(red, "medium", NO_HAZE)
    assert usual(np.median, "dark", 1) < 0.5 * usual(np.median, "dark", 0)


def test_the_look_follows_a_graded_sky_but_not_a_lamp_and_spares_the_foreground():
    picture = np.ones((96, 96, 3), np.float32) * np.linspace(0.7, 0.8, 96, dtype=np.float32)[:, None]
    picture[60:], picture[12:16, 44:48] = 0.1, 1
    airlight, gain = wanted_look(picture)
    assert airlight[3, [3, 20], 1] == pytest.approx([0.72, 0.79], abs=0.02)
    assert airlight.max() < 0.85
    assert gain[:25].min() > 3 and gain[35:].max() < 1.4


def test_refitted_coefficients_have_the_papers_signs_and_can_be_loaded(tmp_path):
    theta, sigma = fit_colour_attenuation.fit(CLEAR)
    assert theta[1] > 0 > theta[2]
    assert sigma < 12**-0.5  # That of the depths themselves.
    results = []
    for name, coefficients in (("refitted", theta), ("published", PUBLISHED)):
        (tmp_path / name).write_text(coefficients_text(coefficients, sigma), "utf-16")
        results.append(process(hazy_pair()[0], Dehaze(method="cap", coefficients=tmp_path / name)))
    np.testing.assert_array_equal(results[1], process(hazy_pair()[0], "dehaze:method=cap"))
    assert np.abs(results[0] - results[1]).mean() > 0.005


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "cannot read"),
        ("", "not JSON"),
        ("[1]", "not JSON"),
        ('{"version": 1, "theta": [1, 2]}', "three numbers"),
        ('{"version": 1, "theta": [1, 2, NaN]}', "not between"),
        ('{"version": 2, "theta": [1, 2, 3]}', "format version"),
    ],
)
def test_a_bad_coefficients_file_is_refused_before_the_first_frame(tmp_path, text, message):
    if text is not None:
        (tmp_path / "theta.json").write_text(text)
    with pytest.raises(AirlightError, match=message):
        Dehaze(coefficients=tmp_path / "theta.json")


def test_the_evaluation_tells_dehazing_from_doing_nothing():
    hazy, truth = (np.uint8(255 * picture + 0.5) for picture in hazy_pair())
    idle, working = (evaluate_haze.quality(stage, hazy, truth) for stage in ("dehaze:strength=0", "dehaze"))
    assert idle[0] == pytest.approx(cv2.PSNR(hazy, truth))
    assert working[0] > idle[0] + 5
    assert working[1] > idle[1]
    assert evaluate_haze.look("dehaze:strength=0", hazy) == (1, 1)
    assert evaluate_haze.look("dehaze", hazy)[0] > 1.5
    assert evaluate_haze.steadiness("dehaze:method=dcp,smoothing=0", hazy)[1] > 5
