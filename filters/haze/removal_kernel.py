"""The compiled pass behind `filters.haze.removal`, which states the equation and prepares these inputs."""

from functools import lru_cache

import numpy as np

from filters.compiled import inlined, kernel
from filters.haze.curves import DIMMEST
from filters.haze.fixed_point import clamp, from_code, narrow, product, to_code, within
from filters.planes.buffers import borrow
from filters.planes.encoding import Planes

# The kernel's units, chosen to fill 16 bits: samples come in at 128 to an 8-bit level, and go out at 8.
FULL_IN, FULL_OUT, UNIT_BOOST = 255 * 128, 255 * 8, 512
UNIT_GAIN = 65536 * FULL_OUT // FULL_IN
KNEE = 171  # In output units. It is just over 512 / 3, which makes the bend's factor whole.
UNIT = 8192  # Of the lift, the tints and the gain of colour.
LARGEST_STEP = 16383  # Signed maps stay within this, so that the difference of two rows fits.
SMOOTH, BOOST, BEND, REACH, LIFT, SKY, BLUE, RED = range(8)  # The maps. The last two are the airlight's tint.
SHARED, HALVED = 8, 9  # Work rows: what chroma must know of luma, along a luma row and a chroma row.
GAIN, LEVEL, CHANGE = range(3)  # The three things that it must know.
COLUMNS = 10  # A work row: the sums down each column of a 3×3 box filter.
NINTH = 7282  # Of 65536.
# The constants of each plane. Those from GLARE on are luma's alone.
NOISE, ZERO, LOWEST, HIGHEST, ROUNDING, GLARE, MOST, RAMP, GRAIN, DEBLOCKING = range(10)
MOST_TINT = 1.5
RUN = 8

Scales = tuple[np.float32, np.float32]  # From codes to input units, and from output units to codes.


