import numpy as np

from filters.shadow.detector import Detector
from scripts.fitting.shadow_samples import Example, held_out
from scripts.fitting.shadows import Lessons, fit_detector
from tests.shadow_scenes import ground, scene


def test_a_detector_fitted_on_a_few_pictures_finds_a_new_shadow():
    image, truth, cover = scene(x=0.3)
    fitted = fit_detector(Lessons([Example("a", image, cover, truth)], [ground()]), 30)
    image, _, cover = scene(x=0.6, size=0.8)
    region = Detector.from_arrays(fitted.arrays()).candidates(image).outline.region
    assert np.mean(region == (cover > 0.5)) > 0.97


def test_folds_keep_a_scene_together():
    examples = [Example(name, ground(), ground()[..., 0]) for name in ("a-1", "a-2", "b-1", "c")]
    folds = [[example.name for example in held_out(examples, fold)] for fold in ("1/2", "2/2")]
    assert folds == [["a-1", "a-2", "c"], ["b-1"]]
