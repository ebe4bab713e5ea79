"""Streaming video dehazing and enhancement. The names in `__all__` are the whole public API."""

from stream.api import *  # noqa: F403
from stream.api import __all__ as __all__
