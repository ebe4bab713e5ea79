"""What several stages use: smoothing over time, luma and chroma planes, and a fitted guide."""
