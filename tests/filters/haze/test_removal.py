from dataclasses import replace

import cv2
import numpy as np
import pytest

from filters.haze.curves import MOST_BEND, MOST_BOOST, Curves
from filters.haze.removal import HazeRemoval, remove_haze, remove_haze_reference
from filters.planes.encoding import Encoding, from_rgb

VIDEO = Encoding("yuv", 8, False, "bt709", (2, 2))
ENCODINGS = [
    VIDEO,
    Encoding("yuv", 8, True, "smpte170m", (1, 1)),
    Encoding("yuv", 8, False, "bt709", (2, 1)),
    Encoding("yuv", 10, False, "bt2020nc", (1, 1)),
    Encoding("yuv", 32),
    Encoding("grey", 8),
    Encoding("grey", 16),
]


def random_terms(rng, size):
    def field(low, high, cell, *channels):
        return rng.uniform(low, high, (*np.array(size) // cell + 1, *channels)).astype(np.float32)

    curves = Curves(field(0, 3, 30), field(0, 6, 30), field(1, 1.3, 30), field(0.6, 0.8, 30, 3))
    return HazeRemoval(curves, field(0.3, 0.7, 7), 0.01, 0.01, grain=0.02, deblocking=0.5, white=0.95)


def dehazed(planes, encoding, terms):
    out = tuple(np.empty_like(plane) for plane in planes)
    remove_haze(planes, encoding, terms, out)
    return out


def normalised(planes, encoding, size):
    zero, span = encoding.levels
    full = [cv2.resize((p - z) / s, size[::-1]) for p, z, s in zip(planes, zero, span, strict=True)]
    return np.dstack(full + [0 * full[0]] * (3 - len(full)))


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("size", [(1, 1), (2, 2), (3, 7), (97, 131), (120, 400)])
def test_the_kernel_matches_the_plain_equation(encoding, size):
    rng = np.random.default_rng(size)
    coarse = rng.uniform(0, 1, (*np.array(size) // 40 + 1, 1)) + rng.uniform(-0.1, 0.1, 3)
    planes = from_rgb(cv2.resize(np.float32(coarse.clip(0, 1)), size[::-1]), encoding)
    terms = random_terms(rng, size)
    got = normalised(dehazed(planes, encoding, terms), encoding, size)
    expected = remove_haze_reference(normalised(planes, encoding, size), encoding, terms)
    error = 255 * np.abs(got - expected)[..., : len(planes)]
    assert error[..., 0].max() < (1.6 if encoding.depth == 8 else 0.4)
    # Subsampled chroma is compared after enlarging, which blurs the places where a limit sets in.
    assert error.max() < 2 if encoding.subsampling == (1, 1) else np.percentile(error, 99) < 3


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_no_boost_changes_nothing(encoding):
    rng = np.random.default_rng(0)
    planes = from_rgb(rng.random((33, 47, 3), np.float32), encoding)
    terms = random_terms(rng, (33, 47))
    zeros = 0 * terms.curves.boost
    terms = replace(terms, curves=terms.curves._replace(boost=zeros, exposure=zeros + 1))
    for got, plane in zip(dehazed(planes, encoding, terms), planes, strict=True):
        np.testing.assert_allclose(got, plane, atol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_extremes_do_not_overflow_16_bits(seed):
    rng, size, encoding = np.random.default_rng(seed), (40, 64), Encoding("yuv", 8, True)
    planes = tuple(rng.choice(np.uint8([0, 1, 128, 254, 255]), size) for _ in range(3))
    extremes = (0.1, MOST_BOOST), (0, MOST_BEND), (1, 2)
    maps = (np.full((2, 2), rng.choice(ends), np.float32) for ends in extremes)
    curves = Curves(*maps, np.float32(rng.integers(2, size=(2, 2, 3))))
    smooth = np.float32(rng.integers(2, size=(5, 5)))
    terms = HazeRemoval(curves, smooth, 0.04, 0.04, grain=0.05, deblocking=1, glare=40 / 255)
    expected = remove_haze_reference(normalised(planes, encoding, size), encoding, terms)
    assert np.abs(normalised(dehazed(planes, encoding, terms), encoding, size) - expected).max() < 0.02
