import threading
import time
from fractions import Fraction

import cv2
import numpy as np
import pytest

from filters.colour.transfer import srgb_decode, srgb_encode
from filters.planes.encoding import from_rgb
from stream.frames.colour import Colour
from stream.frames.frame import Frame
from stream.frames.motion import Motion
from stream.frames.picture import Picture
from stream.pipeline.chain import Chain
from stream.stages.deshadow import Deshadow
from stream.stages.deshadow.methods import Method
from tests.shadow_scenes import error, figure, ground, scene, shaded
from tests.tools import airlight

RATE = 20
VIDEO = Colour("yuv", 8, False, "bt709", (2, 2))
METHODS = [
    {},
    {"method": "finlayson"},
    {"method": "finlayson", "relight": "reintegrate", "angle": 150},
    {"method": "shor"},
    {"method": "shor", "border": "llm"},
    {"method": "chu"},
]


def frame_of(image, n=None, colour=VIDEO, mask=None, **facts):
    timing = {} if n is None else {"timestamp": Fraction(n, RATE), "duration": Fraction(1, RATE)}
    mask = None if mask is None else Frame.from_array(mask)
    return Frame(Picture(from_rgb(image, colour), colour), mask=mask, **timing, **facts)


def still(image, mask=None, **options):
    return Chain([Deshadow(**options)]).process(frame_of(image, mask=mask))


def play(images, first=0, masks=None, **options):
    chain = Chain([Deshadow(**options)])
    masks = masks or [None] * len(images)
    return [chain.process(frame_of(images[n], n, mask=masks[n])).rgb for n in range(first, len(images))]


def walk(count, step=0.008):
    """A shadow that crosses still ground: the frames and their covers."""
    covers = [figure(ground().shape, 0.25 + step * n) for n in range(count)]
    return [shaded(ground(), cover) for cover in covers], covers


@pytest.fixture
def solutions(monkeypatch):
    """Grows by one for each full solution."""
    calls, solve = [], Method.solve
    monkeypatch.setattr(Method, "solve", lambda *arguments: (calls.append(1), solve(*arguments))[1])
    return calls


def test_every_method_lifts_a_shadow_unaided():
    image, truth, cover = scene()
    ours, *theirs = (error(still(image, **options).rgb, truth, cover > 0.02) for options in METHODS)
    assert ours < 5
    assert max(theirs) < 0.7 * error(image, truth, cover > 0.02)


def test_a_frame_without_shadow_or_strength_is_passed_on_as_it_is():
    for image, options in [(ground(), {})] + [(scene()[0], {"strength": 0, **each}) for each in METHODS]:
        frame = frame_of(image)
        assert Chain([Deshadow(**options)]).process(frame).picture is frame.picture


def test_half_strength_goes_half_way():
    image, truth, cover = scene()
    assert error(still(image, strength=0.5).rgb, np.sqrt(image * truth), cover > 0.9) < 4


@pytest.mark.parametrize("method", ["paired", "finlayson", "shor"])
def test_a_point_or_a_mask_picks_one_shadow(method):
    truth = ground()
    left, right = (figure(truth.shape, x, size=0.7) for x in (0.25, 0.75))
    image = shaded(truth, left + right)
    for chosen in ({"point": "0.75,0.45"}, {"mask": cv2.resize(right, (100, 90))}):
        result = still(image, method=method, **chosen)
        assert error(result.rgb, truth, right > 0.5) < 16
        assert error(result.rgb, image, left > 0.5) < 2
        assert result.maps["mask"][right > 0.9].mean() > 0.85


def test_shor_with_no_point_removes_every_shadow():
    truth = ground()
    covers = [figure(truth.shape, x, size=0.6) for x in (0.17, 0.5, 0.83)]
    result = still(shaded(truth, sum(covers)), method="shor").rgb
    assert max(error(result, truth, cover > 0.5) for cover in covers) < 16


def test_a_point_does_not_spread_to_lit_ground_that_is_as_dark_as_its_shadow():
    truth, cover = ground().copy(), figure((160, 240))
    truth[:, :95] *= (0.42, 0.55, 0.4)  # A lawn.
    image = shaded(truth, cover)
    result = still(image, point=(0.5, 0.45)).rgb
    assert error(result, truth, cover > 0.9) < 14
    assert error(result, frame_of(image).rgb, cover < 0.01) < 1


def test_a_penumbra_takes_its_colour_from_its_sides_though_chroma_is_smeared():
    image, truth, cover = scene(320, 480, softness=0.3)
    luma = image.mean(2, keepdims=True)
    smeared = luma + cv2.GaussianBlur(image - luma, (0, 0), 3)
    off = still(smeared, mask=cover).rgb - truth
    edge = cv2.morphologyEx(cover, cv2.MORPH_GRADIENT, np.ones((7, 7))) > 0.5
    assert 255 * np.abs(off[..., 0] - off[..., 2])[edge].mean() < 3


