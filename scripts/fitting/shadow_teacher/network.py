"""The decoder that turns DINOv2's tokens into a shadow mask, and its loss."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from filters.learnt.dinov2 import WIDTH
from filters.shadow.features import PLANES
from scripts.fitting.training import Batch, Model
from scripts.fitting.unet import layer

WIDTHS = 16, 32, 96  # At four, two and one times the tokens' grid.


class Decoder(Model):
    """The tokens say what is shadow, and the picture's own features place its edges."""

    inputs, outputs = ("tokens", "features"), ("maps",)

    def __init__(self, taps: int) -> None:
        super().__init__()
        fine, middle, coarse = WIDTHS
        self.project = nn.Sequential(nn.Dropout2d(0.15), layer(taps * WIDTH, coarse, side=1))
        self.down = nn.ModuleList([layer(PLANES, fine, 2), layer(fine, middle, 2), layer(middle, coarse, 2)])
        self.mix = nn.Sequential(layer(coarse, coarse), layer(coarse, coarse))
        self.narrow = nn.ModuleList([layer(coarse, middle, side=1), layer(middle, fine, side=1)])
        self.up = nn.ModuleList([layer(middle, middle), layer(fine, fine)])
        self.maps = nn.Conv2d(fine, 4, 1)

    def forward(self, tokens: Tensor, features: Tensor) -> tuple[Tensor]:
        levels = [features]
        for down in self.down:
            levels.append(down(levels[-1]))
        x = self.project(tokens)
        x = x + self.mix(x + levels[-1])
        for narrow, up, skip in zip(self.narrow, self.up, levels[-2:0:-1], strict=True):
            x = up(skip + functional.interpolate(narrow(x), scale_factor=2.0, mode="bilinear"))
        with torch.autocast("cpu", enabled=False):
            return (self.maps(x.float()),)


def mask_loss(batch: Batch, maps: Tensor) -> dict[str, Tensor]:
    """The four maps hold the log odds of the four pixels of each cell."""
    wanted = functional.pixel_unshuffle(batch["mask"], 2)
    # Small shadows weigh more, or they would not be worth finding.
    weight = 1 + wanted * 0.05 / (wanted.mean((1, 2, 3), keepdim=True) + 0.05)
    return {"mask": functional.binary_cross_entropy_with_logits(maps, wanted, weight)}
