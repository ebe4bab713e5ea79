"""The commands that are not chains."""
