"""HDR10's static metadata, which PyAV's encoders take only as parameters."""

import struct
from dataclasses import dataclass
from typing import Self

import av

from stream.media.side_data import side_data

RED, GREEN, BLUE, WHITE = (slice(n, n + 2) for n in range(0, 8, 2))


@dataclass(frozen=True)
class HdrMetadata:
    display: tuple[float, ...] = ()  # x and y of red, green, blue and white; then least and most cd/m².
    light_levels: tuple[int, ...] = ()  # MaxCLL and MaxFALL.

    @classmethod
    def of(cls, frame: av.VideoFrame) -> Self:
        display: tuple[float, ...] = ()
        attached = dict(side_data(frame))
        if data := attached.get("MASTERING_DISPLAY_METADATA"):
            *rationals, has_primaries, has_luminance = struct.unpack_from("22i", data)
            if has_primaries and has_luminance:
                display = tuple(n / (d or 1) for n, d in zip(rationals[::2], rationals[1::2], strict=True))
        levels = attached.get("CONTENT_LIGHT_LEVEL")
        return cls(display, struct.unpack_from("2I", levels) if levels else ())

    @property
    def peak(self) -> float:
        """In cd/m², or 0 if unknown. A grade shows nothing brighter than the screen that it was made on."""
        return min(filter(None, (*self.display[-1:], *self.light_levels[:1])), default=0)

    def x265_parameters(self) -> list[str]:
        return self._parameters("master-display", "max-cll", "{:.0f}", 50_000, 10_000)

    def svt_parameters(self) -> list[str]:
        return self._parameters("mastering-display", "content-light", "{:.5f}", 1, 1)

    def _parameters(
        self, display_key: str, levels_key: str, number: str, xy_unit: int, nit_unit: int
    ) -> list[str]:
        def pair(values: tuple[float, ...], unit: int) -> str:
            return f"({','.join(number.format(value * unit) for value in values)})"

        parameters = []
        if self.display:
            points = zip(("G", "B", "R", "WP"), (GREEN, BLUE, RED, WHITE), strict=True)
            corners = "".join(name + pair(self.display[place], xy_unit) for name, place in points)
            parameters.append(f"{display_key}={corners}L{pair(self.display[:7:-1], nit_unit)}")
        if self.light_levels:
            parameters.append("{}={},{}".format(levels_key, *self.light_levels))
        return parameters
