"""Reading `.cube` files: Adobe's form, with a domain, and Resolve's, with input ranges and two tables."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from filters.lut.cube import Cube
from stream.system.errors import AirlightError
from stream.system.text_files import read_text

LARGEST_SIZES = {"LUT_1D_SIZE": 65536, "LUT_3D_SIZE": 129}
MOST_MEGABYTES, LARGEST_VALUE = 128, 1e9
COUNTS = {"DOMAIN_MIN": 3, "DOMAIN_MAX": 3, "LUT_1D_INPUT_RANGE": 2, "LUT_3D_INPUT_RANGE": 2}  # Of numbers.
COUNTS |= {"LUT_IN_VIDEO_RANGE": 0, "LUT_OUT_VIDEO_RANGE": 0, **dict.fromkeys(LARGEST_SIZES, 1)}
VIDEO_BLACK, VIDEO_SPAN = 64 / 1023, 876 / 1023


def read_cube(path: Path) -> Cube:
    """It is read again only when it has changed."""
    status = path.stat() if path.is_file() else None
    return _read(path, status and (status.st_ino, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=4)
def _read(path: Path, version: object) -> Cube:
    return _Reader(path).cube()


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._header = path, dict[str, tuple[int, list[float]]]()  # A keyword's line and numbers.
        self._rows: list[str] = []
        self._row_lines: list[int] = []
        for number, line in enumerate(read_text(path, MOST_MEGABYTES).split("\n"), 1):
            text = line.partition("#")[0].strip()
            if text[:1].isalpha():
                self._keyword(number, *text.split())
            elif text:
                self._rows.append(text)
                self._row_lines.append(number)

    def cube(self) -> Cube:
        entries, size = map(self._size, LARGEST_SIZES)
        values = self._values(entries + size**3)
        if "LUT_OUT_VIDEO_RANGE" in self._header:
            last_table = values[entries if size else 0 :]
            last_table[:] = (last_table - VIDEO_BLACK) / VIDEO_SPAN
        domain = self._domain("LUT_1D_INPUT_RANGE" if entries else "LUT_3D_INPUT_RANGE")
        if "LUT_IN_VIDEO_RANGE" in self._header:
            domain = (domain - VIDEO_BLACK) / VIDEO_SPAN
        if not size:
            return Cube.of_curves(values, domain)
        table = values[entries:].reshape(size, size, size, 3)
        if not entries:
            return Cube(table, domain)
        return Cube(table, self._domain("LUT_3D_INPUT_RANGE", is_first=False), values[:entries], domain)

    def _keyword(self, line: int, word: str, *words: str) -> None:
        key = word.upper()
        if key in COUNTS:
            if key in self._header:
                raise self._fault(line, f"{key} is given twice")
            self._header[key] = line, self._numbers(line, words, COUNTS[key])
        elif not key.startswith("TITLE"):
            raise self._fault(line, f"{word[:30]!r} is neither a keyword of a .cube file nor a number")

    def _size(self, key: str) -> int:
        line, [size] = self._header.get(key, (0, [0]))
        if line and size not in range(2, LARGEST_SIZES[key] + 1):
            raise self._fault(line, f"{key} must be a whole number from 2 to {LARGEST_SIZES[key]}")
        return int(size)

    def _domain(self, range_key: str, is_first: bool = True) -> np.ndarray:
        line, ends = self._header.get(range_key, (0, [0, 1]))
        domain = np.outer(ends, np.ones(3))
        for end, key in enumerate(("DOMAIN_MIN", "DOMAIN_MAX") if is_first and not line else ()):
            line, domain[end] = self._header.get(key, (line, domain[end]))
        if (domain[1] - domain[0] < 1 / LARGEST_VALUE).any():
            raise self._fault(line, "the range must end above where it begins")
        return domain

    def _values(self, count: int) -> np.ndarray:
        lines = self._row_lines
        if not count:
            raise self._fault(lines[0] if lines else 1, "LUT_3D_SIZE or LUT_1D_SIZE must come first")
        if len(lines) != count:
            line = lines[min(count, len(lines) - 1)] if lines else max(n for n, _ in self._header.values())
            raise self._fault(line, f"the size calls for {count} rows, and there are {len(lines)}")
        try:
            values = np.loadtxt(self._rows, ndmin=2)
            if values.shape[1] == 3 and np.abs(values).max() < LARGEST_VALUE:
                return values
        except ValueError:
            pass  # The slow way finds the line.
        return np.array(
            [self._numbers(n, tuple(row.split()), 3) for n, row in zip(lines, self._rows, strict=True)]
        )

    def _numbers(self, line: int, words: tuple[str, ...], count: int) -> list[float]:
        if len(words) != count:
            raise self._fault(line, f"it should have {count} numbers, and has {len(words)}")
        for word in words:
            if not _is_number(word):
                raise self._fault(line, f"{word[:30]!r} is not a number such as 0.25")
        return list(map(float, words))

    def _fault(self, line: int, what: str) -> AirlightError:
        return AirlightError(f"{self._path}, line {line}: {what}; mend it, or export the LUT again")


def _is_number(word: str) -> bool:
    try:
        return abs(float(word)) < LARGEST_VALUE
    except ValueError:
        return False
