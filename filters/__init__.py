"""Airlight's mathematics: arrays in, arrays out. It reads only its own models and its cache of kernels."""
