"""Reflections in glass, found with a guide that lacks them."""
