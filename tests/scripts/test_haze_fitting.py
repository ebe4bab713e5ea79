import cv2
import numpy as np
import pytest
from skimage import data

from airlight import AirlightError, Dehaze, process
from filters.haze.airlight import seen_airlight
from filters.haze.colour_attenuation import PUBLISHED
from filters.haze.estimator import FORMAT, estimate_haze, shipped_weights
from filters.haze.evidence import evidence
from scripts import fit_colour_attenuation
from scripts.evaluation import haze as evaluate_haze
from scripts.fitting import haze as fit_haze
from scripts.fitting.haze_samples import Scene
from stream.stages.dehaze.coefficients import coefficients_text
from tests.scenes import hazy_pair

CLEAR = [
    cv2.resize(picture, (120, 90), interpolation=cv2.INTER_AREA) / np.float32(255)
    for picture in (data.astronaut(), data.coffee(), data.stereo_motorcycle()[0])
]


def test_the_shipped_estimator_is_of_this_format():
    assert shipped_weights()["version"] == FORMAT


def test_fitting_learns_to_tell_haze_from_none():
    scenes = [[Scene(str(n), [picture]) for n, picture in enumerate(CLEAR)]]
    samples = fit_haze.make_samples({"clear": scenes, "even": scenes, "deep": scenes}, 600)
    weights = fit_haze.fit(samples, epochs=100, networks=1)
    clear, hazy = (
        estimate_haze(evidence(x, seen_airlight(x)), weights) for x in (CLEAR[2], 0.5 * CLEAR[2] + 0.4)
    )
    assert clear.floor + clear.depth < 0.15 < 0.45 < hazy.floor + hazy.depth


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
    assert evaluate_haze.steadiness("dehaze:method=dcp,smoothing=0", hazy)[1] > 5
