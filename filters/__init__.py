"""The mathematics: arrays in, arrays out, with no files, clock or state."""