def test_noise_in_a_shadow_is_not_raised_with_it_and_its_lines_stay():
    _, truth, cover = scene(480, 720)
    truth = cv2.GaussianBlur(truth, (0, 0), 6)
    truth[200:206] *= 0.6
    image = shaded(truth, cover) + np.random.default_rng(0).normal(0, 0.015, truth.shape).astype("f")
    result = cv2.cvtColor(still(image, mask=cover).rgb, cv2.COLOR_RGB2YCrCb)
    grain = result - cv2.blur(result, (5, 5))
    inside, outside = grain[220:250, 290:350].std((0, 1)), grain[220:250, 20:200].std((0, 1))
    assert (inside / outside).max() < 1.35  # The gain is 1.8.
    assert result[202:204, 300:350, 0].mean() < 0.7 * result[215:230, 300:350, 0].mean()


def test_one_doubtful_keyframe_does_not_bring_a_shadow_back(monkeypatch):
    image, truth, cover = scene()
    peaks = iter([6, 6, 6, -1, 6, 6])
    monkeypatch.setattr(
        "stream.stages.deshadow.deshadow.detect_shadows",
        lambda _: np.where(cover > 0.5, next(peaks), -8).astype("f"),
    )
    assert max(error(x, truth, cover > 0.9) for x in play([image] * 24, interval=0.2, smoothing=0)) < 6


def test_a_fading_lift_is_dropped_from_what_moves_in_front():
    image, _, cover = scene()
    hidden = image.copy()
    hidden[60:110, 85:130] = 0.1, 0.15, 0.25
    masks = [cover] * 2 + [0 * cover] * 4
    result = play([image] * 4 + [hidden] * 2, masks=masks, smoothing=1)[-1]
    assert error(result, hidden, np.s_[70:100, 95:120]) < 10
    assert error(result, hidden, np.s_[115:122, 95:110]) > 30


def test_a_point_in_the_light_does_nothing():
    image = scene()[0]
    assert not still(image, point=(0.9, 0.1)).maps["mask"].any()


@pytest.mark.parametrize("exposure", [0.01, 50])
def test_radiance_is_relit_at_any_scale(exposure):
    image, truth, cover = scene()
    frame = frame_of(exposure * srgb_decode(image), colour=Colour("rgb", 32, transfer="linear"))
    result = Chain(["deshadow"]).process(frame)
    assert error(srgb_encode(result.rgb / exposure), truth, cover > 0.5) < 6


@pytest.mark.parametrize("options", [METHODS[0], METHODS[2]])
def test_one_keyframe_follows_a_moving_shadow(solutions, options):
    images, covers = walk(20)
    for result, cover in zip(play(images, interval=10, **options), covers, strict=True):
        assert error(result, ground(), cover + covers[0] > 0.02) < 7
    assert len(solutions) == 1


def test_a_pan_is_followed_without_flicker(solutions):
    image, truth, cover = scene(160, 320)
    views = [np.s_[:, 2 * n : 2 * n + 240] for n in range(25)]
    results = play([image[view] for view in views], interval=0.5)
    assert len(solutions) == 3
    assert max(error(r, truth[v], cover[v] > 0.02) for r, v in zip(results, views, strict=True)) < 6
    smooth = np.array([cv2.GaussianBlur(result, (0, 0), 3) for result in results])
    assert 255 * np.abs(smooth[:-1, :, 12:-10] - smooth[1:, :, 10:-12]).mean(axis=(1, 2, 3)).max() < 0.3


def test_a_shadow_that_enters_between_keyframes_is_caught_without_popping():
    covers = [figure(ground().shape, x) for x in np.linspace(-0.25, 0.5, 30)]
    images = [shaded(ground(), cover) for cover in covers]
    results = np.array(play(images, interval=10))
    assert error(results[-1], ground(), covers[-1] > 0.5) < 12
    steps_in, steps_out = (np.abs(np.diff(x, axis=0)).mean((1, 2, 3)) for x in (images, results))
    assert steps_out.max() < steps_in.max()


def test_a_moving_mask_is_obeyed():
    images, covers = walk(8, 0.03)
    for result, cover in zip(play(images, masks=covers), covers, strict=True):
        assert error(result, ground(), cover + covers[0] > 0.02) < 6


def test_a_new_solution_fades_in():
    image, truth, cover = scene()
    masks = [0 * cover] * 3 + [cover] * 30
    errors = np.array([error(result, truth, cover > 0.5) for result in play([image] * 33, masks=masks)])
    assert errors[-1] < 5 and np.abs(np.diff(errors)).max() < errors[0] / 4


