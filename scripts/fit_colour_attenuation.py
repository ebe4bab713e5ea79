"""Refit the colour attenuation prior's coefficients, as in Pavić (2017), 3.2.2 and 3.2.3.

    python scripts/fit_colour_attenuation.py CLEAR_PICTURES -o theta.json
    airlight run foggy.mp4 -o clear.mp4 -s dehaze:method=cap,coefficients=theta.json

Each pixel is given a random depth in (0, 1), and each picture a grey airlight in (0.85, 1). With Gaussian
errors the most likely coefficients are those of least squares, so that replaces the thesis's gradient ascent.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from sklearn.linear_model import LinearRegression

import airlight
from filters.haze.colour_attenuation import Coefficients, value_and_saturation
from scripts.fitting.arguments import fitting_parser, run
from stream.media.locations import media_files
from stream.media.writing.destination import write_whole
from stream.stages.dehaze.coefficients import coefficients_text


def fit(pictures: Iterable[np.ndarray], beta: float = 1.0, seed: int = 0) -> tuple[Coefficients, float]:
    """The coefficients and the error's standard deviation, from clear float RGB pictures."""
    rng = np.random.default_rng(seed)
    cues, depths = [], []
    for clear in pictures:
        depth = rng.random(clear.shape[:2], np.float32)
        transmission = np.exp(-beta * depth)[..., None]
        hazy = clear * transmission + rng.uniform(0.85, 1) * (1 - transmission)
        cues.append(np.dstack(value_and_saturation(hazy)).reshape(-1, 2))
        depths.append(depth.ravel())
    if not cues:
        raise airlight.AirlightError("there are no pictures to fit to; name a folder of clear ones")
    inputs, targets = np.concatenate(cues, dtype=np.float64), np.concatenate(depths, dtype=np.float64)
    model = LinearRegression().fit(inputs, targets)
    theta = float(model.intercept_), float(model.coef_[0]), float(model.coef_[1])
    return theta, float(np.std(targets - model.predict(inputs)))


def main() -> None:
    parser = fitting_parser(__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--beta", type=float, default=1.0, help="the scattering coefficient")
    args = parser.parse_args()
    if not 0 < args.beta <= 10:
        parser.error("--beta must be above 0 and at most 10")
    pictures = (next(airlight.frames(path, [])).small for path in media_files(args.folder))
    text = coefficients_text(*fit(pictures, args.beta))
    write_whole(args.output, text.encode(), args.overwrite)
    print(text, end="")


if __name__ == "__main__":
    run(main)
