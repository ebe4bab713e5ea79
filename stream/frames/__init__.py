"""What flows through a chain: frames, their pixels and colour, and the cuts and motion between them."""
