import cv2
import numpy as np
import pytest
from skimage import data

from airlight import AirlightError, Dehaze, process
from filters.haze.colour_attenuation import PUBLISHED
from filters.haze.estimator import CLEAR as NO_HAZE
from filters.haze.estimator import EVEN
from scripts import fit_colour_attenuation
from scripts.evaluation import haze as evaluate_haze
from scripts.fitting.haze_look import wanted_look
from scripts.fitting.haze_samples import TWINS, Scenes, even_batch, fog_batch
from stream.stages.dehaze.coefficients import coefficients_text
from tests.scenes import hazy_pair

CLEAR = [
    cv2.resize(picture, (120, 90), interpolation=cv2.INTER_AREA) / np.float32(255)
    for picture in (data.astronaut(), data.coffee(), data.stereo_motorcycle()[0])
]


@pytest.fixture(scope="module")
def scenes():
    clear = [np.uint8(255 * picture) for picture in CLEAR]
    hazy, truth = (np.uint8(255 * picture) for picture in hazy_pair(120))
    return Scenes(clear, clear, clear, [hazy], [[(hazy, truth)]])


@pytest.mark.parametrize("batch", [fog_batch, even_batch])
@pytest.mark.parametrize("seed", range(3))
def test_twins_differ_only_where_something_passes(scenes, batch, seed):
    samples = batch(scenes, np.random.default_rng(seed))
    assert all(np.isfinite(array).all() for sample in samples for array in sample.values())
    for plain, crossed in zip(samples[:TWINS], samples[-TWINS:], strict=True):
        changed = np.abs(plain["points"] - crossed["points"]).max(0) > 0
        assert changed.any() and not changed[crossed["cover"][0] == 0].any()


def test_samples_labelled_hazy_are_paler_than_those_labelled_clear(scenes):
    samples = fog_batch(scenes, np.random.default_rng(0))
    hazy, clear = (
        np.median([np.percentile(x["points"], 5) for x in samples if x["verdict"] == kind])
        for kind in (EVEN, NO_HAZE)
    )
    assert hazy > clear + 0.15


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
