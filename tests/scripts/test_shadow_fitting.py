import numpy as np
import pytest
from skimage import data

from filters.shadow.maps import PEDESTAL
from scripts.evaluation import shadows as evaluate_shadows
from scripts.fitting.shadow_labels import MOST_GAIN, labels_from_mask, labels_from_truth
from scripts.fitting.shadow_matte.outlined import outlined_sample
from scripts.fitting.shadow_matte.passing import passing_sample
from scripts.fitting.shadow_matte.samples import BACKGROUNDS, STILLS
from scripts.fitting.shadow_photos import ShadowPhotos
from tests.shadow_scenes import error, scene

IMAGE, TRUTH, COVER = scene()
MASK = np.dstack([np.float32(COVER > 0.5)] * 3)


def coded(picture):
    return np.uint8(255 * picture + 0.5)


def photos(unlabelled):
    labelled = [(coded(IMAGE), labels_from_truth(coded(IMAGE), coded(TRUTH)))]
    return ShadowPhotos(labelled, labelled, [coded(TRUTH)], [], [unlabelled])


def relit(image, matte, gain):
    return (image + PEDESTAL) * np.exp(matte * gain) - PEDESTAL


@pytest.mark.parametrize(("label", "given"), [(labels_from_truth, TRUTH), (labels_from_mask, MASK)])
def test_labels_undo_the_shadow(label, given):
    labels = label(coded(IMAGE), coded(given)) / 255
    result = relit(IMAGE, labels[..., :1], MOST_GAIN * labels[..., 1:])
    assert error(result, TRUTH, COVER > 0.9) < 10
    assert error(result, TRUTH, COVER < 0.01) < 1


@pytest.mark.parametrize("seed", range(3))
def test_samples_are_darker_where_they_are_labelled_as_shadow(seed):
    rng, source = np.random.default_rng(seed), photos(coded(TRUTH))
    samples = [outlined_sample(kind, source, rng) for kind in 2 * STILLS]
    assert all(np.isfinite(array).all() for sample in samples for array in sample.values())
    level = np.array([sample["features"][0] for sample in samples])
    matte = np.array([sample["matte"][0] for sample in samples])
    assert level[matte > 0.9].mean() < level[matte < 0.1].mean() - 0.7


@pytest.mark.parametrize("seed", range(3))
def test_what_passes_is_labelled_as_shadow_where_it_darkens_evenly(seed):
    rng, source = np.random.default_rng(seed), photos(data.astronaut())
    samples = [passing_sample(kind, source, rng) for kind in 4 * BACKGROUNDS]
    share, features = (np.array([s[key] for s in samples]) for key in ("matte", "features"))
    depth = features[:, -5:-4] / 2
    assert np.isfinite(features).all()
    shadows, things = (share > 0.9) & (depth > 0.3), (share < 0.1) & (depth > 0.3)
    new_detail = np.abs(features[:, -1:])
    assert new_detail[shadows].mean() < 0.8 * new_detail[things].mean()


def test_the_evaluation_tells_relighting_from_doing_nothing():
    rows = "strength=0", "strength=1"
    for score in (evaluate_shadows.score_still, evaluate_shadows.score_pan, evaluate_shadows.score_arrival):
        idle, working = (score(row, IMAGE, MASK, TRUTH)["Shadow"] for row in rows)
        assert working < idle / 4
    idle, working = (evaluate_shadows.score_outlined(row, IMAGE, MASK)["% of shadow relit"] for row in rows)
    assert idle == 0 and working > 90
