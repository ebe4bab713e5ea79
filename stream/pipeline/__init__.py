"""One source, through a chain, to one sink."""
