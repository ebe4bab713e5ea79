"""Work on a decoder's own planes: shrink them, convert them, apply small maps to them."""
