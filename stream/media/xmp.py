"""Editing XMP as text, so that all else in it stays byte for byte.

A property is an attribute or an element, and is chosen here by a pattern for its prefixed name.
"""

import re
from collections.abc import Callable

NUMBER = rb"-?\d{1,15}(?:\.\d+)?"
# Sizes and places in pixels, of a panorama and of the picture itself.
ACROSS = rb"\w+:(?:CroppedArea(?:ImageWidth|Left)Pixels|FullPanoWidthPixels)"
DOWN = rb"\w+:(?:CroppedArea(?:ImageHeight|Top)Pixels|FullPanoHeightPixels)"
WIDTH, HEIGHT = rb"tiff:ImageWidth|exif:PixelXDimension", rb"tiff:ImageLength|exif:PixelYDimension"


def value(xmp: bytes, name: bytes) -> bytes | None:
    """The first such property's, if it is one word or number."""
    found = re.search(_opening(name) + rb"([\w.-]+)", xmp)
    return found[2] if found else None


def changed(xmp: bytes, name: bytes, change: Callable[[float], float]) -> bytes:
    def replaced(found: re.Match[bytes]) -> bytes:
        return found[1] + f"{change(float(found[2])):.8f}".rstrip("0").rstrip(".").encode()

    return re.sub(_opening(name) + b"(%b)" % NUMBER, replaced, xmp)


def without(xmp: bytes, name: bytes) -> bytes:
    xmp = within(xmp, name, lambda _: b"")
    return re.sub(rb"""\s(?:%b)\s*=\s*(?:"[^"]*"|'[^']*')""" % name, b"", xmp)


def within(xmp: bytes, name: bytes, edit: Callable[[bytes], bytes]) -> bytes:
    """With each such element, from its opening tag to its closing one, edited."""
    opening, at = re.compile(rb"<(%b)(?:\s[^<>]*)?/?>" % name), 0
    parts: list[bytes] = []
    while found := opening.search(xmp, at):
        closing = b"</%b>" % found[1]
        end = found.end() if found[0].endswith(b"/>") else xmp.find(closing, found.end()) + len(closing)
        if end < found.end() or not xmp.endswith((b"/>", closing), 0, end):
            break
        parts += xmp[at : found.start()], edit(xmp[found.start() : end])
        at = end
    return b"".join(parts) + xmp[at:]


def rescaled(xmp: bytes, across: float, down: float) -> bytes:
    """For a picture whose sides have been multiplied by these."""
    xmp = changed(xmp, b"%b|%b" % (ACROSS, WIDTH), lambda x: round(x * across))
    return changed(xmp, b"%b|%b" % (DOWN, HEIGHT), lambda y: round(y * down))


def _opening(name: bytes) -> bytes:
    return rb"""((?<=[\s<])(?:%b)(?:\s*=\s*["']|>)\s*)""" % name
