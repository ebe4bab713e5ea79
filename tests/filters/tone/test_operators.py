import cv2
import numpy as np
import pytest

from filters.smoothing.bilateral import bilateral_filter
from filters.smoothing.trilateral import trilateral_filter
from filters.tone.durand import base_layer, compress_base
from filters.tone.fattal import attenuation, compress_gradients
from filters.tone.histograms import equalise, limit_contrast, local_histograms
from filters.tone.local import local_curves
from filters.tone.reinhard import reinhard
from filters.tone.stops import levels, light_stops, measure_range, to_signal
from tests.light import room

TEXTURE = np.float32(0.1 * np.random.default_rng(0).choice([-1, 1], (96, 192)))
EDGE = np.where(np.arange(192) < 96, -8, 0).astype(np.float32) + TEXTURE


def halo(mapped):
    """How far the columns near the edge stray from those far from it, in stops."""
    profile = (mapped - TEXTURE).mean(axis=0)
    return max(np.ptp(profile[:96]), np.ptp(profile[96:]))


@pytest.mark.parametrize(
    ("base", "least", "most"),
    [("gaussian", 1.5, 3), ("guided", 0.05, 0.5), ("bilateral", 0, 0.02), ("trilateral", 0, 0.05)],
)
def test_the_gaussians_halo_is_absent_from_the_bilaterals_result(base, least, most):
    mapped = compress_base(EDGE, base_layer(EDGE, base, 8, 1), (-8, 0), contrast=8)
    assert least <= halo(mapped) < most
    assert mapped[:, -40:].mean() - mapped[:, :40].mean() == pytest.approx(3, abs=0.02)
    assert mapped[:, :40].std() == pytest.approx(0.1, rel=0.15)


def test_the_fast_base_is_close_to_the_exact_one():
    stops = light_stops(room())
    assert np.abs(base_layer(stops, "bilateral", 5, 1) - bilateral_filter(stops, 5, 1)).mean() < 0.02


def test_the_trilateral_filter_follows_a_roof_that_the_bilateral_rounds():
    roof = np.tile(-0.1 * np.abs(np.arange(81, dtype=np.float32) - 40), (40, 1))
    noisy = roof + np.float32(np.random.default_rng(0).normal(0, 0.02, roof.shape))
    assert np.abs(trilateral_filter(noisy, 4, 0.5) - roof).mean() < 0.5 * np.abs(noisy - roof).mean()
    assert np.abs(trilateral_filter(roof, 4, 0.5) - roof).max() < 0.02
    assert np.abs(bilateral_filter(roof, 4, 0.5) - roof).max() > 0.2


def test_attenuation_is_the_equation_on_one_level():
    stops = np.random.default_rng(0).normal(size=(20, 30)).astype(np.float32)
    mirrored = np.pad(stops, 1, "reflect")
    size = np.hypot(mirrored[1:-1, 2:] - mirrored[1:-1, :-2], mirrored[2:, 1:-1] - mirrored[:-2, 1:-1]) / 2
    typical = np.minimum(size, np.quantile(size, 0.9)).mean()
    expected = np.minimum((np.maximum(size, 1e-9) / (0.1 * typical)) ** (0.85 - 1), 1)
    np.testing.assert_allclose(attenuation(stops, 0.1, 0.85), expected, rtol=5e-3)


def test_fattal_shrinks_the_edge_more_than_the_texture():
    mapped = compress_gradients(EDGE, 0.1, 0.8)
    edge, texture = np.diff(mapped)[:, 95].mean() / 8, np.diff(mapped)[:, :40].std() / np.diff(TEXTURE).std()
    assert 0 < edge < 0.4 * texture
    np.testing.assert_allclose(compress_gradients(EDGE, 0.1, 1), EDGE, atol=1e-3)


def test_reinhard_maps_its_white_to_white_and_leaves_shadows_linear():
    assert reinhard(np.array([-15.0, -1.0, 5.0]), 1, 5) == pytest.approx([-14, -1, 0], abs=1e-3)


def test_equalising_flattens_the_histogram():
    stops, scale = light_stops(room()) - 2, levels(hdr=True)
    shown = to_signal(np.interp(stops, scale, equalise(local_histograms(stops, 1, scale.size))[0, 0]))
    np.testing.assert_allclose(
        np.quantile(shown, [0.1, 0.3, 0.5, 0.7, 0.9]), [0.1, 0.3, 0.5, 0.7, 0.9], atol=0.04
    )


def test_the_clip_limit_shares_out_the_excess():
    limited = limit_contrast(np.array([[[1.0, 0, 0, 0]]]), np.full(4, 0.25), 2)
    np.testing.assert_allclose(limited.ravel(), [0.625, 0.125, 0.125, 0.125])


def test_local_curves_always_rise():
    rng, scale = np.random.default_rng(0), levels(hdr=True)
    for _ in range(10):
        stops = cv2.resize(np.float32(rng.uniform(-16, 12, (5, 7))), (60, 40))
        assert np.diff(local_curves(stops, scale, -rng.random() * scale, rng.uniform(0, 9), 1.5)).min() > 0


def test_black_bars_do_not_move_the_range():
    stops = light_stops(room())
    assert measure_range(np.pad(stops, 40, constant_values=-14)) == pytest.approx(measure_range(stops))
    assert measure_range(np.full((4, 4), -14.0)) is None


def test_fattal_limits_the_gain_of_the_faintest_gradients():
    stops = np.random.default_rng(0).normal(0, 1, (256, 256)).astype(np.float32)
    stops = np.hstack([cv2.GaussianBlur(stops, (0, 0), 4) * 20, stops * 1e-3])
    before, after = (np.diff(x[:, 440:], n=2).std() for x in (stops, compress_gradients(stops, 0.1, 0.7)))
    assert after / before == pytest.approx(3, rel=0.1)
