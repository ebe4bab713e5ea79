import numpy as np
import pytest
from numba.core.errors import TypingError
from scipy import fft

from filters.compiled import kernel
from filters.noise.cosines import block_of, spectrum_of
from filters.tiles import load, look_up, rows_of, stacked, store, total, transposed

PLANE = np.random.default_rng(0).integers(1, 256, (12, 21))


@kernel
def worked(plane, out):
    first, second = load(plane, 2 * 21 + 3, 21, 8), load(plane, 5, 8, 8)
    store(out, 0, 8, max(min(first, 200), second) / (1 + first) - 0.5 * second)
    store(out, 64, 8, transposed(first) * total(second))
    store(out, 128, 8, stacked(rows_of(first)[::-1]))
    store(out, 192, 8, spectrum_of(first))
    store(out, 256, 8, block_of(first))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_tiles_agree_with_numpy_and_scipy(dtype):
    out, first, second = np.empty((5, 8, 8), np.float32), PLANE[2:10, 3:11], PLANE.ravel()[5:69].reshape(8, 8)
    worked(PLANE.astype(dtype), out)
    expected = [
        np.maximum(first.clip(max=200), second) / (1 + first) - 0.5 * second,
        first.T * second.sum(),
        first[::-1],
        fft.dctn(first, norm="ortho").T,
        fft.idctn(first.T, norm="ortho"),
    ]
    np.testing.assert_allclose(out, expected, 1e-6, 1e-3)


def test_a_look_up_brings_four_floats_for_each_entry():
    table, out = np.float32(PLANE).ravel(), np.empty((4, 8), np.float32)
    entries = np.random.default_rng(1).integers(table.size - 3, size=11, dtype=np.uint32)
    kernel(lambda table, entries, out: store(out, 0, 8, look_up(table, entries, 3)))(table, entries, out)
    assert np.array_equal(out, table[entries[3:] + np.arange(4)[:, None]])


def test_a_store_touches_only_its_rows():
    out = np.zeros(PLANE.shape, np.float32)
    kernel(lambda plane, out: store(out, 22, 21, load(plane, 22, 21, 4)))(np.float32(PLANE), out)
    assert np.array_equal(out, np.pad(PLANE[1:5, 1:9], ((1, 7), (1, 12))))


def test_integers_are_rounded_and_clipped_as_they_are_stored():
    values, out = (
        np.float32([-70000, -0.6, 0.49, 0.51, 32767.7, 40000.2, 65535.6, 1e6]),
        np.empty(8, np.uint16),
    )
    kernel(lambda values, out: store(out, 0, 8, load(values, 0, 8, 1)))(values, out)
    assert out.tolist() == [0, 0, 0, 1, 32768, 40000, 65535, 65535]


@pytest.mark.parametrize("plane", [np.float64(PLANE), np.float32(PLANE)[:, ::2]])
def test_an_array_that_would_be_misread_is_refused(plane):
    with pytest.raises(TypingError):
        kernel(lambda plane: total(load(plane, 0, 8, 1)))(plane)
