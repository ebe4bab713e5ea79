"""From a video container to frames and packets."""
