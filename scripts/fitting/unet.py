"""The network behind the haze and shadow estimators: a U-Net (Ronneberger, Fischer and Brox 2015)."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.fitting.training import Model

SUMMARY = 96  # Units that describe the whole picture.


def layer(inputs: int, outputs: int, stride: int = 1, side: int = 3) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, side, stride, side // 2, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class UNet(Model):
    """Each of `widths` is a level half the size of the last. Maps come out at level `finest`.

    Every level is also averaged into a summary of the picture, which informs the maps and gives any verdict.
    """

    takes_any_size = True

    def __init__(
        self, features: int, widths: Sequence[int], finest: int, maps: int, verdicts: int = 0
    ) -> None:
        super().__init__()
        self.outputs = ("maps", "verdict") if verdicts else ("maps",)
        self.down = nn.ModuleList([layer(features, widths[0], 2)])
        self.down.extend(nn.Sequential(layer(a, b, 2), layer(b, b)) for a, b in pairwise(widths))
        self.summary = nn.Sequential(
            layer(sum(widths) + widths[-1], SUMMARY, side=1), layer(SUMMARY, SUMMARY, side=1)
        )
        self.verdict = nn.Sequential(nn.Dropout(0.1), nn.Conv2d(SUMMARY, verdicts, 1)) if verdicts else None
        self.context = nn.Conv2d(SUMMARY, widths[-1], 1)
        rising = list(pairwise(widths[finest:][::-1]))
        self.narrow = nn.ModuleList(layer(a, b, side=1) for a, b in rising)
        self.up = nn.ModuleList(layer(b, b) for _, b in rising)
        self.maps = nn.Conv2d(widths[finest], maps, 1)

    def forward(self, x: Tensor) -> tuple[Tensor, ...]:
        levels = []
        for level in self.down:
            x = level(x)
            levels.append(x)
        pooled = [functional.adaptive_avg_pool2d(level, (1, 1)) for level in levels]
        summary = self.summary(torch.cat([*pooled, functional.adaptive_max_pool2d(x, (1, 1))], 1))
        # OpenCV 5 would fuse a sum into the convolution, and fail on its shape.
        x = x - self.context(summary)
        for narrow, up, skip in zip(self.narrow, self.up, levels[-2::-1], strict=False):
            x = up(skip + functional.interpolate(narrow(x), scale_factor=2.0, mode="bilinear"))
        # The last steps keep full precision, where the rest may be trained in 16 bits.
        with torch.autocast("cpu", enabled=False):
            maps = self.maps(x.float())
            return (maps, self.verdict(summary.float()).flatten(1)) if self.verdict else (maps,)
