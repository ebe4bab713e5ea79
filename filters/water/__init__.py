"""Restoring the colour and contrast of pictures taken under water."""