@lru_cache(maxsize=8)
def schedule_rows(
    map_rows: tuple[int, ...], height: int, down: int, kind: type
) -> tuple[np.ndarray, np.ndarray]:
    """For each luma row and map: the map's row below it, and its place between that and the one above."""
    y = np.arange(height)[:, None]
    share = np.where(
        np.arange(len(map_rows)) < BLUE, (y + 0.5) / height, (y // down + 0.5) / -(-height // down)
    )
    position = np.clip(share * map_rows - 0.5, 0, np.array(map_rows) - 1)
    return position.astype(np.int32) + 1, ((position % 1 - 0.5) * 65535).astype(kind)


def work_rows(width: int, kind: type) -> np.ndarray:
    """Rows with room for a last run, each starting on a cache line: split vectors load at half speed."""
    return borrow((COLUMNS + 1, 3, 32 * (width // 16 + 2)), kind)


@kernel
def maps_in_units(
    boost: np.ndarray,
    bend: np.ndarray,
    exposure: np.ndarray,
    airlight: np.ndarray,
    to_ycbcr: np.ndarray,
    black: float,
    luma_span: float,
    chroma_span: float,
) -> np.ndarray:
    """The maps from BOOST to RED. A tint is the airlight's Cb or Cr for each unit of its luma."""
    rows, columns = boost.shape
    maps = np.empty((RED + 1, rows, columns), np.float32)
    for y in range(rows):
        for x in range(columns):
            maps[BOOST, y, x] = boost[y, x] * UNIT_BOOST
            maps[BEND, y, x] = min(bend[y, x] * (65536 * UNIT_BOOST / luma_span), LARGEST_STEP)
            maps[REACH, y, x] = min(boost[y, x] / max(2 * bend[y, x], 1e-6), 1) * luma_span
            maps[LIFT, y, x] = (exposure[y, x] - 1) * UNIT
            sky = blue = red = 0.0
            for channel in range(3):
                light = min(airlight[y, x, channel], 1)
                sky += to_ycbcr[0, channel] * light
                blue += to_ycbcr[1, channel] * light
                red += to_ycbcr[2, channel] * light
            maps[SKY, y, x] = sky * luma_span + black
            for n, chroma in ((BLUE, blue), (RED, red)):
                tint = min(max(chroma / max(sky, DIMMEST), -MOST_TINT), MOST_TINT)
                maps[n, y, x] = tint * (UNIT * chroma_span / luma_span)
    return maps[BOOST:]


@kernel
def remove_from_planes(
    planes: Planes,
    out: Planes,
    maps: tuple[np.ndarray, ...],
    lower_rows: np.ndarray,
    blends: np.ndarray,
    lines: np.ndarray,
    constants: np.ndarray,
    scales: Scales,
    across: int,
    down: int,
    top: int,
    bottom: int,
) -> None:
    """Rows are handed on by index: making a view of each would cost as much as the arithmetic."""
    luma, blue, red = planes
    luma_out, blue_out, red_out = out
    height, width = luma_out.shape
    chroma_height, chroma_width = blue_out.shape
    shared, halved = lines[SHARED], lines[HALVED]
    for y in range(top, bottom):
        for n in range(SHARED):
            first = lower_rows[y - 1, n] + 1 if y > top else lower_rows[y, n] - 1
            for row in range(first, lower_rows[y, n] + 1):
                values = maps[n][min(row, len(maps[n]) - 1)]
                _advance(values, width if n < BLUE else chroma_width, lines[n])
        _sum_columns(luma, y, height, width, scales[0], lines)
        if not (chroma_height and (y % down == down - 1 or y == height - 1)):
            _luma_row(luma, y, lines, blends, constants, scales, luma_out, False)
        else:
            _luma_row(luma, y, lines, blends, constants, scales, luma_out, True)
            if across == 2:
                _halve(shared, halved, width)
            source = HALVED if across == 2 else SHARED
            for n in range(BLUE, RED + 1):
                plane, target = (blue, blue_out) if n == BLUE else (red, red_out)
                _chroma_row(plane, y // down, n, lines, blends[y, n], source, constants, scales, target)


@inlined
def _advance(values: np.ndarray, width: int, lines: np.ndarray) -> None:
    """Stretch a map's next row to `width`. `lines` gets the midpoint, the step, and the row."""
    cell = np.float32(width / values.size)
    # Each cell is written as whole vectors, and the next cell overwrites the excess.
    run = np.uint64(RUN * (int(cell - np.float32(1e-3)) // RUN + 1))
    for x in range(run):
        lines[0, x] = values[0]
    for n in range(values.size):
        centre = (np.float32(n) + np.float32(0.5)) * cell - np.float32(0.5)
        start = np.ceil(max(centre, np.float32(0)))
        step = (values[min(n + 1, values.size - 1)] - values[n]) / cell
        value, first = values[n] + step * (start - centre), np.uint64(np.int32(start))
        for x in range(run):
            lines[0, first + x] = value + step * np.float32(np.int32(x))
    for x in range(width):
        new = lines[0, x]
        difference = narrow(new - lines[2, x])
        lines[0, x], lines[1, x], lines[2, x] = new + product(difference, narrow(-32768)), difference, new


@inlined
def _sum_columns(
    plane: np.ndarray, y: int, height: int, width: int, scale: np.float32, lines: np.ndarray
) -> None:
    """A ninth of each column's three samples around row `y`, with the first and last repeated."""
    above, below, ninth = max(y - 1, 0), min(y + 1, height - 1), narrow(NINTH)
    for x in range(width):
        outer = narrow(
            product(from_code(plane[above, x], scale), ninth)
            + product(from_code(plane[below, x], scale), ninth)
        )
        lines[COLUMNS, 0, x + 1] = narrow(outer + product(from_code(plane[y, x], scale), ninth))
    lines[COLUMNS, 0, 0], lines[COLUMNS, 0, width + 1] = lines[COLUMNS, 0, 1], lines[COLUMNS, 0, width]


@inlined
def _luma_row(
    plane: np.ndarray,
    y: int,
    lines: np.ndarray,
    blends: np.ndarray,
    constants: np.ndarray,
    scales: Scales,
    out: np.ndarray,
    has_chroma: bool,
) -> None:
    noise, rounding, most = constants[0, NOISE], constants[0, ROUNDING], constants[0, MOST]
    black, white, zero = constants[0, LOWEST], constants[0, HIGHEST], narrow(noise - noise)
    fine, coarse, glare = blends[y, SMOOTH], blends[y, BOOST], narrow(-constants[0, GLARE])
    ramp, most_grain, deblocking = constants[0, RAMP], constants[0, GRAIN], constants[0, DEBLOCKING]
    ramp_start = product(glare, ramp)
    for x in range(out.shape[1]):
        sample = from_code(plane[y, x], scales[0])
        smooth = narrow(lines[SMOOTH, 0, x] + product(lines[SMOOTH, 1, x], fine))
        boost = narrow(lines[BOOST, 0, x] + product(lines[BOOST, 1, x], coarse))
        bend = narrow(lines[BEND, 0, x] + product(lines[BEND, 1, x], coarse))
        reach = narrow(lines[REACH, 0, x] + product(lines[REACH, 1, x], coarse))
        lift = narrow(lines[LIFT, 0, x] + product(lines[LIFT, 1, x], coarse))
        sky = narrow(lines[SKY, 0, x] + product(lines[SKY, 1, x], coarse))
        box = narrow(narrow(lines[COLUMNS, 0, x] + lines[COLUMNS, 0, x + 1]) + lines[COLUMNS, 0, x + 2])
        grain = within(narrow(sample - box), most_grain)
        signal = narrow(sample - grain)
        signal = narrow(signal - within(narrow(signal - smooth), noise))
        depth = max(narrow(sky - signal), glare)
        thinning = product(bend, max(depth, zero))
        most_colour = min(narrow(product(depth, ramp) - ramp_start), most)
        depth = min(depth, reach)
        taken = product(depth, narrow(8 * max(narrow(boost - product(bend, max(depth, zero))), zero)))
        taken = narrow(taken + product(grain, narrow(8 * min(boost, deblocking))))
        before = product(sample, narrow(UNIT_GAIN))
        plain = clamp(narrow(before - taken), narrow(black - KNEE), narrow(FULL_OUT + KNEE))
        plain = narrow(plain + product(narrow(8 * narrow(plain - black)), lift))
        kept = clamp(plain, narrow(black - KNEE), narrow(white + KNEE))
        beyond = narrow(kept - clamp(kept, narrow(black + KNEE), narrow(white - KNEE)))
        eased = narrow(kept - product(narrow(8 * beyond), narrow(12 * max(beyond, narrow(-beyond)))))
        # The knee only ever takes back some of the change, so that no haze means no change.
        value = clamp(before, min(plain, eased), max(plain, eased))
        out[y, x] = to_code(narrow(value + rounding), scales[1])
        if has_chroma:
            colour = clamp(narrow(narrow(boost - thinning) - thinning), zero, most_colour)
            lines[SHARED, GAIN, x] = narrow(16 * colour + lift)
            lines[SHARED, LEVEL, x] = narrow(before - black)
            lines[SHARED, CHANGE, x] = narrow(value - before)


@inlined
def _halve(wide: np.ndarray, halved: np.ndarray, width: int) -> None:
    """Reading both of each pair vectorises, where reading every other sample does not."""
    for n in range(len(wide)):
        wide[n, width] = wide[n, width - 1]
        for x in range((width + 1) // 2):
            left = wide[n, 2 * x]
            halved[n, x] = left + product(narrow(left - wide[n, 2 * x + 1]), narrow(-32768))


@inlined
def _chroma_row(
    plane: np.ndarray,
    y: int,
    n: int,
    lines: np.ndarray,
    blend: float,
    source: int,
    constants: np.ndarray,
    scales: Scales,
    out: np.ndarray,
) -> None:
    own = n - SKY
    lowest, highest, rounding = constants[own, LOWEST], constants[own, HIGHEST], constants[own, ROUNDING]
    noise, grey = constants[own, NOISE], constants[own, ZERO]
    span, zero = narrow(constants[0, HIGHEST] - constants[0, LOWEST]), narrow(noise - noise)
    for x in range(out.shape[1]):
        before = product(from_code(plane[y, x], scales[0]), narrow(UNIT_GAIN))
        tint, level = narrow(lines[n, 0, x] + product(lines[n, 1, x], blend)), lines[source, LEVEL, x]
        colour = within(narrow(narrow(before - grey) - product(narrow(8 * level), tint)), narrow(FULL_OUT))
        colour = narrow(colour - within(colour, noise))
        # Near black and white there is no room for colour: bars, lamps and captions keep theirs.
        room = max(min(level, narrow(span - level)), zero)
        change = within(product(narrow(8 * colour), lines[source, GAIN, x]), room)
        value = narrow(narrow(before + change) + product(narrow(8 * lines[source, CHANGE, x]), tint))
        out[y, x] = to_code(narrow(clamp(value, lowest, highest) + rounding), scales[1])
