"""A camera's response as a file: JSON, with the light that gives each of 256 levels in each channel."""

import json
from pathlib import Path

import numpy as np

from filters.tone.response import LEVELS
from stream.system.errors import AirlightError
from stream.system.text_files import read_text

FORMAT, VERSION = "airlight-response", 1
CHANNELS = ("red", "green", "blue")
MOST_LIGHT = 1e20


def encode_response(response: np.ndarray) -> bytes:
    curves = {
        name: [float(f"{v:.6g}") for v in curve] for name, curve in zip(CHANNELS, response, strict=True)
    }
    return json.dumps({"format": FORMAT, "version": VERSION, **curves}, indent=1).encode() + b"\n"


def read_response(path: Path) -> np.ndarray:
    fix = "make one with airlight merge --save-response"
    try:
        saved = json.loads(read_text(path))
    except (ValueError, RecursionError):
        saved = None
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise AirlightError(f"{path} is not a response curve; {fix}")
    if saved.get("version") != VERSION:
        raise AirlightError(
            f"{path} is not version {VERSION} of a response curve; upgrade Airlight, or {fix}"
        )
    try:
        response = np.array([saved[name] for name in CHANNELS], np.float64)
    except (KeyError, TypeError, ValueError, OverflowError):
        response = np.empty(0)
    in_range = response.shape == (3, LEVELS) and ((response >= 0) & (response < MOST_LIGHT)).all()
    if not in_range or (np.diff(response) < 0).any():
        raise AirlightError(f"{path} needs {LEVELS} rising numbers for each of red, green and blue; {fix}")
    return response
