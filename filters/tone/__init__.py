"""Tone mapping, and radiance from brackets. Brightness is in stops: log2 of light, with white at 0."""
