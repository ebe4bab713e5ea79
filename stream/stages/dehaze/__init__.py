"""The `dehaze` stage and its parts."""

from stream.stages.dehaze.dehaze import Dehaze

__all__ = ["Dehaze"]
