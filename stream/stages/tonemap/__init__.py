"""The `tonemap` stage and its parts."""

from stream.stages.tonemap.tonemap import Tonemap

__all__ = ["Tonemap"]
