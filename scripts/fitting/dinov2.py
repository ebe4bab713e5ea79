"""DINOv2 (Oquab et al. 2024) in PyTorch, to train with. `filters.learnt.dinov2` runs it for users."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import torch
from huggingface_hub import hf_hub_download
from safetensors.numpy import load_file
from torch import Tensor, nn
from torch.nn import functional

from filters.learnt.dinov2 import EPSILON, HEADS, NAME, PATCH, WIDTH, block_weights, embedding_weights


class Block(nn.Module):
    def __init__(self, weights: dict[str, Tensor]) -> None:
        super().__init__()
        self.norm1, self.norm2 = nn.LayerNorm(WIDTH, EPSILON), nn.LayerNorm(WIDTH, EPSILON)
        self.qkv, self.out = nn.Linear(WIDTH, 3 * WIDTH), nn.Linear(WIDTH, WIDTH)
        self.fc1, self.fc2 = nn.Linear(WIDTH, 4 * WIDTH), nn.Linear(4 * WIDTH, WIDTH)
        self.scale1, self.scale2 = nn.Parameter(torch.empty(WIDTH)), nn.Parameter(torch.empty(WIDTH))
        self.load_state_dict(weights)

    def forward(self, x: Tensor) -> Tensor:
        heads = [
            part.unflatten(2, (HEADS, -1)).transpose(1, 2) for part in self.qkv(self.norm1(x)).chunk(3, 2)
        ]
        attended = functional.scaled_dot_product_attention(*heads).transpose(1, 2).flatten(2)
        x = x + self.scale1 * self.out(attended)
        return x + self.scale2 * self.fc2(functional.gelu(self.fc1(self.norm2(x))))


class Encoder(nn.Module):
    """For squares of `grid` patches a side. It ends at the last of `taps`, the blocks that it reads out."""

    def __init__(self, pretrained: Path, grid: int, taps: Sequence[int]) -> None:
        super().__init__()
        self.grid, self.taps, published = grid, taps, load_file(pretrained)
        kernel, bias, class_token, positions = map(torch.from_numpy, embedding_weights(published, grid))
        self.patches = nn.Conv2d(3, WIDTH, PATCH, PATCH)
        self.patches.load_state_dict({"weight": kernel, "bias": bias})
        self.class_token, self.positions = nn.Parameter(class_token[None]), nn.Parameter(positions[None])
        self.blocks = nn.ModuleList(
            Block({name: torch.from_numpy(x) for name, x in block_weights(published, n).items()})
            for n in range(taps[-1])
        )

    def freeze(self, blocks: int) -> None:
        self.requires_grad_(False)
        self.blocks[blocks:].requires_grad_(True)

    def forward(self, picture: Tensor) -> Tensor:
        """From standardised RGB to the tapped blocks' normalised tokens, as planes."""
        x = self.patches(picture).flatten(2).transpose(1, 2) + self.positions
        x = torch.cat([self.class_token.expand(len(x), -1, -1), x], 1)
        tapped = []
        for n, block in enumerate(self.blocks, 1):
            x = block(x)
            if n in self.taps:
                tapped.append(functional.layer_norm(x[:, 1:], (WIDTH,), eps=EPSILON))
        return torch.cat(tapped, 2).transpose(1, 2).unflatten(2, (self.grid, self.grid))


def add_encoder_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoder", type=Path, help=f"a copy of {NAME}'s model.safetensors")


def pretrained_file(args: argparse.Namespace) -> Path:
    return args.encoder or Path(hf_hub_download(NAME, "model.safetensors"))
