"""Reading the small text files that people edit, however their editor saved them."""

import codecs
from pathlib import Path

from stream.system.errors import AirlightError, reason

UNDECODED = "\ufffd"
MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it goes first.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most_megabytes: int = 1) -> str:
    """The text with plain line ends. Bytes of a code page become `UNDECODED`: which page is unknowable."""
    try:
        with path.open("rb") as file:
            data = file.read((most_megabytes << 20) + 1)
    except OSError as error:
        raise AirlightError(
            f"cannot read {path}: {reason(error)}; check the name and its permissions"
        ) from None
    if len(data) > most_megabytes << 20:
        raise AirlightError(f"{path} is over {most_megabytes} MB, too large for such a file; check the name")
    text = data.decode(_encoding(data), errors="replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return "utf-8"
