"""What the haze network is fitted to: the truth where there is one, and a look where there is none."""

import torch
from torch import Tensor
from torch.nn import functional
from torch.nn.functional import relu

from filters.haze import deep_fog
from filters.haze.curves import GLARE_DEEP, GLARE_EVEN, Curves, colour_boost, darkening, darkest_allowed
from filters.haze.even_haze import even_curves
from scripts.fitting.augmentation import LUMA
from scripts.fitting.haze.samples import TWINS
from scripts.fitting.training import Batch

KEPT_BRIGHTNESS = 0.92


def haze_loss(batch: Batch, maps: Tensor) -> dict[str, Tensor]:
    """Each head is judged on the samples that were made for it."""
    deep, even = (
        {key: value[batch["is_even"] == is_even] for key, value in batch.items() if key != "features"}
        for is_even in (False, True)
    )
    deep_maps, even_maps = maps[~batch["is_even"], : deep_fog.MAPS], maps[batch["is_even"], deep_fog.MAPS :]
    fog = _enlarged(deep_fog.fog_curves(deep_maps.contiguous(), deep["cells"], torch.from_numpy))
    haze = _enlarged(even_curves(even_maps.contiguous(), even["floors"], torch.from_numpy))
    steady = 14 * _twin_error(deep, fog) + 10 * _twin_error(even, haze)
    return {**_look_errors(deep, fog), **_truth_errors(even, haze), "steady": steady}


def _truth_errors(batch: Batch, curves: Curves) -> dict[str, Tensor]:
    luma, sky = _luma(batch["points"]), _luma(curves.airlight)
    tint, depth = curves.airlight / sky, sky - luma
    colour = (1 + colour_boost(depth, curves.boost, curves.bend, GLARE_EVEN)) * (
        batch["points"] - tint * luma
    )
    clear = tint * (luma - darkening(depth, curves.boost, curves.bend, GLARE_EVEN)) + colour
    error = _mean(((curves.exposure * clear).clip(None, 1) - batch["truth"]) ** 2, 1 - batch["cover"])
    # Thick haze hides its scene, so the truth alone would teach little of its colour.
    cast = torch.log(curves.airlight / batch["airlight"][..., None, None])
    cast_error = (cast - cast.mean(1, keepdim=True)).abs().mean((1, 2, 3))
    return {
        # The logarithm keeps a few outliers from ruling the rest.
        "truth": 0.5 * torch.log(1 + error / 5e-4).mean(),
        "cast": 12 * (batch["veil"] * cast_error).mean(),
        "even_halo": 1.5 * _halo(luma, sky, curves, batch["detail"]).mean(),
    }


def _enlarged(curves: Curves) -> Curves:
    """At the size of the samples' points."""
    maps = functional.interpolate(torch.cat(curves, 1), scale_factor=2.0, mode="bilinear")
    return Curves(*maps.split([1, 1, 1, 3], 1))


def _look_errors(batch: Batch, curves: Curves) -> dict[str, Tensor]:
    luma, sky = _luma(batch["points"]), _luma(curves.airlight)
    boost, bend, exposure, _ = curves
    depth, detail, scene = sky - luma, batch["detail"], 1 - batch["cover"]
    clear = exposure * (luma - darkening(depth, boost, bend))
    # The curve's slope is the gain in contrast. Glare ends it softly here, so that there is a gradient.
    slope = exposure * (1 + relu(boost - 2 * bend * relu(depth)) * torch.sigmoid((depth + GLARE_DEEP) / 0.01))
    shortfall = torch.log(batch["gain"] / slope)
    wanted_airlight = functional.interpolate(batch["wanted_airlight"], scale_factor=2.0, mode="bilinear")
    brightness = _mean(clear, scene) / (_mean(luma, scene) + 1e-3)
    edges = (detail / 0.02).clip(0, 1)
    # What the haze equation would leave, with some of the brightness given back.
    wanted_sky = _luma(wanted_airlight)
    cleared = luma - (batch["gain"] - 1) * relu(wanted_sky - luma)
    cleared = torch.maximum(cleared, darkest_allowed(luma) + 0.15 * luma)
    restored = KEPT_BRIGHTNESS * _mean(luma, scene) / (_mean(cleared, scene) + 1e-3)
    cleared = cleared * restored.clip(1, 1.16)[:, None, None, None]
    errors = {
        "veil": 5 * _mean((clear - torch.minimum(cleared, luma.clip(0.86, None))).abs(), scene),
        "contrast": 5
        * _mean(shortfall**2 - 0.6 * relu(-shortfall) ** 2, scene * (detail.clip(0, 0.03) + 0.002)),
        "airlight": 3 * _mean((curves.airlight - wanted_airlight).abs(), scene),
        "gloom": 40 * _mean(relu(darkest_allowed(luma) + 0.1 * luma - clear), scene * (0.5 + edges))
        + 3 * relu(KEPT_BRIGHTNESS - brightness)
        + 3 * relu(brightness - 1.02),
        "burn": 40
        * _mean(
            relu(clear - torch.maximum(luma, (1.15 * luma + 0.02).clip(None, 0.87))), scene * (0.5 + edges)
        ),
        "lift": 1.5 * _mean((exposure - 1) ** 2, scene),
        "halo": 16 * _halo(luma, sky, curves, detail),
    }
    return {name: error.mean() for name, error in errors.items()}


def _halo(luma: Tensor, sky: Tensor, curves: Curves, detail: Tensor) -> Tensor:
    """How differently two neighbouring places would treat one pixel. It shows most where all is flat.

    The airlight's own slope is no fault where the picture shares it, as a sky does.
    """
    boost, bend, exposure, _ = curves
    change = exposure * (luma - darkening(sky - luma, boost, bend)) - luma
    flatness = 1 / (1 + functional.max_pool2d(detail, 3, 1, 1) / 0.004)
    total = torch.zeros(len(luma))
    for axis in (2, 3):
        here, there = (
            lambda x, start=start, axis=axis: x.narrow(axis, start, x.shape[axis] - 1) for start in (0, 1)
        )
        moved = there(exposure) * (here(luma) - darkening(there(sky) - here(luma), there(boost), there(bend)))
        by_maps, in_all = moved - here(luma) - here(change), there(change) - here(change)
        flat = here(flatness)
        total = total + (_size(by_maps) * (1 - flat) + 1.5 * _size(in_all) * flat).mean((1, 2, 3))
    return total


def _twin_error(batch: Batch, curves: Curves) -> Tensor:
    """Away from something that passes, a picture must come out as it does without it."""
    luma, twins = _luma(batch["points"][:TWINS]), (slice(TWINS), slice(-TWINS, None))
    plain, crossed = (
        curves.exposure[part]
        * (luma - darkening(_luma(curves.airlight[part]) - luma, curves.boost[part], curves.bend[part]))
        for part in twins
    )
    return _mean((plain - crossed).abs(), 1 - functional.max_pool2d(batch["cover"][-TWINS:], 9, 1, 4)).mean()


def _size(step: Tensor) -> Tensor:
    """Like its magnitude, but a gentle slope costs next to nothing."""
    return (step * step + 0.004**2).sqrt() - 0.004


def _luma(rgb: Tensor) -> Tensor:
    return (rgb * torch.from_numpy(LUMA)[:, None, None]).sum(1, keepdim=True)


def _mean(values: Tensor, weights: Tensor) -> Tensor:
    """For each sample."""
    return (values * weights).mean((1, 2, 3)) / (weights.mean((1, 2, 3)) + 1e-6)
