import cv2
import numpy as np
import pytest

from filters.tone.alignment import find_homography, warp
from filters.tone.response import HAT, fit_log_response, merge_exposures, recover_response
from tests.light import film_inverse, photograph, room

TIMES = [1 / 16, 1 / 4, 1, 4, 16, 64]


def bracket(floor=0):
    return [photograph(room(), time, seed, floor) for seed, time in enumerate(TIMES)]


def error_in_stops(radiance):
    error = np.log2(radiance / room())
    return np.abs(error - np.median(error)).mean()


def test_the_fit_minimises_the_papers_objective():
    codes, log_times = np.stack([image[::16, ::16, 1].ravel() for image in bracket()], 1), np.log(TIMES)
    unknowns = np.eye(256 + len(codes))
    rows = [HAT[z] * (unknowns[z] - unknowns[256 + i]) for (i, _), z in np.ndenumerate(codes)]
    rows += [10 * HAT[z] * np.diff(unknowns[z - 1 : z + 2], 2, axis=0)[0] for z in range(1, 255)]
    right = [*(HAT[codes] * log_times).ravel(), *[0] * 255]
    expected = np.linalg.lstsq([*rows, unknowns[128]], right)[0][:256]
    np.testing.assert_allclose(fit_log_response(codes, log_times, 100), expected, atol=1e-5)


@pytest.mark.parametrize("chosen", [slice(None), slice(1, 4)])
@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(257)])
def test_a_known_curve_is_recovered(chosen, scale):
    response = recover_response([image * scale for image in bracket()[chosen]], TIMES[chosen])
    truth = film_inverse(np.arange(256) / 255)
    error = np.log2(response[:, 16:250] / response[:, 128:129] * truth[128] / truth[16:250])
    assert np.abs(error).max() < 0.1


@pytest.mark.parametrize(("floor", "most"), [(0, 0.025), (16, 0.04)])
def test_radiance_is_recovered_at_least_as_well_as_by_opencv(floor, most):
    images, times = bracket(floor), np.float32(TIMES)
    ours = merge_exposures(images, TIMES, recover_response(images, TIMES))
    theirs = cv2.createMergeDebevec().process(
        images, times, cv2.createCalibrateDebevec().process(images, times)
    )
    assert error_in_stops(ours) < min(most, error_in_stops(theirs))


def test_pixels_clipped_in_every_picture_stay_the_brightest_and_darkest():
    images = bracket()
    for image in images:
        image[0, 0], image[0, 1] = 255, 0
    radiance = merge_exposures(images, TIMES, recover_response(images, TIMES))
    assert (radiance[0, 0] == radiance.max(axis=(0, 1))).all() and (radiance[0, 1] == radiance.min()).all()


@pytest.mark.parametrize("tilt", [0, 4e-5])
def test_a_shaken_picture_three_stops_darker_is_aligned(tilt):
    light = room(480)
    shake = np.vstack([cv2.getRotationMatrix2D((200, 100), 1.5, 1.01), (tilt, 0, 1)])
    shake[:2, 2] += 9.3, -6.6
    moved = cv2.warpPerspective(light, shake, (480, 320), borderMode=cv2.BORDER_REFLECT)
    found = find_homography(photograph(moved, 1), photograph(light, 8, seed=1))
    corners = np.float32([[[0, 0], [479, 0], [0, 319], [479, 319]]])
    assert np.abs(cv2.perspectiveTransform(corners, found @ shake) - corners).max() < 0.7


def test_a_tripod_is_left_alone_and_a_blank_is_not_guessed_at():
    dark, light = photograph(room(480), 1), photograph(room(480), 4, seed=1)
    assert warp(dark, find_homography(dark, light)) is dark
    assert find_homography(np.zeros_like(dark), light) is None
