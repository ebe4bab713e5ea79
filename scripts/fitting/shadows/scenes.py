"""The folders on which both shadow networks are fitted."""

import argparse
from pathlib import Path

from scripts.fitting.arguments import fitting_parser
from scripts.fitting.data_sets import paired_files, read_pairs, read_pictures
from scripts.fitting.shadows.labels import Scenes, labels_from_mask, labels_from_truth

SOURCE_SIZE = 320


def read_scenes(masks: list[Path], pairs: list[Path], clear: list[Path]) -> Scenes:
    outlined, paired = (
        [
            pair
            for folder in folders
            for pair in read_pairs(paired_files(folder / "input", folder / labels), SOURCE_SIZE)
        ]
        for folders, labels in ((masks, "mask"), (pairs, "truth"))
    )
    return Scenes(
        [(picture, labels_from_mask(picture, mask)) for picture, mask in outlined],
        [(picture, labels_from_truth(picture, truth)) for picture, truth in paired],
        [truth for _, truth in paired],
        read_pictures(clear, SOURCE_SIZE),
    )


def scenes_parser(description: str | None) -> argparse.ArgumentParser:
    parser = fitting_parser(description)
    for name in ("--masks", "--pairs", "--clear"):
        parser.add_argument(name, type=Path, nargs="+", required=True)
    return parser
