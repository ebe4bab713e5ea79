"""The compiled pass behind `filters.haze.removal`, which states the equation and prepares these inputs."""

from functools import lru_cache

import numpy as np

from filters.compiled import kernel
from filters.haze.fixed_point import clamp, from_code, narrow, product, to_code, within
from filters.planes.encoding import Planes

# The kernel's units, chosen to fill 16 bits: samples come in at 128 to an 8-bit level, and go out at 8.
FULL_IN, FULL_OUT, UNIT_BOOST = 255 * 128, 255 * 8, 512
UNIT_GAIN = 65536 * FULL_OUT // FULL_IN
KNEE = 171  # In output units. It is just over 512 / 3, which makes the bend's factor whole.
TEXTURE = 8 * 128  # In input units.
GLARE = 10 * 128  # Further above the airlight than this, lamps and white objects gain no more.
LARGEST_STEP = 16383  # Maps stay within this, so that the difference of two rows fits.
SLOPE, INTERCEPT, SMOOTH, LUMA, BLUE, RED = range(6)  # The maps. The last three are the airlight.
SHARED, HALVED = 6, 7  # Work rows: the boost and the room for colour, along a luma row and a chroma row.
GAIN, OFFSET, NOISE, LOWEST, HIGHEST, ROUNDING, MOST = range(7)  # The constants of each plane.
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
    count, stride = 3 * (HALVED + 1), 32 * (width // 16 + 2)
    memory: np.ndarray = np.empty(count * stride + 32, kind)
    return memory[-memory.ctypes.data % 64 // memory.itemsize :][: count * stride].reshape(-1, 3, stride)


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
) -> None:
    """Rows are handed on by index: making a view of each would cost as much as the arithmetic."""
    luma, blue, red = planes
    luma_out, blue_out, red_out = out
    height, width = luma_out.shape
    chroma_height, chroma_width = blue_out.shape
    boosts, rooms = lines[SHARED, 0], lines[SHARED, 1]
    half_boosts, half_rooms = lines[HALVED, 0], lines[HALVED, 1]
    for y in range(height):
        for n in range(SHARED):
            for row in range(lower_rows[y - 1, n] + 1 if y else 0, lower_rows[y, n] + 1):
                values = maps[n][min(row, len(maps[n]) - 1)]
                _advance(values, width if n < BLUE else chroma_width, lines[n])
        _luma_row(luma, y, lines, blends, constants, scales, luma_out)
        if chroma_height and (y % down == down - 1 or y == height - 1):
            if across == 2:
                _halve(boosts, chroma_width, half_boosts)
                _halve(rooms, chroma_width, half_rooms)
            source = HALVED if across == 2 else SHARED
            for n in range(BLUE, RED + 1):
                plane, target = (blue, blue_out) if n == BLUE else (red, red_out)
                _chroma_row(plane, y // down, n, lines, blends[y, n], source, constants, scales, target)


@kernel
def _advance(values: np.ndarray, width: int, lines: np.ndarray) -> None:
    """Stretch a map's next row to `width`. `lines` gets its mean with the last, their difference, and it."""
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


@kernel
def _luma_row(
    plane: np.ndarray,
    y: int,
    lines: np.ndarray,
    blends: np.ndarray,
    constants: np.ndarray,
    scales: Scales,
    out: np.ndarray,
) -> None:
    gain, offset, noise = constants[0, GAIN], constants[0, OFFSET], constants[0, NOISE]
    black, white, rounding = constants[0, LOWEST], constants[0, HIGHEST], constants[0, ROUNDING]
    most, zero, width = constants[0, MOST], narrow(gain - gain), out.shape[1]
    coarse, fine, broad = blends[y, SLOPE], blends[y, SMOOTH], blends[y, LUMA]
    for x in range(width):
        sample = from_code(plane[y, x], scales[0])
        slope = narrow(lines[SLOPE, 0, x] + product(lines[SLOPE, 1, x], coarse))
        intercept = narrow(lines[INTERCEPT, 0, x] + product(lines[INTERCEPT, 1, x], coarse))
        smooth = narrow(lines[SMOOTH, 0, x] + product(lines[SMOOTH, 1, x], fine))
        airlight = narrow(lines[LUMA, 0, x] + product(lines[LUMA, 1, x], broad))
        detail = narrow(sample - smooth)
        outline = narrow(sample - within(detail, narrow(TEXTURE)))
        boost = narrow(8 * clamp(narrow(product(slope, outline) + intercept), zero, most))
        signal = narrow(sample - within(detail, noise))
        contrast = min(narrow(signal - airlight), narrow(GLARE))
        before = product(sample, narrow(UNIT_GAIN))
        plain = narrow(product(sample, gain) + offset + product(contrast, boost))
        kept = clamp(plain, narrow(black - KNEE), narrow(white + KNEE))
        beyond = narrow(kept - clamp(kept, narrow(black + KNEE), narrow(white - KNEE)))
        bent = narrow(kept - product(narrow(8 * beyond), narrow(12 * max(beyond, narrow(-beyond)))))
        # The bend only ever takes back some of the change, so that no haze means no change.
        value = clamp(before, min(plain, bent), max(plain, bent))
        out[y, x] = to_code(narrow(value + rounding), scales[1])
        lines[SHARED, 0, x] = boost
        lines[SHARED, 1, x] = max(min(narrow(before - black), narrow(white - before)), zero)
    for n in range(2):  # An odd width's last chroma sample looks one further.
        lines[SHARED, n, width] = lines[SHARED, n, width - 1]


@kernel
def _halve(line: np.ndarray, width: int, out: np.ndarray) -> None:
    for x in range(width):
        out[x] = min(line[2 * x], line[2 * x + 1])


@kernel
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
    own = n - LUMA
    gain, offset = narrow(constants[own, GAIN] - UNIT_GAIN), constants[own, OFFSET]
    lowest, highest, rounding = constants[own, LOWEST], constants[own, HIGHEST], constants[own, ROUNDING]
    noise, most = constants[own, NOISE], constants[own, MOST]
    for x in range(out.shape[1]):
        sample = from_code(plane[y, x], scales[0])
        colour = narrow(sample - lines[n, 0, x] - product(lines[n, 1, x], blend))
        colour = narrow(colour - within(colour, noise))
        # Near black and white there is no room for colour: bars, lamps and captions keep theirs.
        change = narrow(product(sample, gain) + offset + product(colour, min(lines[source, 0, x], most)))
        room = lines[source, 1, x]
        value = narrow(product(sample, narrow(UNIT_GAIN)) + within(change, room))
        out[y, x] = to_code(narrow(clamp(value, lowest, highest) + rounding), scales[1])
