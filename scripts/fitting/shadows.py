"""Fit the classifiers with which `deshadow` finds shadows.

    python scripts/fitting/shadows.py --shadows FOLDER... --clear FOLDER... [--hold-out K/N] [-o FILE]

A `--shadows` folder holds input/ and mask/, and may hold truth/, the same views without their shadows.
A `--clear` folder holds pictures with few cast shadows and many dark things. They teach what to leave
alone, and are given made-up shadows too. `--hold-out` leaves out every Nth scene that has a truth, for
scripts/evaluation/shadows.py to score. It takes about two minutes on one core.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from filters.planes.resize import resize
from filters.shadow.cues import Cues
from filters.shadow.detector import SHIPPED, Detector
from filters.shadow.maps import blur, slopes
from filters.shadow.network import Network
from scripts.fitting.shadow_samples import (
    Example,
    cropped,
    held_out,
    read_examples,
    read_pictures,
    recoloured,
    regraded,
    with_object,
    with_shadow,
)

Rows = list[tuple[np.ndarray, np.ndarray]]  # Cues and their labels, from each picture.
LONG_SIDE, ROWS_PER_PICTURE = 560, 220


class Lessons:
    """An endless supply of varied pictures with their masks."""

    def __init__(self, examples: list[Example], clear: list[np.ndarray]) -> None:
        self.rng = np.random.default_rng(0)
        self.examples, self.clear = examples, clear
        self.grounds = [example.truth for example in examples if example.truth is not None] or clear

    def draw(self, count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for _ in range(count):
            image, mask = self._one()
            yield regraded(self.rng, image), mask

    def _one(self) -> tuple[np.ndarray, np.ndarray]:
        rng, kind = self.rng, self.rng.random()
        if kind < 0.28:
            example = self.examples[rng.integers(len(self.examples))]
            image, mask = cropped(rng, example.image, example.mask)
            return image, mask
        on_ground = kind < 0.55
        image = recoloured(rng, self._view(self.grounds if on_ground else self.clear))
        mask = np.zeros(image.shape[:2], np.float32)
        if rng.random() < (0.65 if on_ground else 0.22):
            image, mask = with_shadow(rng, image)
        if rng.random() < (0.4 if on_ground else 0.25):
            image, cover = with_object(rng, image, self._view(self.clear))
            mask = mask * (1 - cover)
        return image, mask

    def _view(self, pictures: list[np.ndarray]) -> np.ndarray:
        closest = 0.15 if pictures is self.clear else 0.5
        return cropped(self.rng, pictures[self.rng.integers(len(pictures))], closest=closest)[0]

    def some(
        self, cues: np.ndarray, labels: np.ndarray, interest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A picture's share of rows, drawn in proportion to their interest."""
        if not len(cues):
            return cues, labels
        chances = np.float64(interest.ravel())
        chosen = self.rng.choice(len(cues), min(len(cues), ROWS_PER_PICTURE), p=chances / chances.sum())
        return cues[chosen], labels.ravel()[chosen]


def fit_network(rows: Rows, hidden: tuple[int, ...], epochs: int, decay: float = 0.02) -> Network:
    """A perceptron with the standardising of its cues folded into the first layer."""
    cues, labels = (np.concatenate(part) for part in zip(*rows, strict=True))
    mean, deviation = cues.mean(axis=0), cues.std(axis=0) + 1e-4
    batch = min(512, len(cues) // 20 + 1)
    model = MLPClassifier(hidden, alpha=decay, batch_size=batch, warm_start=True, random_state=0)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate, share in ((3e-3, epochs), (4e-4, epochs // 3)):
            model.set_params(learning_rate_init=rate, max_iter=share).fit((cues - mean) / deviation, labels)
    weights, biases = list(model.coefs_), list(model.intercepts_)
    weights[0] = weights[0] / deviation[:, None]
    biases[0] = biases[0] - mean @ weights[0]
    print(f"{len(cues)} rows, {labels.mean():.0%} of them shadow, loss {model.loss_:.3f}", flush=True)
    layers = (np.vstack(pair).astype(np.float32) for pair in zip(weights, biases, strict=True))
    # Weight decay leaves dead units at denormal values, which slow arithmetic a hundredfold.
    return Network(tuple(np.where(np.abs(layer) < 1e-6, 0, layer) for layer in layers))


def fit_detector(lessons: Lessons, pictures: int) -> Detector:
    """Each classifier learns on fresh pictures, from what the earlier ones make of them."""
    rows: Rows = []
    for image, mask in lessons.draw(pictures):
        cues = Cues(image)
        across, down = slopes(blur(resize(mask, cues.shape), 0.8))
        on_edge = (across * cues.across + down * cues.down < -0.05 * cues.slope)[cues.edges]
        rows.append(lessons.some(cues.of_edges(), on_edge, np.sqrt(cues.slope[cues.edges])))
    edges = fit_network(rows, (48, 24), 6)

    def pixel_rows(first: Network | None) -> Rows:
        rows = []
        for image, mask in lessons.draw(pictures):
            cues = Cues(image)
            table, inside = (
                cues.of_pixels(cues.edge_map(edges(cues.of_edges()))),
                resize(mask, cues.shape) > 0.5,
            )
            interest = 1 + inside + (cues.level < cues.middle - 0.15)
            if first:
                odds = first(table).reshape(cues.shape)
                table, interest = cues.of_pixels_again(table, odds), 0.3 + inside + odds
            rows.append(lessons.some(table, inside, interest))
        return rows

    pixels = fit_network(pixel_rows(None), (32, 16), 4)
    again = fit_network(pixel_rows(pixels), (32, 16), 4)
    so_far, rows = Detector(edges, pixels, again, Network(())), []
    for image, mask in lessons.draw(2 * pictures):
        if found := so_far.candidates(image):
            labels, table = found.outline.labels.ravel(), found.cues[1:]
            area = np.bincount(labels)[1:]
            right = np.bincount(labels, mask.ravel())[1:] > 0.6 * area
            # A large mistake shows more than a small one, and a false shadow more than a missed one.
            copies = np.ceil(np.sqrt(area) / np.where(right, 40, 20)).astype(int)
            rows.append((table.repeat(copies, axis=0), right.repeat(copies)))
    return Detector(edges, pixels, again, fit_network(rows, (24,), 24, decay=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--shadows", type=Path, nargs="+", required=True)
    parser.add_argument("--clear", type=Path, nargs="+", required=True)
    parser.add_argument("--hold-out", metavar="K/N")
    parser.add_argument("--pictures", type=int, default=1700, help="how many each classifier learns from")
    parser.add_argument("-o", "--output", type=Path, default=SHIPPED)
    arguments = parser.parse_args()
    examples = [example for folder in arguments.shadows for example in read_examples(folder, LONG_SIDE)]
    if arguments.hold_out:
        paired = [example for example in examples if example.truth is not None]
        scenes = {example.scene for example in held_out(paired, arguments.hold_out)}
        examples = [example for example in examples if example.scene not in scenes]
    clear = [image for folder in arguments.clear for image in read_pictures(folder, LONG_SIDE).values()]
    detector = fit_detector(Lessons(examples, clear), arguments.pictures)
    np.savez_compressed(arguments.output, allow_pickle=False, **detector.arrays())


if __name__ == "__main__":
    main()
