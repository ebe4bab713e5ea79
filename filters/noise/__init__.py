"""Measuring noise, and removing it within a picture and over time."""
