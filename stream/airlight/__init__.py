"""Streaming video dehazing and enhancement. The names in `__all__` are the whole public API."""

from airlight_start import check_packages as _check_packages

_check_packages()

from stream.api import *  # noqa: E402, F403
from stream.api import __all__ as __all__  # noqa: E402
