"""Fit the scene classifier, starting from a pretrained ResNet-18. Needs the `train` extra.

python -m scripts.fitting.scene DATA -o classifier.onnx
"""

from functools import partial
from pathlib import Path

import torch
from huggingface_hub import hf_hub_download
from torch import Tensor
from torch.nn import functional

from filters.scene.odds import DARK, DEEP, EVEN
from scripts.fitting.arguments import fitting_parser, run, training_arguments
from scripts.fitting.photos import FOLDERS, LAYOUT, Photos
from scripts.fitting.scene.network import SceneClassifier
from scripts.fitting.scene.samples import batch
from scripts.fitting.training import Batch, fit

ENCODER = "timm/resnet18.a1_in1k"  # Wightman, Touvron and Jégou (2021), under the Apache 2.0 licence.
SMOOTHING = 0.004  # Of the labels. It bounds the log odds, which are later averaged over a shot.


def scene_loss(batch: Batch, logits: Tensor) -> dict[str, Tensor]:
    """Cross entropy that levels off at the rate of wrong labels. To mix up two kinds of haze costs half."""
    logs, medium, noise = logits[:, :DARK].log_softmax(1), batch["medium"], batch["label_noise"]
    right = logs.gather(1, medium[:, None])[:, 0].exp()
    is_hazy = (medium == EVEN) | (medium == DEEP)
    nearly_right = torch.where(is_hazy, logs[:, EVEN].exp() + logs[:, DEEP].exp(), right)
    dark = batch["dark"].clip(SMOOTHING, 1 - SMOOTHING)
    return {
        "medium": -0.5 * (torch.log(right + noise) + torch.log(nearly_right + noise)).mean(),
        "smoothing": -SMOOTHING * logs.mean(),
        "dark": 0.3
        * functional.binary_cross_entropy_with_logits(logits[:, DARK], dark, batch["dark_weight"]),
    }


def main() -> None:
    parser = fitting_parser(f"{__doc__}\n{LAYOUT}")
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--encoder", type=Path, help=f"a copy of {ENCODER}'s model.safetensors")
    args = training_arguments(parser, steps=6500, rate=2.5e-3)
    samples = partial(batch, Photos.read(args.data))
    encoder = args.encoder or Path(hf_hub_download(ENCODER, "model.safetensors"))
    folders = [args.data / name for name in FOLDERS]
    fit(partial(SceneClassifier, encoder), samples, scene_loss, args, folders)


if __name__ == "__main__":
    run(main)
