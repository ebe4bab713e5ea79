"""The `linearise` stage and its parts."""

from stream.stages.linearise.linearise import Linearise

__all__ = ["Linearise"]
