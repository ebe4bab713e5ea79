"""Cameras and network streams, in and out."""
