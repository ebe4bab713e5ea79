"""The `deshadow` stage and its parts."""

from stream.stages.deshadow.deshadow import Deshadow

__all__ = ["Deshadow"]
