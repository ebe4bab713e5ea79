"""The words for what is left out."""

from collections.abc import Iterable

from stream.system.errors import listed, log

MOST_NAMED = 12
CREDENTIALS = "content credentials"  # Any change of the pixels makes them false.


def unknown(noun: str, tag: bytes | str, size: int) -> str:
    """Such as "a box 'gsen' (120 bytes)"."""
    text = tag.decode("latin-1").strip() if isinstance(tag, bytes) else tag
    return f"{noun} {text!r} ({size} bytes)"


def trailer(size: int) -> str:
    return f"a trailer ({size} bytes)"


def is_padding(data: bytes) -> bool:
    return not data.strip(b"\0\xff \r\n")


def summary(things: Iterable[str]) -> str:
    """Each once, and no more than a line can bear."""
    names = list(dict.fromkeys(things))
    more = [f"{len(names) - MOST_NAMED} more"] if len(names) > MOST_NAMED else []
    return listed(names[:MOST_NAMED] + more) if names else ""


def warn_left_out(file: str, things: Iterable[str], why: str = "") -> None:
    if names := list(dict.fromkeys(things)):
        verb = "is" if len(names) == 1 else "are"
        log.warning("%s has %s, which %s left out%s", file, summary(names), verb, why and f"; {why}")