def test_a_shadow_that_leaves_forces_a_keyframe_and_leaves_no_bright_patch(solutions):
    stage, (_, truth, cover) = Deshadow(interval=10), scene()
    images = [shaded(truth, cover * share) for share in (1, 1, 1, 0.6, 0.3, 0, 0, 0)]
    chain = Chain([stage])
    errors = [
        error(chain.process(frame_of(image, n)).rgb, truth, cover > 0.9) for n, image in enumerate(images)
    ]
    assert len(solutions) > 1 and max(errors[-2:]) < 18  # Left in place, the gain would add 90.


def test_a_shadow_too_fast_for_the_flow_leaves_no_bright_line():
    images = [shaded(ground(), figure((160, 240), x, softness=0.3)) for x in (0.4, 0.5)]
    stage, luma = Deshadow(), frame_of(images[0]).small_luma
    stage.process(frame_of(images[0], 0))
    result = stage.process(frame_of(images[1], 1, motion=Motion(luma, luma)))
    assert (result.rgb - ground()).mean(2).max() < 0.15


def test_a_segment_warmed_on_its_memory_matches_one_pass():
    options = {"interval": 0.3, "smoothing": 0.1}
    warm = round(Deshadow(**options).memory * RATE)
    # The ground changes, so that a background which remembered too much would show.
    places = [0.5 + 0.3 * np.sin(n / 9) for n in range(warm + 20)]
    images = [
        shaded(ground() * (1 + n / 999 * ground()), figure((160, 240), x)) for n, x in enumerate(places)
    ]
    whole, segment = play(images, **options), play(images, first=7, **options)
    # A level of Y and one of C.
    assert np.abs(np.array(whole[7 + warm :]) - segment[warm:]).max() < 2.5 / 255
    assert np.array_equal(whole[:12], play(images[:12], **options))


def test_a_live_keyframe_does_not_hold_up_the_picture(monkeypatch):
    release, solve = threading.Event(), Method.solve
    monkeypatch.setattr(Method, "solve", lambda *arguments: release.wait(30) and solve(*arguments))
    (images, covers), chain = walk(6), Chain([Deshadow(interval=10, smoothing=0)])
    for n in range(5):
        frame = frame_of(images[n], n, live=True)
        assert chain.process(frame).picture is frame.picture
    release.set()
    for _ in range(3000):
        result = chain.process(frame_of(images[5], 5, live=True))
        if result.maps["mask"].any():
            break
        time.sleep(0.01)
    assert error(result.rgb, ground(), covers[5] + covers[0] > 0.02) < 7


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(24))
def test_any_format_size_content_and_change_of_options(seed):
    rng = np.random.default_rng(seed)
    colour = [
        VIDEO,
        Colour("yuv", 10, False, "bt2020nc", (2, 2), "bt2020", "smpte2084"),
        Colour("grey"),
        Colour("rgb", 16),
        Colour("rgb", 32, transfer="linear"),
    ][seed % 5]
    shape = [(2, 2), (3, 41), (37, 2), (33, 47), (61, 83), (17, 301)][seed % 6]
    image, _, cover = scene(*shape)
    noise = rng.random(image.shape, np.float32)
    images = [image, image, image, 0 * image, 0 * image + 1, noise, np.round(noise)]
    masks = [None, None, cover, cover * 0, cover * 0 + 1, rng.random((9, 5), np.float32), noise]
    stage = Deshadow()
    chain = Chain([stage])
    for n in range(12):
        if rng.random() < 0.6:
            changes = {"method": "paired", **METHODS[rng.integers(6)], "point": [None, rng.random(2)][n % 2]}
            for key, value in (
                changes | {"interval": rng.choice([0, 1]), "smoothing": rng.choice([0, 1])}
            ).items():
                setattr(stage, key, value)
        frame = frame_of(images[rng.integers(7)], n if seed % 4 else None, colour, masks[rng.integers(7)])
        result = chain.process(frame)
        assert [(p.shape, p.dtype) for p in result.planes] == [(p.shape, p.dtype) for p in frame.planes]
        assert all(np.isfinite(array).all() for array in (result.rgb, *result.maps.values()))


def test_the_command_writes_a_mask_that_it_can_read_back(tmp_path):
    image, truth, cover = scene()
    photo, mask, out = (tmp_path / f"{name}.png" for name in ("photo", "mask", "out"))
    cv2.imwrite(str(photo), np.uint8(255 * image[..., ::-1] + 0.5))
    assert airlight("run", photo, "-o", mask, "-s", "deshadow", "--show", "mask").returncode == 0
    assert np.mean((cv2.imread(str(mask), 0) > 127) == (cover > 0.5)) > 0.99
    assert airlight("run", photo, "-o", out, "-s", "deshadow", "--mask", mask).returncode == 0
    assert error(cv2.imread(str(out))[..., ::-1] / 255, truth, cover > 0.5) < 5
