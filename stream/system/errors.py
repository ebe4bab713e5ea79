"""What goes wrong, in words for the user."""

import difflib
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("airlight")
_is_muted = ContextVar("is_muted", default=False)
log.addFilter(lambda _: not _is_muted.get())

# People paste passwords unescaped, so one may hold anything; even spaces, unless it starts like a port.
URL_PASSWORD = re.compile(r"(\w://[^\s/:\[]*):(?:(?!\d+(?:[/:;,]|\s|$))(?:(?!://).)*|\S*)@")
URL = re.compile(r"\w://\S+")
# Cameras also take them in the query or the path: ?pwd=, ?loginpas=, /user=admin_password=.
SECRET_PARAMETER = re.compile(
    r"((?:pass(?:w(?:or)?d|phrase)?|pas|pwd?|psw|token|secret|key|auth|sig(?:nature)?)=)[^&]*?(?=&|'?[:;,]?$)",
    re.IGNORECASE,
)
STREAM_KEY = re.compile(r"(\brtmp\w*://[^\s/]+/[^\s/]+/)\S+?(?='?[:;,]?(?:\s|$))", re.IGNORECASE)


class AirlightError(Exception):
    """A fault that the user can mend. Its message is one line naming the cause and the fix.

    Example:
        >>> try:
        ...     airlight.run("absent.mp4", "out.mp4")
        ... except airlight.AirlightError as error:
        ...     print(error)
        absent.mp4 does not exist; check the name
    """

    def __str__(self) -> str:
        return redact(super().__str__())


class Absent(AirlightError):
    """A camera or a receiver does not answer now, and may later."""


def cause_of(error: AirlightError) -> str:
    """Its message, without the fix."""
    return str(error).partition("; ")[0]


@contextmanager
def muted() -> Iterator[None]:
    """Log nothing from this thread, nor from those that it starts with `in_thread`."""
    before = _is_muted.get()
    _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.set(before)


def redact(text: str) -> str:
    """The text without the passwords and stream keys of any URLs in it."""
    text = STREAM_KEY.sub(r"\1***", URL_PASSWORD.sub(r"\1:***@", text))
    return URL.sub(lambda url: SECRET_PARAMETER.sub(r"\1***", url[0]), text)


def reason(error: BaseException) -> str:
    """What a library or the system says went wrong, without its error number and file name."""
    text = str(getattr(error, "strerror", None) or error) or type(error).__name__
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def listed(words: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def suggest(word: str, known: Iterable[str]) -> str:
    """The fix for a misspelt name: the nearest known one, or else all of them."""
    names = sorted(known)
    nearest = difflib.get_close_matches(word.lower(), names, n=1, cutoff=0.65)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names) or 'nothing'}"
