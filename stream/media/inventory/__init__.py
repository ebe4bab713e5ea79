"""Listing all that a file holds.

Each item is carried, or rebuilt, or known to be structure or padding. Whatever remains is named, by its tag
and size if it is unknown. So the lists here say what is *not* lost, and a new kind of item needs no entry.
"""
