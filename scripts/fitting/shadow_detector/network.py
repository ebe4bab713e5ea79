"""The default shadow detector: the first half of its teacher's encoder, fine-tuned, with a like decoder."""

from pathlib import Path

from torch import Tensor, nn
from torch.nn import functional

from filters.learnt.dinov2 import WIDTH
from filters.shadow.detector import GRID, TAPS
from scripts.fitting.dinov2 import Encoder
from scripts.fitting.shadow_teacher.network import Decoder, mask_loss
from scripts.fitting.training import Batch, Model

FROZEN_BLOCKS = 2
ENCODER_RATE = 0.04  # As a share of the decoder's.
MATCHED = 2 * WIDTH  # The planes of the teacher's last two taps, which lie beyond the student's depth.


class Student(Model):
    inputs, outputs = ("picture", "features"), ("maps",)

    def __init__(self, pretrained: Path) -> None:
        super().__init__()
        self.encoder, self.decoder = Encoder(pretrained, GRID, TAPS), Decoder(len(TAPS))
        self.encoder.freeze(FROZEN_BLOCKS)
        self.as_teacher = nn.Conv2d(WIDTH, MATCHED, 1)

    def rate_share(self, parameter: str) -> float:
        return ENCODER_RATE if parameter.startswith("encoder.") else 1.0

    def forward(self, picture: Tensor, features: Tensor) -> tuple[Tensor, ...]:
        tokens = self.encoder(picture)
        [maps] = self.decoder(tokens, features)
        return (maps, self.as_teacher(tokens[:, -WIDTH:])) if self.training else (maps,)


def student_loss(batch: Batch, maps: Tensor, tokens: Tensor) -> dict[str, Tensor]:
    """Matching the teacher's tokens teaches what things are, which a mask alone hardly does."""
    likeness = functional.cosine_similarity(tokens.float(), batch["teacher"])
    return mask_loss(batch, maps) | {"tokens": 0.5 * (1 - likeness).mean()}
