"""Jobs larger than one pass over one file."""
