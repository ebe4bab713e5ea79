"""Containers, codecs and picture files."""
