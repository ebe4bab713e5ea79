"""Pasting part of one picture onto a still or a video."""
