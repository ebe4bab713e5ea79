import numpy as np
import pytest

from filters.colour.transfer import HLG, PQ, pq_encode
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.frames.picture import Picture
from stream.frames.signal import Signal

RGB = np.random.default_rng(0).random((12, 16, 3), np.float32)
LINEAR = Colour("rgb", 32, transfer="linear")


@pytest.mark.parametrize("transfer", ["bt709", PQ, HLG])
def test_video_is_worked_on_as_it_is(transfer):
    frame = Frame(Picture(RGB, Colour("yuv", 10, transfer=transfer)))
    signal = Signal.exposed(frame)
    assert signal.picture is frame.picture
    assert signal.restore(signal.picture) is frame


@pytest.mark.parametrize("unit", [1e-3, 1, 5e4])
def test_linear_light_in_any_unit_is_encoded_and_comes_back(unit):
    signal = Signal.exposed(Frame(Picture(unit * RGB, LINEAR)))
    assert np.median(signal.picture.small_luma) == pytest.approx(0.18 ** (1 / 2.2), abs=0.02)
    doubled = signal.restore(Picture(signal.picture.rgb * 2 ** (1 / 2.2), signal.picture.colour))
    assert doubled.colour == LINEAR
    np.testing.assert_allclose(doubled.rgb, 2 * unit * RGB, rtol=1e-4)


def test_pq_and_linear_light_are_shown_as_sdr_is():
    pq = Frame(Picture(pq_encode(400 * RGB**2.2), Colour("rgb", 16, transfer=PQ)))
    for signal in map(Signal, (pq, Frame(Picture(RGB**2.2, LINEAR)))):
        np.testing.assert_allclose(signal.shown(signal.picture.rgb), RGB, atol=1e-3)
