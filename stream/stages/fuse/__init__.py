"""The `fuse` stage and its parts."""

from stream.stages.fuse.fuse import Fuse

__all__ = ["Fuse"]
