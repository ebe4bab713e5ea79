"""The scene classifier: a ResNet-18 (He et al. 2016) to stride 16, pooled at each stage."""

from pathlib import Path

import torch
from safetensors.torch import load_file
from torch import Tensor, nn
from torch.nn import functional

from filters.scene.classifier import FEATURES
from filters.scene.odds import DARK
from scripts.fitting.training import Model
from scripts.fitting.unet import layer

WIDTHS = 64, 128, 256
SIGNS, HIDDEN = 64, 128
IMAGENET_MEAN, IMAGENET_SPREAD = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)


class Block(nn.Module):
    """Its parts have the names that the pretrained weights have."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        stride = outputs // inputs
        self.conv1, self.bn1 = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False), nn.BatchNorm2d(outputs)
        self.conv2, self.bn2 = nn.Conv2d(outputs, outputs, 3, 1, 1, bias=False), nn.BatchNorm2d(outputs)
        self.downsample = layer(inputs, outputs, stride, side=1)[:2] if stride > 1 else nn.Identity()

    def forward(self, x: Tensor) -> Tensor:
        return (self.bn2(self.conv2(self.bn1(self.conv1(x)).relu())) + self.downsample(x)).relu()


class Encoder(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.conv1, self.bn1 = nn.Conv2d(3, WIDTHS[0], 7, 2, 3, bias=False), nn.BatchNorm2d(WIDTHS[0])
        self.layer1, self.layer2, self.layer3 = (
            nn.Sequential(Block(inputs, outputs), Block(outputs, outputs))
            for inputs, outputs in zip((WIDTHS[0], *WIDTHS), WIDTHS, strict=False)
        )
        for part in self._frozen():
            part.requires_grad_(False)

    def _frozen(self) -> tuple[nn.Module, ...]:
        """The first layers are general, and cost the most to train."""
        return self.conv1, self.bn1, self.layer1

    def train(self, mode: bool = True) -> "Encoder":
        super().train(mode)
        for part in self._frozen():
            part.eval()
        return self

    def forward(self, x: Tensor) -> list[Tensor]:
        first = self.layer1(functional.max_pool2d(self.bn1(self.conv1(x)).relu(), 3, 2, 1))
        second = self.layer2(first)
        return [first, second, self.layer3(second)]


class SceneClassifier(Model):
    outputs = ("verdict",)

    def __init__(self, pretrained: Path) -> None:
        super().__init__()
        self.standardise = nn.BatchNorm2d(3, affine=False)
        self.standardise.running_mean = torch.tensor(IMAGENET_MEAN)
        self.standardise.running_var = torch.tensor(IMAGENET_SPREAD) ** 2
        self.encoder, weights = Encoder(), load_file(pretrained)
        self.encoder.load_state_dict({name: weights[name] for name in self.encoder.state_dict()})
        self.signs = nn.Sequential(
            layer(FEATURES, 32, side=1), layer(32, SIGNS, 2), layer(SIGNS, SIGNS, side=1)
        )
        pooled = 2 * (sum(WIDTHS) + SIGNS)
        self.summary = nn.Sequential(nn.BatchNorm2d(pooled), nn.Dropout(0.2), layer(pooled, HIDDEN, side=1))
        self.verdict = nn.Conv2d(HIDDEN, DARK + 1, 1)

    def forward(self, x: Tensor) -> tuple[Tensor]:
        levels = [*self.encoder(self.standardise.eval()(x[:, :3])), self.signs(functional.avg_pool2d(x, 4))]
        pools = functional.adaptive_avg_pool2d, functional.adaptive_max_pool2d
        with torch.autocast("cpu", enabled=False):
            summary = torch.cat([pool(level, (1, 1)).float() for level in levels for pool in pools], 1)
            return (self.verdict(self.summary(summary)).flatten(1),)
