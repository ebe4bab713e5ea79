"""The settings that the page can choose. It sends a label, and so can never name a file."""

from pathlib import Path
from typing import Any

from filters.colour.log import PUBLISHED
from stream.media.settings import Settings
from stream.media.writing.codecs import ENCODERS, FIXED_QUALITY
from stream.system.errors import AirlightError

Values = dict[str, Any]
FORMATS = {
    "Automatic": (None, None),
    "MP4, H.264": ("mp4", "h264"),
    "MP4, HEVC": ("mp4", "hevc"),
    "WebM, VP9": ("webm", "vp9"),
    "MKV, lossless": ("mkv", "ffv1"),
    "MOV, ProRes HQ": ("mov", "prores"),
    "MOV, ProRes LT": ("mov", "prores-lt"),
    "MXF, DNxHR": ("mxf", "dnxhr"),
}
QUALITIES = {"Usual": None, "Highest": 14, "High": 17, "Lower": 25, "Lowest": 30}
SIZES = {"As it came": None, **{size: size for size in ("2160p", "1080p", "720p", "480p", "50%")}}
LOGS = {"As the file says": None, "Not log": "off", **{log.name: key for key, log in PUBLISHED.items()}}
CHOICES: dict[str, dict[str, Values]] = {
    "log": {label: {"log": key} for label, key in LOGS.items()},
    "format": {label: {"ext": ext, "codec": codec} for label, (ext, codec) in FORMATS.items()},
    "quality": {label: {"crf": crf, "bitrate": None} for label, crf in QUALITIES.items()},
    "size": {label: {"scale": scale} for label, scale in SIZES.items()},
}
ENCODING = ("ext", "codec", "crf", "bitrate")  # What a preset replaces, besides the stages.


def offered(name: str, *known: Settings) -> dict[str, Values]:
    """By label: the usual choices, and those of the `known` settings."""
    choices = dict(CHOICES[name])
    for settings in known:
        if (values := _values(name, settings)) not in choices.values():
            words = (f"{key} {Path(str(x)).name}" for key, x in values.items() if x is not None)
            choices[", ".join(words)] = values
    return choices


def described(settings: Settings, first: Settings) -> dict[str, dict[str, Any]]:
    """For the page. `first` are the settings that the preview began with."""
    menus = {}
    for name in CHOICES:
        choices = offered(name, first, settings)
        chosen = next(label for label, values in choices.items() if values == _values(name, settings))
        applies = name != "quality" or _has_quality(settings)
        menus[name] = {"labels": list(choices), "chosen": chosen, "applies": applies}
    return menus


def chosen(settings: Settings, first: Settings, name: str, label: str) -> Settings:
    choices = offered(name, first, settings) if name in CHOICES else {}
    if label not in choices:
        raise AirlightError(f"'{label}' is not offered here; give it on the command line")
    settings = settings.model_copy(update=choices[label])
    return settings if _has_quality(settings) else settings.model_copy(update=CHOICES["quality"]["Usual"])


def _values(name: str, settings: Settings) -> Values:
    return {key: getattr(settings, key) for key in next(iter(CHOICES[name].values()))}


def _has_quality(settings: Settings) -> bool:
    return ENCODERS.get(settings.codec or "", settings.codec) not in FIXED_QUALITY
